// node test/simulation/sabotage.mjs [guarantee ...] [--source folder]
// Breaks each mechanism in a bundled copy of the library, and expects the simulation to notice.
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { bundle } from "./bundle.mjs";
import { SABOTAGES } from "./sabotages.mjs";

const MOST_SCHEDULES = 5000;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { source: { type: "string" } },
});
const source = values.source && resolve(values.source);
const wanted = positionals.map(Number);
const sound = await import(await bundle(undefined, source));

/** The first failure that the sound library does not share. */
async function findFailure(broken, model) {
  for (const { models } of [broken, sound]) models.splice(0, Infinity, model);
  for (let seed = 1; seed <= MOST_SCHEDULES; seed++) {
    const [failure] = (await broken.runSeeds(seed, 1)).failures;
    if (failure && !(await sound.runSeeds(seed, 1)).failures.length) return failure;
  }
}

for (const [guarantee, fault, file, find, put] of SABOTAGES) {
  if (wanted.length && !wanted.includes(guarantee)) continue;
  const model = { 11: "outbox", 12: "live" }[guarantee] ?? "main";
  const failure = await findFailure(await import(await bundle({ file, find, put }, source)), model);
  const outcome = failure
    ? `caught by seed ${failure.seed}, as ${failure.violation}`
    : "NOT CAUGHT";
  console.log(`${guarantee}. ${fault}: ${outcome}`);
  if (!failure) process.exitCode = 1;
}
