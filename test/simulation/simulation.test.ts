import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { RACES } from "./races";

const pathOf = (name: string) => fileURLToPath(new URL(name, import.meta.url));

/** The simulation replaces the globals, so it has a process of its own. */
const simulate = (...options: string[]) =>
  new Promise<{ report: string; races: string[] }>((resolve, reject) => {
    execFile(process.execPath, [pathOf("run.mjs"), ...options], (error, report) => {
      if (error) reject(new Error(report || error.message));
      else resolve({ report, races: report.match(/^ +\d+ .+$/gm)! });
    });
  });

test("the guarantees hold in a fixed set of schedules, which reach every kind of race", async () => {
  const { report, races } = await simulate("800", "--model", "main");
  const [, steps] = /^800 schedules of ([\d.]+) steps .* 0 failed/m.exec(report)!;
  expect(Number(steps)).toBeGreaterThanOrEqual(50);
  // Few schedules have visitors, and some of their races are rare.
  const visits = await simulate("250", "--model", "main", "--setup", '{"visitors":"shared"}');
  const outbox = await simulate("400", "--model", "outbox");
  const live = await simulate("300", "--model", "live");
  const reached = new Set(
    [...races, ...visits.races, ...outbox.races, ...live.races].map((line) =>
      line.replace(/^ +\d+ /, ""),
    ),
  );
  expect([...reached].sort()).toEqual(RACES.toSorted());
}, 600_000);

test("visitors stay apart on a runtime without async_hooks", async () => {
  const { report } = await simulate(
    "80",
    "--model",
    "main",
    "--no-async-hooks",
    "--setup",
    '{"visitors":"shared"}',
  );
  expect(report).toMatch(/^80 schedules .* 0 failed/m);
}, 600_000);

test("a seed runs the same way each time, whichever seeds ran before it", async () => {
  expect((await simulate("60", "--processes", "3")).races).toEqual((await simulate("60")).races);
}, 600_000);

// Races too rare for the fixed set, and too tangled to write by hand. They are kept as data, since
// a seed means another schedule whenever the generator changes.
const KEPT = [
  17544, 63141, 76581, 104850, 108627, 112231, 123350, 318423, 342648, 342863, 437185, 613238,
  644769, 743384, 782763, 803744, 1004431, 1062989, 1068290, 2001143, 3017639, 8000020, 8008978,
  8017118, 8034387, 8044965, 8141882, 8145169,
];

test.each(KEPT)("schedule %i breaks nothing", { timeout: 600_000 }, async (name) => {
  const { report } = await simulate("--schedule", pathOf(`fixtures/schedule-${name}.json`));
  expect(report).toContain("breaks nothing");
});
