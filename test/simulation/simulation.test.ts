import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { RACES } from "./races";

/** The simulation replaces the globals, so it has a process of its own. */
const simulate = (count: number) =>
  new Promise<{ report: string; races: string[] }>((resolve, reject) => {
    const script = fileURLToPath(new URL("run.mjs", import.meta.url));
    execFile(process.execPath, [script, `${count}`], (error, report) => {
      if (error) reject(new Error(report || error.message));
      else resolve({ report, races: report.match(/^ +\d+ .+$/gm)! });
    });
  });

test("the guarantees hold in a fixed set of schedules, which reach every kind of race", async () => {
  const { report, races } = await simulate(800);
  const [, steps] = /^800 schedules of ([\d.]+) steps .* 0 failed/m.exec(report)!;
  expect(Number(steps)).toBeGreaterThanOrEqual(50);
  expect(races.map((line) => line.replace(/^ +\d+ /, ""))).toEqual(RACES.toSorted());
}, 600_000);

test("a seed runs the same way each time", async () => {
  expect((await simulate(30)).races).toEqual((await simulate(30)).races);
}, 600_000);

// Races too rare for the fixed set, and too tangled to write by hand.
test.each([17544, 63141])("seed %i breaks nothing", { timeout: 600_000 }, async (seed) => {
  const script = fileURLToPath(new URL("run.mjs", import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, [script, "--seed", `${seed}`]);
  expect(stdout).toContain("breaks nothing");
});
