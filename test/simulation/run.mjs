// npm run simulate -- [count] [--from seed] [--processes n] [--failures n]
// npm run simulate -- --seed seed
// npm run simulate -- --schedule file.json
//   --source folder     takes the library from another checkout
//   --setup json        fixes fields of every schedule, as in '{"visitors":"shared"}'
//   --model name        runs each seed only in "main", "outbox" or "live", and not in all three
//   --no-async-hooks    hides process.getBuiltinModule, which some runtimes lack
import { fork } from "node:child_process";
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";

/** Milliseconds without word from a process after which its event loop counts as frozen. */
const PATIENCE = 60_000;

function whole(name, text) {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  console.error(`${name} must be a whole number above 0, not "${text}"`);
  process.exit(2);
}

async function load({ url, setup, model, hidesAsyncHooks }) {
  if (hidesAsyncHooks) delete process.getBuiltinModule;
  const campaign = await import(url);
  // The library decides once for a process whether it is in a page, which has no async context.
  Object.assign(campaign.fixed, setup, hidesAsyncHooks && { inBrowser: false });
  if (model) campaign.models.splice(0, Infinity, model);
  return campaign;
}

/** Runs seeds in a process of their own, which says when it begins each. */
function runShare(share) {
  const child = fork(fileURLToPath(import.meta.url), { execArgv: ["--max-semi-space-size=64"] });
  child.send(share);
  return new Promise((resolve, reject) => {
    let seed = share.first;
    const watchdog = setTimeout(() => {
      const failures = [{ seed, violation: "guarantee 6: the event loop froze", hangs: true }];
      resolve({ schedules: seed - share.first + 1, races: {}, failures });
      child.kill("SIGKILL");
    }, PATIENCE);
    child.on("message", (message) => {
      watchdog.refresh();
      if (!message.races) return void (seed = message);
      resolve(message);
      child.disconnect();
    });
    child.on("exit", () => {
      clearTimeout(watchdog);
      reject(new Error(`The process died at seed ${seed}`));
    });
  });
}

async function main() {
  const text = { type: "string" };
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      seed: text,
      from: text,
      processes: text,
      failures: text,
      schedule: text,
      source: text,
      setup: text,
      model: text,
      "no-async-hooks": { type: "boolean" },
    },
  });
  if (![undefined, "main", "outbox", "live"].includes(values.model)) {
    console.error(`--model must be main, outbox or live, not "${values.model}"`);
    process.exit(2);
  }
  const { bundle } = await import("./bundle.mjs");
  const settings = {
    url: await bundle(undefined, values.source && resolve(values.source)),
    setup: JSON.parse(values.setup ?? "{}"),
    model: values.model,
    hidesAsyncHooks: values["no-async-hooks"],
  };
  const { explain, replay } = await load(settings);
  if (values.schedule) {
    const { violation, story } = await replay(JSON.parse(readFileSync(values.schedule, "utf8")));
    console.log(`${story}\nThe schedule breaks ${violation ?? "nothing"}.`);
    return !violation;
  }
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
      return runShare({ ...settings, first, count: startOf(index + 1) - first, mostFailures });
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
  if (failures.length && mostFailures === 1 && !failures[0].hangs) {
    console.log(`\n${await explain(failures[0].seed)}`);
  }
  if (failures.length) console.log("\nReplay a seed with --seed, and the same other options.");
  return !failures.length;
}

if (process.send) {
  process.on("message", async ({ first, count, mostFailures, ...settings }) => {
    const { runSeeds } = await load(settings);
    const tally = await runSeeds(first, count, mostFailures, (seed) => process.send(seed));
    const { user, system } = process.cpuUsage();
    process.send({ ...tally, milliseconds: (user + system) / 1000 });
  });
} else process.exitCode = (await main()) ? 0 : 1;
