// Headgate beside its peers. Arguments pick cases by name; SAMPLES sets how many are taken of each, and
// CHART names a file for the chart.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { report } from "../flow/harness.mjs";
import { drawChart } from "./chart.mjs";

const SAMPLES = Number(process.env.SAMPLES ?? 7);
const script = fileURLToPath(new URL("sample.mjs", import.meta.url));

// Each run is a library and an optional size. Lower is better in every unit.
const cases = {
  hit: {
    label: "Cache hit, against TanStack Query",
    unit: "µs a hit",
    runs: ["headgate", "tanstack", "floor"],
    targets: ([ours, peer]) => [["times TanStack Query's rate", peer / ours, { least: 5 }]],
  },
  miss: {
    label: "Cache miss, against TanStack Query",
    unit: "µs a miss",
    runs: ["headgate", "tanstack", "floor"],
    targets: ([ours, peer]) => [["times TanStack Query's rate", peer / ours, { least: 1.2 }]],
  },
  invalidate: {
    label: "Invalidation, against TanStack Query",
    unit: "µs an invalidation",
    runs: ["headgate 10000", "tanstack 10000", "headgate 100000", "floor 10000"],
    targets: ([ours, peer, tenfold]) => [
      ["times TanStack Query's rate", peer / ours, { least: 50 }],
      ["times the cost among 100,000", tenfold / ours, { most: 2 }],
    ],
  },
  heap: {
    label: "Heap after a component, against SWR",
    unit: "bytes an entry",
    runs: ["headgate", "swr", "floor"],
    targets: ([ours, peer]) => [["times SWR's heap", ours / peer, { most: 1 }]],
  },
  bareHeap: {
    label: "Heap without components, against SWR",
    unit: "bytes an entry",
    runs: ["headgate", "swr", "floor"],
    targets: () => [],
  },
  mount: {
    label: "React mount, against SWR",
    unit: "µs a component",
    runs: [
      "headgate 2000",
      "swr 2000",
      "headgate 20000",
      "floor 2000",
      "floor-with-signal 2000",
      "headgate-direct 2000",
    ],
    targets: ([ours, peer, tenfold]) => [
      ["times SWR's rate", peer / ours, { least: 1.2 }],
      ["times as long for ten times the components", (10 * tenfold) / ours, { most: 12 }],
    ],
  },
  render: {
    label: "React render, against SWR",
    unit: "µs a component",
    runs: ["headgate", "swr", "floor"],
    targets: ([ours, peer]) => [["times SWR's rate", peer / ours, { least: 2 }]],
  },
  angular: {
    label: "Angular mount, against TanStack Query",
    unit: "µs a reader",
    runs: ["headgate", "tanstack", "floor"],
    targets: ([ours, peer]) => [["times TanStack Query's rate", peer / ours, { least: 1 }]],
  },
  loopback: {
    label: "Loopback requests, against bare fetch",
    unit: "µs a request",
    runs: ["headgate", "floor", "floor-with-signal"],
    targets: ([ours, bare]) => [["times bare fetch's rate", bare / ours, { least: 0.9 }]],
  },
};

function sample(name, run) {
  const options = { env: { ...process.env, NODE_ENV: "production" } };
  return Number(
    execFileSync(process.execPath, ["--expose-gc", script, name, ...run.split(" ")], options),
  );
}

const ratios = [];
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(cases);
for (const name of chosen) {
  const { label, unit, runs, targets } = cases[name];
  const samples = runs.map(() => []);
  // The libraries take turns, so that a busy moment hits them alike.
  for (let round = 0; round < SAMPLES; round++) {
    runs.forEach((run, index) => samples[index].push(sample(name, run)));
  }
  console.log(`\n${name}, ${unit}: median (least to most) of ${SAMPLES}`);
  const medians = samples.map((values, index) => {
    values.sort((first, second) => first - second);
    const [least, median, most] = [0, SAMPLES >> 1, -1].map(
      (place) => +values.at(place).toPrecision(3),
    );
    console.log(`     ${runs[index]}: ${median} (${least} to ${most})`);
    return values[SAMPLES >> 1];
  });
  ratios.push([label, medians[1] / medians[0]]);
  for (const target of targets(medians)) report(...target);
}
if (process.env.CHART) writeFileSync(process.env.CHART, drawChart(ratios));
