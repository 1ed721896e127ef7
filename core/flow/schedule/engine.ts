import { createLimiter } from "../limiter/create-limiter";
import { parseCron } from "./cron";
import { CLOCK_TOLERANCE_MS, Job, type JobHost } from "./job";
import type { Timetable } from "./timetable";
import type { CalendarUnit, JobOptions } from "./types";
import type { Zone } from "./zone";

/** When each calendar unit starts, largest first, which is the order of their events. */
export const CALENDAR_PATTERNS: Record<CalendarUnit, string> = {
  year: "0 0 1 1 *",
  month: "0 0 1 * *",
  week: "0 0 * * MON",
  day: "0 0 * * *",
  hour: "0 * * * *",
  minute: "* * * * *",
};

/** What an engine is built from. */
export interface EngineOptions extends Pick<JobHost, "time" | "emit" | "openStore"> {
  readonly zone: Zone;
  readonly concurrency: number;
  readonly maxQueue: number;
  /** Asks for a `tick` at `time`, or earlier. */
  requestTick(time: number): void;
}

/** Decides what is due. It owns no timer, so real and virtual time drive the same code. */
export interface Engine {
  readonly jobs: ReadonlyMap<string, Job>;
  add(options: JobOptions, timetable: Timetable): void;
  remove(id: string): boolean;
  /** Emits an event at the start of each new `unit` from now on. */
  watchUnit(unit: CalendarUnit): void;
  start(): void;
  stop(): void;
  /** Starts every job and emits every calendar event that is due. */
  tick(): void;
  /** Resolves when the jobs that are being processed now have finished. */
  whenIdle(): Promise<unknown>;
}

/** The state of one calendar event, such as "day". Times are epoch milliseconds. */
interface UnitState {
  readonly type: CalendarUnit;
  readonly nextMatch: (after: number) => number;
  isWatched: boolean;
  /** When `dueAt` was computed. A time well before this means that the clock was set back. */
  computedAt: number;
  dueAt: number;
}

/** Creates an engine that is stopped and has no jobs. */
export function createEngine(options: EngineOptions): Engine {
  const { time, emit, requestTick, zone, concurrency, maxQueue } = options;
  const queue = createLimiter({ concurrency });
  const isQueueFull = (): boolean =>
    queue.state.running + queue.state.queued >= concurrency + maxQueue;
  const host: JobHost = { ...options, queue, isQueueFull };
  const jobs = new Map<string, Job>();
  /**
   * The jobs being processed. Keyed by id, so that a job that replaces a running one waits for it.
   */
  const processing = new Map<string, Promise<void>>();
  const units = (Object.keys(CALENDAR_PATTERNS) as CalendarUnit[]).map((type): UnitState => ({
    type,
    nextMatch: parseCron(CALENDAR_PATTERNS[type], zone, type),
    isWatched: false,
    computedAt: 0,
    dueAt: Infinity,
  }));
  let isStarted = false;

  const scheduleUnit = (unit: UnitState): void => {
    unit.computedAt = time();
    unit.dueAt = unit.nextMatch(unit.computedAt);
    requestTick(unit.dueAt);
  };

  const startJob = (job: Job): void => {
    job.start();
    requestTick(job.nextCheckAt);
  };

  const processJob = (id: string, job: Job): void => {
    let resolveDone: () => void;
    // Registered before the job runs, because a job may call `stop()` in its first statement.
    const done = new Promise<void>((resolve) => {
      resolveDone = resolve;
    });
    processing.set(id, done);
    const finish = (): void => {
      processing.delete(id);
      if (isStarted) requestTick(jobs.get(id)?.nextCheckAt ?? Infinity);
      resolveDone();
    };
    const run = (): void => {
      void job.process().then(finish);
    };
    if (job.context) job.context.enter(run);
    else run();
  };

  const tickUnit = (unit: UnitState, now: number): void => {
    const isDue = unit.dueAt <= now;
    const wasClockSetBack = now < unit.computedAt - CLOCK_TOLERANCE_MS;
    if (isDue || wasClockSetBack) scheduleUnit(unit);
    else requestTick(unit.dueAt);
    if (isDue) emit({ type: unit.type, time: now });
  };

  return {
    jobs,
    add(jobOptions, timetable) {
      const job = new Job(jobOptions, timetable, host);
      jobs.set(jobOptions.id, job);
      if (isStarted) startJob(job);
    },
    remove(id) {
      jobs.get(id)?.stop();
      return jobs.delete(id);
    },
    watchUnit(type) {
      const unit = units.find((each) => each.type === type)!;
      if (isStarted && !unit.isWatched) scheduleUnit(unit);
      unit.isWatched = true;
    },
    start() {
      isStarted = true;
      jobs.forEach(startJob);
      for (const unit of units) {
        if (unit.isWatched) scheduleUnit(unit);
      }
    },
    stop() {
      isStarted = false;
      for (const job of jobs.values()) job.stop();
    },
    tick() {
      const now = time();
      // Listeners and jobs may call `stop`, `add` or `remove`, so each iteration checks again.
      for (const unit of units) {
        if (isStarted && unit.isWatched) tickUnit(unit, now);
      }
      for (const [id, job] of [...jobs]) {
        if (!isStarted || processing.has(id) || jobs.get(id) !== job) continue;
        if (job.nextCheckAt <= now || job.isAheadOfClock(now)) processJob(id, job);
        else requestTick(job.nextCheckAt);
      }
    },
    whenIdle: () => Promise.all(processing.values()),
  };
}
