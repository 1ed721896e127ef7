import { captureContext, type AsyncContext } from "../../platform/async-context";
import { cloneData } from "../../platform/clone";
import { createAlias } from "../../platform/key";
import { isWorkerd } from "../../platform/runtime";
import type { RecordFault } from "../../storage/records/store";
import { warnOfUnreachableBackend } from "../../storage/warnings";
import type { Limiter } from "../limiter/types";
import { findStorageError, type JobRecord, type JobStore, type OpenJobStore } from "./job-store";
import type { Timetable } from "./timetable";
import type { JobOptions, JobState, SchedulerEvent } from "./types";

/**
 * A run that is later than this counts as missed, and a clock further behind counts as set back.
 */
export const CLOCK_TOLERANCE_MS = 60_000;
/** How long a job waits before it tries a failing backend again. */
const RETRY_DELAY_MS = 1000;

/** What a job needs from its scheduler. */
export interface JobHost {
  /** Epoch milliseconds, real or virtual. */
  time(): number;
  emit(event: SchedulerEvent): void;
  readonly queue: Limiter;
  /** Whether another run would exceed `maxQueue`. */
  isQueueFull(): boolean;
  readonly openStore?: OpenJobStore;
}

type SkipReason = Extract<SchedulerEvent, { type: "skip" }>["reason"];

/** Tracks one job's progress, and runs it when it is due. */
export class Job {
  /** When {@link process} should next be called. */
  nextCheckAt = Infinity;
  /**
   * The async context that started the job. The timer that all jobs share may be in any context.
   */
  context: AsyncContext | undefined;
  #status: JobState["status"] = "idle";
  readonly #store?: JobStore;
  readonly #writer = createAlias();
  /** Its `since` is `NaN` until the job first starts. */
  #record: JobRecord;
  #isSaved = false;
  #startedAt = 0;
  /** Whether the `runOnStart` run is still to come. */
  #needsStartRun = false;
  #stopController = new AbortController();

