// Bulk jobs against imitations of real APIs, in virtual time. `SEEDS` is the number of runs of each.
import assert from "node:assert/strict";
import { runJob } from "../../bulk/job.mjs";
import { SITUATIONS } from "../../bulk/vendors.mjs";
import { CLIENTS } from "./bulk-clients.mjs";
import { printTable } from "./bulk-table.mjs";

const SEEDS = Number(process.env.SEEDS ?? 10);
assert(Number.isInteger(SEEDS) && SEEDS > 0, "SEEDS must be a whole number above 0.");

/** A client that kept a real timer or clock would hang here, or be measured wrongly later. */
async function checkClock(client, headers, least, most) {
  const arrivals = [];
  const server = () => (arrivals.push(Date.now()) === 1 ? { status: 429, headers } : {});
  const create = () => ({ server, calls: [{ path: "items" }], latency: 8, ideal: 0 });
  const { lost } = await runJob({ create }, 1, client.create);
  const wait = arrivals[1] - arrivals[0];
  assert(!lost && wait >= least && wait <= most, `${client.name} waited ${wait} virtual ms.`);
}

for (const client of CLIENTS) {
  await checkClock(client, { "retry-after": "50" }, 50_000, 52_020);
  await checkClock(client, {}, 1000, 2020);
}

for (const aims of new Set(SITUATIONS.map(({ aims }) => aims))) {
  const rows = [];
  for (const situation of SITUATIONS.filter((each) => each.aims === aims)) {
    for (const client of CLIENTS) {
      const results = [];
      for (let seed = 1; seed <= SEEDS; seed++) {
        results.push(await runJob(situation, seed, client.create));
      }
      rows.push({ situation: situation.name, client, results });
    }
  }
  await printTable(aims, rows);
}
