// npm run simulate -- [count] [--from seed] [--processes n] [--failures n]
// npm run simulate -- --seed seed
import { fork } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";

function whole(name, text) {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  console.error(`${name} must be a whole number above 0, not "${text}"`);
  process.exit(2);
}

async function runShare(share) {
  const child = fork(fileURLToPath(import.meta.url), { execArgv: ["--max-semi-space-size=64"] });
  child.send(share);
  const [tally] = await Promise.race([once(child, "message"), once(child, "close")]);
  if (!tally?.races) throw new Error(`The process for the seeds from ${share.first} died`);
  child.disconnect();
  return tally;
}

async function main() {
  const text = { type: "string" };
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { seed: text, from: text, processes: text, failures: text },
  });
  const url = await (await import("./bundle.mjs")).bundle();
  const { explain } = await import(url);
  if (values.seed) {
    const story = await explain(whole("--seed", values.seed));
    console.log(story ?? `Seed ${values.seed} breaks nothing.`);
    return !story;
  }

  const count = whole("The count", positionals[0] ?? "10000");
  const from = whole("--from", values.from ?? "1");
  const processes = whole("--processes", values.processes ?? "1");
  const mostFailures = whole("--failures", values.failures ?? "1");
  const startOf = (index) => from + Math.floor((count * index) / processes);
  const began = performance.now();
  const tallies = await Promise.all(
    Array.from({ length: processes }, (_, index) => {
      const first = startOf(index);
      return runShare({ url, first, count: startOf(index + 1) - first, mostFailures });
    }),
  );
  const seconds = (performance.now() - began) / 1000;
  const sum = (pick) => tallies.reduce((total, tally) => total + (pick(tally) ?? 0), 0);
  const schedules = sum((tally) => tally.schedules);
  const failures = tallies.flatMap((tally) => tally.failures);

  console.log("Schedules that reached each race:");
  for (const race of new Set(tallies.flatMap((tally) => Object.keys(tally.races)).sort())) {
    console.log(`${sum((tally) => tally.races[race])}`.padStart(9), race);
  }
  const steps = (sum((tally) => tally.steps) / schedules).toFixed(1);
  const each = (sum((tally) => tally.milliseconds) / schedules).toFixed(1);
  console.log(
    `\n${schedules} schedules of ${steps} steps on average, in ${seconds.toFixed(0)} s ` +
      `(${each} ms of processor time each): ${failures.length} failed.`,
  );
  for (const violation of new Set(failures.map((failure) => failure.violation))) {
    const seeds = failures.filter((each) => each.violation === violation).map(({ seed }) => seed);
    console.log(`${violation} (${seeds.length}; seeds ${seeds.slice(0, 6).join(", ")})`);
  }
  if (failures.length && mostFailures === 1) console.log(`\n${await explain(failures[0].seed)}`);
  return !failures.length;
}

if (process.send) {
  process.on("message", async ({ url, first, count, mostFailures }) => {
    const tally = await (await import(url)).runSeeds(first, count, mostFailures);
    const { user, system } = process.cpuUsage();
    process.send({ ...tally, milliseconds: (user + system) / 1000 });
  });
} else process.exitCode = (await main()) ? 0 : 1;
