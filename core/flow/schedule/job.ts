import { captureContext, type AsyncContext } from "../../platform/async-context";
import { createAlias } from "../../platform/key";
import { isWorkerd } from "../../platform/runtime";
import type { Limiter } from "../limiter/types";
import { findUnstorable, type JobRecord, type Ledger, type OpenLedger } from "./ledger";
import type { Timetable } from "./timetable";
import type { JobOptions, JobState, SchedulerEvent } from "./types";

/** A run this many milliseconds late was missed, and a clock this far behind was set back. */
export const LEEWAY = 60_000;
/** Milliseconds before a job asks a failing backend again. */
const RETRY = 1000;

/** What a job needs from its scheduler. */
export interface JobHost {
  /** Epoch milliseconds, real or virtual. */
  time(): number;
  emit(event: SchedulerEvent): void;
  readonly queue: Limiter;
  /** Whether a further run would be one too many in the queue. */
  isFull(): boolean;
  readonly openLedger?: OpenLedger;
}

type SkipReason = Extract<SchedulerEvent, { type: "skip" }>["reason"];

/** One job's progress, and the steps of its turns. */
export class Job {
  /** When {@link turn} should next be called. */
  wakeAt = Infinity;
  /** That of whoever started it. One timer serves all jobs, and may be anyone's. */
  context: AsyncContext | undefined;
  private status: JobState["status"] = "idle";
  private readonly ledger?: Ledger;
  private readonly writer = createAlias();
  /** Its `since` is `NaN` until the job first starts. */
  private record: JobRecord;
  private isSaved = false;
  private startedAt = 0;
  private owesStartRun = false;
  private stopping = new AbortController();

  constructor(
    readonly options: JobOptions,
    readonly timetable: Timetable,
    private readonly host: JobHost,
  ) {
    const { id, data } = options;
    this.record = { writer: this.writer, since: NaN, data };
    this.ledger = host.openLedger?.(id, ({ reason, cause }) => {
      if (reason !== "unstorable")
        host.emit({ type: "fault", time: host.time(), id, reason, cause });
    });
  }

  get state(): JobState {
    const { since, through, lastRun, data } = this.record;
    const next = this.timetable.next({ since: isNaN(since) ? this.host.time() : since, through });
    const nextRun = next < Infinity ? next : undefined;
    return { id: this.options.id, status: this.status, lastRun, nextRun, data };
  }

  start(): void {
    // On workerd, that request may end while the scheduler goes on in another.
    this.context = isWorkerd() ? undefined : captureContext();
    this.stopping = new AbortController();
    this.wakeAt = this.startedAt = this.host.time();
    this.owesStartRun = !!this.options.runOnStart;
    if (isNaN(this.record.since)) this.record = { ...this.record, since: this.startedAt };
  }

  stop(): void {
    this.stopping.abort();
  }

  /** Whether an interval counts from a time that the clock has since been set back before. */
  isAhead(time: number): boolean {
    const { since, through = since } = this.record;
    return this.options.every !== undefined && through > time + LEEWAY;
  }

  /** Runs the job if it is due, and sets {@link wakeAt}. It never rejects. */
  async turn(): Promise<void> {
    const { host, ledger } = this;
    const { signal } = this.stopping;
    let done = false;
    let steps: Promise<void> | undefined;
    const begin = (): Promise<void> =>
      (steps = this.step(signal).then((outcome) => void (done = outcome)));
    this.status = "waiting";
    try {
      await (ledger ? ledger.lock(begin, signal) : begin());
    } catch (cause) {
      const fault = { id: this.options.id, reason: "failed", cause } as const;
      if (!signal.aborted) host.emit({ type: "fault", time: host.time(), ...fault });
      // A lock that gives way early must not end the turn while the job still runs.
      await steps?.catch(() => {});
    }
    this.status = "idle";
    if (!signal.aborted)
      this.wakeAt = done ? this.timetable.next(this.record) : host.time() + RETRY;
  }

