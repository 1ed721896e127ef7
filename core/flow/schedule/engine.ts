import { createLimiter } from "../limiter/create-limiter";
import { parseCron } from "./cron";
import { Job, LEEWAY, type JobHost } from "./job";
import type { Timetable } from "./timetable";
import type { CalendarUnit, JobOptions } from "./types";
import type { Zone } from "./zone";

/** When each calendar unit starts, largest first, which is the order of their events. */
export const CALENDAR: Record<CalendarUnit, string> = {
  year: "0 0 1 1 *",
  month: "0 0 1 * *",
  week: "0 0 * * MON",
  day: "0 0 * * *",
  hour: "0 * * * *",
  minute: "* * * * *",
};

/** What an engine is built from. */
export interface EngineOptions extends Pick<JobHost, "time" | "emit" | "openLedger"> {
  readonly zone: Zone;
  readonly concurrency: number;
  readonly maxQueue: number;
  /** Asks for a `tick` at `time`, or earlier. */
  wake(time: number): void;
}

/** Decides what is due. It owns no timer, so real and virtual time drive the same code. */
export interface Engine {
  readonly jobs: ReadonlyMap<string, Job>;
  add(options: JobOptions, timetable: Timetable): void;
  remove(id: string): boolean;
  /** Emits the start of each new `unit` from now on. */
  watch(unit: CalendarUnit): void;
  start(): void;
  stop(): void;
  /** Begins whatever is due. */
  tick(): void;
  /** Resolves when the turns now under way have ended. */
  settled(): Promise<unknown>;
}

/** Makes an engine that is stopped and has no jobs. */
export function createEngine(options: EngineOptions): Engine {
  const { time, emit, wake, zone, concurrency, maxQueue } = options;
  const queue = createLimiter({ concurrency });
  const isFull = (): boolean => queue.state.running + queue.state.queued >= concurrency + maxQueue;
  const host: JobHost = { ...options, queue, isFull };
  const jobs = new Map<string, Job>();
  /** By id, so that a job added in a running one's place waits for it. */
  const turns = new Map<string, Promise<void>>();
  const units = (Object.keys(CALENDAR) as CalendarUnit[]).map((type) => ({
    type,
    after: parseCron(CALENDAR[type], zone, type),
    isWatched: false,
    last: 0,
    next: Infinity,
  }));
  let isStarted = false;

  const aim = (unit: (typeof units)[number]): void => {
    unit.last = time();
    unit.next = unit.after(unit.last);
    wake(unit.next);
  };

  const begin = (job: Job): void => {
    job.start();
    wake(job.wakeAt);
  };

  const takeTurn = (id: string, job: Job): void => {
    let end: () => void;
    // Registered before the turn begins, since a job may call `stop()` in its first statement.
    turns.set(id, new Promise((resolve) => (end = resolve)));
    const finish = (): void => {
      turns.delete(id);
      if (isStarted) wake(jobs.get(id)?.wakeAt ?? Infinity);
      end();
    };
    const run = (): void => void job.turn().then(finish);
    if (job.context) job.context.enter(run);
    else run();
  };

  return {
    jobs,
    add(jobOptions, timetable) {
      const job = new Job(jobOptions, timetable, host);
      jobs.set(jobOptions.id, job);
      if (isStarted) begin(job);
    },
    remove(id) {
      jobs.get(id)?.stop();
      return jobs.delete(id);
    },
    watch(type) {
      const unit = units.find((each) => each.type === type)!;
      if (isStarted && !unit.isWatched) aim(unit);
      unit.isWatched = true;
    },
    start() {
      isStarted = true;
      jobs.forEach(begin);
      for (const unit of units) if (unit.isWatched) aim(unit);
    },
    stop() {
      isStarted = false;
      for (const job of jobs.values()) job.stop();
    },
    tick() {
      const now = time();
      for (const unit of units) {
        if (!isStarted || !unit.isWatched) continue;
        const isDue = unit.next <= now;
        if (isDue || now < unit.last - LEEWAY) aim(unit);
        else wake(unit.next);
        if (isDue) emit({ type: unit.type, time: now });
      }
      for (const [id, job] of [...jobs]) {
        if (!isStarted || turns.has(id) || jobs.get(id) !== job) continue;
        if (job.wakeAt <= now || job.isAhead(now)) takeTurn(id, job);
        else wake(job.wakeAt);
      }
    },
    settled: () => Promise.all(turns.values()),
  };
}