  constructor(
    readonly options: JobOptions,
    readonly timetable: Timetable,
    private readonly host: JobHost,
  ) {
    const { id, data } = options;
    this.#record = { writer: this.#writer, since: NaN, data };
    this.#store = host.openStore?.(id, ({ reason, cause }) => {
      // Data that cannot be stored is reported as a "failure" of the run instead.
      if (reason === "unstorable") return;
      this.#reportFault(reason, cause);
    });
  }

  get state(): JobState {
    const { since, through, lastRun, data } = this.#record;
    const next = this.timetable.next({ since: isNaN(since) ? this.host.time() : since, through });
    const nextRun = next < Infinity ? next : undefined;
    return { id: this.options.id, status: this.#status, lastRun, nextRun, data };
  }

  start(): void {
    // Not on workerd, where the starting request may end while the scheduler continues in another.
    this.context = isWorkerd() ? undefined : captureContext();
    this.#stopController = new AbortController();
    this.#startedAt = this.host.time();
    this.nextCheckAt = this.#startedAt;
    this.#needsStartRun = Boolean(this.options.runOnStart);
    if (isNaN(this.#record.since)) this.#record = { ...this.#record, since: this.#startedAt };
  }

  stop(): void {
    this.#stopController.abort();
  }

  /** Whether an `every` job counts from a time in the future, because the clock was set back. */
  isAheadOfClock(time: number): boolean {
    const { since, through = since } = this.#record;
    return this.options.every !== undefined && through > time + CLOCK_TOLERANCE_MS;
  }

  /** Runs the job if it is due, and sets {@link nextCheckAt}. It never rejects. */
  async process(): Promise<void> {
    const { host } = this;
    const store = this.#store;
    const { signal } = this.#stopController;
    let succeeded = false;
    let work: Promise<void> | undefined;
    const startWork = (): Promise<void> => {
      work = this.#runIfDue(signal).then((result) => {
        succeeded = result;
      });
      return work;
    };
    this.#status = "waiting";
    try {
      await (store ? store.lock(startWork, signal) : startWork());
    } catch (cause) {
      if (!signal.aborted) this.#reportFault("failed", cause);
      // The lock may fail while the job is still running. Wait for the job, or runs could overlap.
      await work?.catch(() => {});
    }
    this.#status = "idle";
    if (signal.aborted) return;
    this.nextCheckAt = succeeded ? this.timetable.next(this.#record) : host.time() + RETRY_DELAY_MS;
  }

  #reportFault(reason: Exclude<RecordFault["reason"], "unstorable">, cause: unknown): void {
    const { host, options } = this;
    const { backend } = this.#store!;
    if (reason === "failed" || reason === "slow") warnOfUnreachableBackend(backend);
    host.emit({ type: "fault", time: host.time(), id: options.id, backend, reason, cause });
  }

  /** The part of `process` that holds the lock. Returns false if the backend failed. */
  async #runIfDue(signal: AbortSignal): Promise<boolean> {
    if (this.#store) {
      const isLoaded = await this.#load(this.#store);
      if (!isLoaded) return false;
    }
    if (signal.aborted) return true;
    const { host, options } = this;
    const time = host.time();
    if (this.isAheadOfClock(time)) this.#updateRecord({ through: time });

    const due = this.timetable.next(this.#record);
    const isMissed = due < this.#startedAt || due < time - CLOCK_TOLERANCE_MS;
    const hasDueRun = due <= time && !(isMissed && options.missed === "skip");
    if (!hasDueRun) {
      this.#skip("missed");
      if (!this.#needsStartRun) return this.#save();
    }

    const scheduledAt = hasDueRun ? due : this.#startedAt;
    if (host.isQueueFull()) {
      this.#needsStartRun = false;
      this.#skip("queue-full", scheduledAt);
      return this.#save();
    }
    // Stopping aborts only the wait in the queue. A run that has started keeps its slot and lock.
    const queueWait = new AbortController();
    const abortWait = (): void => queueWait.abort();
    signal.addEventListener("abort", abortWait);
    try {
      const task = (): Promise<boolean> => {
        signal.removeEventListener("abort", abortWait);
        return this.#run(scheduledAt, hasDueRun && isMissed, signal);
      };
      return await host.queue.run(task, { signal: queueWait.signal });
    } catch (error) {
      if (queueWait.signal.aborted) return true;
      throw error;
    }
  }

  async #run(scheduledAt: number, missed: boolean, signal: AbortSignal): Promise<boolean> {
    const { host, timetable } = this;
    const store = this.#store;
    const { id } = this.options;
    const { lastRun, data } = this.#record;
    const time = host.time();
    const due = timetable.next(this.#record);
    const through = due <= time ? timetable.advanceThrough(due, time) : this.#record.through;
    // The run is recorded before it starts, so that a crash cannot make it happen twice.
    const claim = { ...this.#record, writer: this.#writer, through, lastRun: time };
    if (store) {
      const isStored = await store.write(claim);
      if (!isStored) return false;
    }
    this.#record = claim;
    this.#needsStartRun = false;
    this.#status = "running";

    const copy = store ? cloneData(data) : data;
    const context = { id, data: copy, scheduledAt, time, lastRun, missed, signal };
    const fail = (error: unknown): void =>
      host.emit({ type: "failure", time: host.time(), id, error });
    host.emit({ type: "run", time, id, scheduledAt });
    try {
      await this.options.run(context);
    } catch (error) {
      fail(error);
    }
    const storageError = store && findStorageError(context.data);
    if (storageError) fail(storageError);
    this.#updateRecord({ data: storageError ? data : context.data });
    this.#skip("overlap");
    return this.#save();
  }

  /** Marks every run that is due by now as skipped, and emits a "skip" event if there was one. */
  #skip(reason: SkipReason, scheduledAt?: number): void {
    const time = this.host.time();
    const due = this.timetable.next(this.#record);
    const isDue = due <= time;
    if (!isDue && scheduledAt === undefined) return;
    if (isDue) this.#updateRecord({ through: this.timetable.advanceThrough(due, time) });
    this.host.emit({
      type: "skip",
      time,
      id: this.options.id,
      scheduledAt: scheduledAt ?? due,
      reason,
    });
  }

  #updateRecord(fields: Partial<JobRecord>): void {
    this.#record = { ...this.#record, ...fields, writer: this.#writer };
    this.#isSaved = false;
  }

  async #save(): Promise<boolean> {
    if (!this.#store || this.#isSaved) return true;
    const isStored = await this.#store.write(this.#record);
    this.#isSaved = isStored;
    return isStored;
  }

  /** Loads the progress made by other processes. Returns false if it could not be read. */
  async #load(store: JobStore): Promise<boolean> {
    const found = await store.read();
    if (!found.ok) {
      // Fall back on the record in memory, and mark it as unsaved.
      this.#updateRecord({});
      return found.reason === "missing" || found.reason === "corrupt";
    }
    // Ignore this job's own record. It may be out of date, or claim a run whose write was never
    // confirmed and which therefore did not start.
    if (found.value.writer === this.#writer) return true;
    this.#record = found.value;
    this.#isSaved = true;
    // Processes that start together need only one run between them.
    if ((this.#record.lastRun ?? -Infinity) >= this.#startedAt) this.#needsStartRun = false;
    return true;
  }
}
