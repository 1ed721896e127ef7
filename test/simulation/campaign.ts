import fc from "fast-check";
import { virtually } from "./platform";
import { reconcile, schedules, type Schedule, type Setup } from "./schedule";
import { simulate } from "./simulate";

export interface Tally {
  schedules: number;
  steps: number;
  /** For each kind of race, how many schedules reached it. */
  races: Record<string, number>;
  failures: { seed: number; violation: string }[];
}

type OnSeed = (seed: number) => void;

const parametersOf = (seed: number) => ({ seed, numRuns: 1, unbiased: true });

/** Fields that every schedule of this process has, whatever its seed says. */
export const fixed: Partial<Setup> = {};

function scheduleOf(seed: number): Schedule {
  const { setup, steps } = fc.sample(schedules, parametersOf(seed))[0]!;
  return { setup: { ...setup, ...fixed }, steps };
}

/** Runs the schedules of `count` seeds from `first`, and stops at `mostFailures`. */
export const runSeeds = (first: number, count: number, mostFailures = 1, onSeed?: OnSeed) =>
  virtually(() => tallySeeds(first, count, mostFailures, onSeed));

/** Runs a schedule that was kept as data, and tells its story. */
export const replay = (schedule: Schedule) =>
  virtually(async () => {
    const trace: string[] = [];
    return { violation: await simulate(schedule, {}, trace), story: trace.join("\n") };
  });

async function tallySeeds(first: number, count: number, mostFailures: number, onSeed?: OnSeed) {
  const tally: Tally = { schedules: 0, steps: 0, races: {}, failures: [] };
  for (let seed = first; seed < first + count && tally.failures.length < mostFailures; seed++) {
    onSeed?.(seed);
    const schedule = scheduleOf(seed);
    const races = {};
    const violation = await simulate(schedule, races);
    tally.schedules++;
    tally.steps += schedule.steps.length;
    for (const race in races) tally.races[race] = (tally.races[race] ?? 0) + 1;
    if (violation) tally.failures.push({ seed, violation });
  }
  return tally;
}

/** Takes out runs of steps by halves. fast-check alone needs many more tries for a long list. */
async function prune(schedule: Schedule, fails: (schedule: Schedule) => Promise<boolean>) {
  for (let before = Infinity; schedule.steps.length < before;) {
    before = schedule.steps.length;
    for (let size = before >> 1 || 1; size; size >>= 1) {
      for (let index = schedule.steps.length - size; index >= 0; index -= size) {
        const shorter = { ...schedule, steps: schedule.steps.toSpliced(index, size) };
        if (await fails(shorter)) schedule = shorter;
      }
    }
  }
  return schedule;
}

/** Shrinks the schedule of `seed` while it breaks the same guarantee, and tells its story. */
export const explain = (seed: number) => virtually(() => shrink(seed));

async function shrink(seed: number) {
  const violation = await simulate(scheduleOf(seed), {});
  if (!violation) return;
  const fails = async (schedule: Schedule) => (await simulate(schedule, {})) === violation;
  const property = fc.asyncProperty(schedules, async (schedule) => !(await fails(schedule)));
  const { counterexample } = await fc.check(property, {
    ...parametersOf(seed),
    examples: [[await prune(scheduleOf(seed), fails)]],
  });
  const smallest = await prune(counterexample![0], fails);
  const trace: string[] = [];
  await simulate(smallest, {}, trace);
  return [
    `Seed ${seed} breaks ${violation}`,
    `Shrunk to ${smallest.steps.length} steps, with ${JSON.stringify(reconcile(smallest.setup))}`,
    ...trace,
  ].join("\n");
}
