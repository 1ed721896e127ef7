// Headgate beside its peers, in Chromium. Arguments pick scenarios by name, SAMPLES sets how many are
// taken of each, and CHART names a file for the chart.
import { writeFileSync } from "node:fs";
import { report, summarize } from "../flow/harness.mjs";
import { withBrowser } from "./browser.mjs";
import { drawChart } from "./chart.mjs";
import { scenarios } from "./scenarios.mjs";

const SAMPLES = Number(process.env.SAMPLES ?? 9);
const COLUMNS = ["Headgate", "TanStack", "SWR", "Floor"];

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(scenarios);
const unknown = chosen.find((name) => !scenarios[name]);
if (unknown) {
  throw new Error(
    `No scenario is named ${unknown}. Choose from ${Object.keys(scenarios).join(", ")}.`,
  );
}

/** Each set-up with its samples. They take turns, and each round starts with the next one. */
async function measure(inPage, { page, own, peers, sample }) {
  const setUps = [
    { peer: "Headgate", name: "four plugins", settings: { library: "headgate", ...own } },
    ...peers,
    ...(peers.length ? [{ peer: "Floor", name: "a Map", settings: { library: "floor" } }] : []),
  ].map((setUp) => ({ ...setUp, samples: [] }));
  for (let round = 0; round < SAMPLES; round++) {
    for (let turn = 0; turn < setUps.length; turn++) {
      const { settings, samples } = setUps[(round + turn) % setUps.length];
      samples.push(await inPage(page, settings, sample));
    }
  }
  return setUps;
}

/** Prints one figure of every set-up, and returns the lowest of each library. */
function findBest(setUps, index) {
  const best = {};
  for (const { peer, name, samples } of setUps) {
    const summary = summarize(samples.map((sample) => sample[index]));
    console.log(`     ${peer}, ${name}: ${summary.text}`);
    if (!best[peer] || summary.median < best[peer].median) best[peer] = summary;
  }
  return best;
}

const rows = [];
const ratios = [];
const ownMedians = {};
const pages = new Set(chosen.map((name) => scenarios[name].page));
await withBrowser(pages, async (inPage) => {
  for (const name of chosen) {
    const setUps = await measure(inPage, scenarios[name]);
    for (const [index, { label, aim, growth }] of scenarios[name].figures.entries()) {
      console.log(`\n${label}: median (least–most) of ${SAMPLES}`);
      const best = findBest(setUps, index);
      const ours = best.Headgate.median;
      ownMedians[name] = ours;
      if (growth && ownMedians[growth.of]) {
        report("times the cost at a tenth of the size", ours / ownMedians[growth.of], growth);
      }
      const theirs = [best.TanStack, best.SWR].flatMap((peer) => peer?.median ?? []);
      const ratio = theirs.length ? Math.min(...theirs) / ours : undefined;
      if (ratio) ratios.push([label.replace(/, [^,]+$/, ""), ratio]);
      if (aim) report("times the better peer's rate", ratio, { least: aim });
      const cells = COLUMNS.map((column) => best[column]?.text);
      rows.push([label, ...cells, ratio && +ratio.toPrecision(3), aim]);
    }
  }
});

console.log(`\n| ${["Work", ...COLUMNS, "Ratio", "Aim"].join(" | ")} |`);
for (const row of rows) console.log(`| ${row.join(" | ")} |`);
if (process.env.CHART) writeFileSync(process.env.CHART, drawChart(ratios));
