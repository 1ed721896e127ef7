// Mounts 1,000 readers, beside TanStack Query. Arguments pick frameworks; SAMPLES sets how many are taken.
import { report } from "../flow/harness.mjs";
import { withBrowser } from "./browser.mjs";

const READERS = 1000;
const SAMPLES = Number(process.env.SAMPLES ?? 9);
const UNITS = { clock: "ms on the clock", cpu: "ms of the main thread's CPU" };

const fresh = { staleTime: 3_600_000 };
const dataOnly = { ...fresh, notifyOnChangeProps: ["data"] };
const everywhere = {
  defaults: { defaults: fresh },
  "microtask scheduler": { defaults: fresh, microtasks: true },
  "the same, notifyOnChangeProps": { defaults: dataOnly, microtasks: true },
  "the same, options in the call": { query: dataOnly, microtasks: true },
};
/** TanStack Query's set-ups. All are measured, and the fastest counts. */
const peers = {
  vue: {
    ...everywhere,
    "the same, shallow": { query: { ...dataOnly, shallow: true }, microtasks: true },
  },
  svelte: everywhere,
};

async function usedCpu(devtools) {
  const { metrics } = await devtools.send("Performance.getMetrics");
  return 1000 * metrics.find(({ name }) => name === "ThreadTime").value;
}

async function sample(run, devtools, isCached) {
  if (isCached) await run("fill", READERS);
  await devtools.send("HeapProfiler.collectGarbage");
  await devtools.send("Performance.enable");
  const before = await usedCpu(devtools);
  const clock = await run("mount", READERS);
  return { clock, cpu: (await usedCpu(devtools)) - before };
}

function printMedian(name, values) {
  values.sort((first, second) => first - second);
  const [least, median, most] = [0, SAMPLES >> 1, -1].map((place) => values.at(place));
  console.log(`     ${name}: ${median.toFixed(0)} (${least.toFixed(0)} to ${most.toFixed(0)})`);
  return median;
}

await withBrowser(async (inPage) => {
  for (const framework of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(peers)) {
    const runs = [
      ["Headgate", { library: "headgate" }],
      ["floor", { library: "floor" }],
      ...Object.entries(peers[framework]).map(([name, settings]) => [
        `TanStack Query, ${name}`,
        { library: "tanstack", ...settings },
      ]),
    ];
    for (const isCached of [false, true]) {
      const samples = runs.map(() => []);
      // They take turns, and each round starts with the next one.
      for (let round = 0; round < SAMPLES; round++) {
        for (let turn = 0; turn < runs.length; turn++) {
          const index = (round + turn) % runs.length;
          const use = (run, devtools) => sample(run, devtools, isCached);
          samples[index].push(await inPage(framework, runs[index][1], use));
        }
      }
      const work = isCached ? "from a fresh cache" : "first mount";
      for (const [figure, unit] of Object.entries(UNITS)) {
        console.log(`\n${framework}, ${work}, ${unit}: median (least to most) of ${SAMPLES}`);
        const [ours, , ...theirs] = samples.map((taken, index) =>
          printMedian(
            runs[index][0],
            taken.map((each) => each[figure]),
          ),
        );
        report("times TanStack Query's best rate", Math.min(...theirs) / ours, { least: 1 });
      }
    }
  }
});
