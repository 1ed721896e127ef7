// Runs every module in the folder above, or those named, and prints the cost at one and at ten times the size.
// Usage: node test/bench/growth/support/table.mjs [reads…]   (HEADGATE_DIST names a build; default: dist)
import { readdirSync } from "node:fs";

const MAX_RATIO = 15;
/** Megabytes that a collection may leave behind, by which no ratio can be judged. */
const NOISE = 1;

const folder = new URL("../", import.meta.url);
const named = process.argv.slice(2).map((name) => `${name}.mjs`);
const files = named.length ? named : readdirSync(folder).filter((file) => file.endsWith(".mjs"));

function format(cost, unit) {
  if (!Number.isFinite(cost)) return "out of memory or time";
  return `${cost.toLocaleString("en", { maximumFractionDigits: cost < 100 ? 1 : 0 })} ${unit}`;
}

console.log("| Work (size) | At that size | At ten times | Ratio | Aim met |");
console.log("| --- | --: | --: | --: | --- |");
for (const file of files) {
  const { default: measure } = await import(new URL(file, folder));
  for (const { work, small, large, unit } of await measure()) {
    const floor = unit === "MB" ? NOISE : Number.MIN_VALUE;
    const ratio = Math.max(large, floor) / Math.max(small, floor);
    const isMet = ratio <= MAX_RATIO;
    if (!isMet) process.exitCode = 1;
    const shown = Number.isFinite(ratio) ? ratio.toFixed(1) : "";
    const cells = [work, format(small, unit), format(large, unit), shown, isMet ? "yes" : "no"];
    console.log(`| ${cells.join(" | ")} |`);
  }
}
