import type { Backend } from "../../storage/backend";

/** Options of `createScheduler`. */
export interface SchedulerOptions {
  /**
   * Keeps each job's `data` and last run, and lets only one process take each run. Default:
   * unshared.
   */
  backend?: Backend;
  /** The IANA zone of cron patterns and calendar events. Default: the system's. */
  timeZone?: string;
  /** Jobs running at once in this process. Default 1. */
  concurrency?: number;
  /**
   * Runs that may wait for a free slot. Any more are skipped. Default: no limit. A job waits at
   * most once: runs that fall due while it is queued merge into the queued one.
   */
  maxQueue?: number;
}

/** The argument of a job's `run`. Times are epoch milliseconds. */
export interface JobContext<Data = unknown> {
  /** The job's id. */
  readonly id: string;
  /** The job's state. Change or replace it, and the next run sees that, even if this one fails. */
  data: Data;
  /** When the run was due. Of several missed runs, the first. */
  readonly scheduledAt: number;
  /** When the run began. In a simulation it is virtual, unlike `Date.now()`. */
  readonly time: number;
  /** When the previous run began, in any process. */
  readonly lastRun: number | undefined;
  /** Whether this run makes up for one or more that were missed. */
  readonly missed: boolean;
  /** Aborts on `stop()` and `remove(id)`. */
  readonly signal: AbortSignal;
}

/** The definition of a job. It has exactly one of `every`, `cron` and `at`. */
export interface JobOptions<Data = unknown> {
  /** Unique in the scheduler. Processes that share a backend share the jobs with equal ids. */
  id: string;
  /** The work. It may return a promise. */
  run: (context: JobContext<Data>) => unknown;
  /** Milliseconds between due times, counted from when the job first started. */
  every?: number;
  /** Five fields, or six with seconds first: `"30 2 * * MON-FRI"`, `"0 9 * * MON#1"`. */
  cron?: string;
  /**
   * One time: a date, epoch milliseconds, or ISO 8601 text with `Z` or an offset. A past time
   * counts as a missed run.
   */
  at?: Date | number | string;
  /**
   * Also runs at `start()`, or at once when added later. Default false. With a backend, a process
   * skips this run if another has begun the job since it started.
   */
  runOnStart?: boolean;
  /** The first run's `data`, unless the backend holds some. Default `undefined`. */
  data?: Data;
  /** Whether runs missed while stopped or asleep are made up `"once"` (default) or `"skip"`ped. */
  missed?: "once" | "skip";
}

/** A job as this process last saw it. Times are epoch milliseconds. */
export interface JobState {
  /** The job's id. */
  readonly id: string;
  /** `"waiting"` means waiting for a free slot, another process or the backend. */
  readonly status: "idle" | "waiting" | "running";
  /** When its last run began. */
  readonly lastRun: number | undefined;
  /** When it is next due; `undefined` if never. */
  readonly nextRun: number | undefined;
  /** What its next run will get. */
  readonly data: unknown;
}

/** The units whose start is an event. A week starts on Monday. */
export type CalendarUnit = "minute" | "hour" | "day" | "week" | "month" | "year";

/** Something that happened at `time`, in epoch milliseconds. */
export type SchedulerEvent = {
  /** In a simulation it is virtual. */
  readonly time: number;
} & (
  | { [Unit in CalendarUnit]: { readonly type: Unit } }[CalendarUnit]
  /** A run begins. */
  | { readonly type: "run"; readonly id: string; readonly scheduledAt: number }
  /** A run threw, or left `data` that cannot be stored. */
  | { readonly type: "failure"; readonly id: string; readonly error: unknown }
  /** The run due at `scheduledAt` will not happen, nor any other that was due by `time`. */
  | {
      /** Narrows the event. */
      readonly type: "skip";
      /** The job's id. */
      readonly id: string;
      /** When the run was due, in epoch milliseconds. */
      readonly scheduledAt: number;
      /** The job was still running, `maxQueue` runs were waiting, or `missed` is `"skip"`. */
      readonly reason: "overlap" | "queue-full" | "missed";
    }
  /** The backend could not lock, read or write the job's record. */
  | {
      /** Narrows the event. */
      readonly type: "fault";
      /** The job's id. */
      readonly id: string;
      /** The name of the backend. */
      readonly backend: string;
      /** The record is unusable, or the backend threw or did not answer in time. */
      readonly reason: "corrupt" | "newer-version" | "failed" | "slow";
      /** What the backend threw, if anything. */
      readonly cause?: unknown;
    }
);

/** Runs recurring jobs. */
export interface Scheduler {
  /** Every job, in the order added. */
  readonly jobs: JobState[];
  /**
   * Adds a job, before or after `start()`.
   * @throws TypeError naming an invalid option, or an id that is taken.
   */
  add<Data = undefined>(job: JobOptions<Data>): void;
  /** Removes a job and aborts its signal. Its stored record stays. Returns whether it existed. */
  remove(id: string): boolean;
  /** Starts the clock, and keeps Node alive until `stop()`. */
  start(): void;
  /**
   * Starts nothing more and aborts the jobs' signals. Resolves when the running ones have ended.
   */
  stop(): Promise<void>;
  /**
   * Listens to one type of event.
   * @returns A function that stops listening.
   */
  on<Type extends SchedulerEvent["type"]>(
    type: Type,
    listener: (event: Extract<SchedulerEvent, { type: Type }>) => void,
  ): () => void;
  /**
   * Runs the real jobs and listeners in virtual time, as if started at `from` and stopped just
   * after `to`. It works on copies of `data` and leaves the backend alone.
   * @returns The jobs' events, and the calendar events that have a listener, in order.
   */
  simulate(span: {
    /** A date, epoch milliseconds, or ISO 8601 text with `Z` or an offset. */
    from: Date | number | string;
    /** In the same formats, and no earlier than `from`. */
    to: Date | number | string;
  }): Promise<SchedulerEvent[]>;
}
