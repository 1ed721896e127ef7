import { expect, test } from "vitest";
import { explain, runSeeds } from "./campaign";
import { RACES } from "./races";

const SCHEDULES = 1000;

test("the guarantees hold in a fixed set of schedules, which reach every kind of race", async () => {
  const { failures, races, steps } = await runSeeds(1, SCHEDULES);
  if (failures[0]) expect.fail(await explain(failures[0].seed));
  expect(Object.keys(races).sort()).toEqual([...RACES].sort());
  expect(steps / SCHEDULES).toBeGreaterThanOrEqual(50);
}, 600_000);

test("a seed runs the same way each time", async () => {
  expect(await runSeeds(1, 30)).toEqual(await runSeeds(1, 30));
}, 600_000);