  /** The part of a turn that holds the lock. Answers false if the backend got in the way. */
  private async step(signal: AbortSignal): Promise<boolean> {
    if (this.ledger && !(await this.load(this.ledger))) return false;
    if (signal.aborted) return true;
    const { host, options } = this;
    const time = host.time();
    if (this.isAhead(time)) this.change({ through: time });

    const due = this.timetable.next(this.record);
    const missed = due < this.startedAt || due < time - LEEWAY;
    const runs = due <= time && !(missed && options.missed === "skip");
    if (!runs) this.skip("missed");
    if (!runs && !this.owesStartRun) return this.save();

    const scheduledAt = runs ? due : this.startedAt;
    if (host.isFull()) {
      this.owesStartRun = false;
      this.skip("queue-full", scheduledAt);
      return this.save();
    }
    // Only the wait may be cut short: a run that has begun keeps its slot and its lock.
    const waiting = new AbortController();
    const leave = (): void => waiting.abort();
    signal.addEventListener("abort", leave);
    try {
      const run = (): Promise<boolean> => {
        signal.removeEventListener("abort", leave);
        return this.run(scheduledAt, runs && missed, signal);
      };
      return await host.queue.run(run, { signal: waiting.signal });
    } catch (error) {
      if (waiting.signal.aborted) return true;
      throw error;
    }
  }

  private async run(scheduledAt: number, missed: boolean, signal: AbortSignal): Promise<boolean> {
    const { host, ledger, timetable } = this;
    const { id } = this.options;
    const { lastRun, data } = this.record;
    const time = host.time();
    const due = timetable.next(this.record);
    const through = due <= time ? timetable.cover(due, time) : this.record.through;
    // The claim is stored first, so that a crash cannot make the run happen twice.
    const claim = { ...this.record, writer: this.writer, through, lastRun: time };
    if (ledger && !(await ledger.write(claim))) return false;
    this.record = claim;
    this.owesStartRun = false;
    this.status = "running";

    const copy = ledger ? structuredClone(data) : data;
    const context = { id, data: copy, scheduledAt, time, lastRun, missed, signal };
    const fail = (error: unknown): void =>
      host.emit({ type: "failure", time: host.time(), id, error });
    host.emit({ type: "run", time, id, scheduledAt });
    try {
      await this.options.run(context);
    } catch (error) {
      fail(error);
    }
    const unstorable = ledger && findUnstorable(context.data);
    if (unstorable) fail(unstorable);
    this.change({ data: unstorable ? data : context.data });
    this.skip("overlap");
    return this.save();
  }

  /** Passes over every run that is due by now, and reports that. */
  private skip(reason: SkipReason, scheduledAt?: number): void {
    const time = this.host.time();
    const due = this.timetable.next(this.record);
    if (due <= time) this.change({ through: this.timetable.cover(due, time) });
    else if (scheduledAt === undefined) return;
    this.host.emit({
      type: "skip",
      time,
      id: this.options.id,
      scheduledAt: scheduledAt ?? due,
      reason,
    });
  }

  private change(fields: Partial<JobRecord>): void {
    this.record = { ...this.record, ...fields, writer: this.writer };
    this.isSaved = false;
  }

  private async save(): Promise<boolean> {
    return !this.ledger || (this.isSaved ||= await this.ledger.write(this.record));
  }

  /** Takes on what other processes have done. Answers false if that cannot be known. */
  private async load(ledger: Ledger): Promise<boolean> {
    const found = await ledger.read();
    if (!found.ok) {
      // What this process remembers is then the best there is.
      this.change({});
      return found.reason === "missing" || found.reason === "corrupt";
    }
    // Its own record may be behind, or hold a claim whose write was never confirmed.
    if (found.value.writer === this.writer) return true;
    this.record = found.value;
    this.isSaved = true;
    // Processes that start together need only one run between them.
    if ((this.record.lastRun ?? -Infinity) >= this.startedAt) this.owesStartRun = false;
    return true;
  }
}
