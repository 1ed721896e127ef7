import fc from "fast-check";
import { liveSchedules, type LiveSchedule } from "./live/schedule";
import { simulateLive } from "./live/simulate";
import { outboxSchedules, type OutboxSchedule } from "./outbox/schedule";
import { simulateOutbox } from "./outbox/simulate";
import { virtually } from "./platform";
import { reconcile, schedules, type Schedule as MainSchedule, type Setup } from "./schedule";
import { simulate as simulateMain } from "./simulate";

export interface Tally {
  schedules: number;
  steps: number;
  /** For each kind of race, how many schedules reached it. */
  races: Record<string, number>;
  failures: { seed: number; violation: string }[];
}

type Schedule = MainSchedule | OutboxSchedule | LiveSchedule;
type Model = "main" | "outbox" | "live";
type OnSeed = (seed: number) => void;

const parametersOf = (seed: number) => ({ seed, numRuns: 1, unbiased: true });

/** Fields that every schedule of this process has, whatever its seed says. */
export const fixed: Partial<Setup> = {};

/** The models that each seed of this process is run in. */
export const models: Model[] = ["main", "outbox", "live"];

const arbitraryOf = (model: Model): fc.Arbitrary<Schedule> =>
  ({ main: schedules, outbox: outboxSchedules, live: liveSchedules })[model];

function scheduleOf(seed: number, model: Model): Schedule {
  const schedule = fc.sample(arbitraryOf(model), parametersOf(seed))[0]!;
  return { ...schedule, setup: { ...schedule.setup, ...fixed } } as Schedule;
}

function simulate(schedule: Schedule, races: Tally["races"], trace?: string[]) {
  if (!("model" in schedule)) return simulateMain(schedule, races, trace);
  return schedule.model === "live"
    ? simulateLive(schedule, races, trace)
    : simulateOutbox(schedule, races, trace);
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
    const races = {};
    let violation: string | undefined;
    for (const model of models) {
      const schedule = scheduleOf(seed, model);
      violation ??= await simulate(schedule, races);
      tally.steps += schedule.steps.length;
    }
    tally.schedules++;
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
        const shorter = { ...schedule, steps: schedule.steps.toSpliced(index, size) } as Schedule;
        if (await fails(shorter)) schedule = shorter;
      }
    }
  }
  return schedule;
}

/** Shrinks the schedule of `seed` while it breaks the same guarantee, and tells its story. */
export const explain = (seed: number) =>
  virtually(async () => {
    let story: string | undefined;
    for (const model of models) story ??= await shrink(seed, model);
    return story;
  });

async function shrink(seed: number, model: Model) {
  const violation = await simulate(scheduleOf(seed, model), {});
  if (!violation) return;
  const fails = async (schedule: Schedule) => (await simulate(schedule, {})) === violation;
  const property = fc.asyncProperty(
    arbitraryOf(model),
    async (schedule) => !(await fails(schedule)),
  );
  const { counterexample } = await fc.check(property, {
    ...parametersOf(seed),
    examples: [[await prune(scheduleOf(seed, model), fails)]],
  });
  const smallest = await prune(counterexample![0], fails);
  const trace: string[] = [];
  await simulate(smallest, {}, trace);
  const setup = "model" in smallest ? smallest.setup : reconcile(smallest.setup);
  return [
    `Seed ${seed} breaks ${violation}`,
    `Shrunk to ${smallest.steps.length} steps, with ${JSON.stringify(setup)}`,
    ...trace,
  ].join("\n");
}
