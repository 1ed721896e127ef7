// The long runs. `npm run soak` makes them all; `npm run soak -- react faults=5000` picks runs and sizes.
import { report } from "../bench/flow/harness.mjs";
import { runInChild } from "./child.mjs";

const settings = { timeout: 3_600_000, env: { NODE_ENV: "production" } };

async function reportGrowth(file, input, label) {
  const growth = await runInChild(file, "soak", { ...settings, input });
  report(`heap growth in MB over ${input.toLocaleString("en")} ${label}`, growth, { most: 3 });
}

const runs = {
  calls: (count = 1_000_000) => reportGrowth("soak/calls.ts", count, "distinct calls"),
  react: (count = 100_000) => reportGrowth("soak/react.ts", count, "React mounts"),
  angular: (count = 100_000) => reportGrowth("soak/angular.ts", count, "Angular mounts"),
  async faults(count = 100_000) {
    const run = await runInChild("barrage.ts", "runBarrage", { ...settings, input: count });
    const { settled, faults, ...counts } = run;
    report("calls settled against the faulty server", settled, { least: count });
    for (const [name, times] of Object.entries(faults)) report(name, times, { most: 0 });
    console.log(`     ${JSON.stringify(counts)}`);
  },
};

const asked = process.argv.slice(2);
for (const word of asked.length ? asked : Object.keys(runs)) {
  const [, name, count] = /^(calls|react|angular|faults)(?:=([1-9]\d*))?$/.exec(word) ?? [];
  if (!name)
    throw new Error(`"${word}" is not calls, react, angular or faults, with or without =N`);
  await runs[name](count && Number(count));
}
