// `npm run bench [suite…]`: builds the package, installs the peers, and runs each suite in turn.
import { execSync, spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

const here = fileURLToPath(new URL(".", import.meta.url));
const suites = {
  browser: ["browser/compare.mjs", "browser/heap.mjs"],
  node: ["node/loopback.mjs", "node/throughput.mjs"],
  sizes: ["sizes.mjs"],
  flow: ["flow/learned.mjs", "flow/outage.mjs", "flow/adaptive.mjs"],
  bulk: ["flow/bulk.mjs", "flow/bulk-nginx.mjs"],
  redis: ["redis/decisions.mjs"],
  growth: ["growth/support/table.mjs"],
  outbox: ["outbox/table.mjs"],
  entities: ["entities/table.mjs"],
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(suites);
const unknown = chosen.find((name) => !suites[name]);
if (unknown)
  throw new Error(`No suite is named ${unknown}. Choose from ${Object.keys(suites).join(", ")}.`);

execSync("node build.mjs", { cwd: `${here}../..`, stdio: "inherit" });
// These suites have no peers.
if (chosen.some((name) => !["growth", "outbox"].includes(name)))
  execSync("npm ci --silent", { cwd: here, stdio: "inherit" });
for (const script of chosen.flatMap((name) => suites[name])) {
  console.log(`\n# ${script}`);
  if (spawnSync(process.execPath, [here + script], { stdio: "inherit" }).status)
    process.exitCode = 1;
}
