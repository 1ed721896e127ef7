import type { Awaitable } from "../platform/awaitable";
import { now, sleep, startTimer } from "../platform/time";
import { ignoreAborts } from "./limiter/callers";
import type { LimiterEngine } from "./limiter/engine";
import type { Task } from "./limiter/task";
import type { LimiterEvents, TaskContext } from "./limiter/types";
import { PAUSES } from "./pacing/backpressure";
import type { ResponseInfo } from "./pacing/cached-responses";
import type { Cost, LearnFunction } from "./pacing/learn";
import type { PacedCall } from "./pacing/paced-call";
import type { HandledRefusal } from "./pacing/pacer";
import type { CallDescription } from "./pacing/pacers";
import { callLearn, createReport, type CallOutcome, type LimitReport } from "./pacing/report";
import { statusOf, type PacerStatus } from "./pacing/status";
import type { Ticket } from "./pacing/ticket";
import type { WaitReason } from "./pacing/wait";
import { watchStreamEnd } from "./stream-end";

/** With more tasks queued than this, an adaptive rejection counts as a failure towards an outage. */
const LONG_QUEUE_SIZE = 50;
/** A call ends with this many refusals, even while other calls succeed. */
const MAX_REFUSALS = 10;
/** From this many refusals or pauses on, the call may be to blame, so others go first. */
const SUSPECT_AFTER = 3;
/** Milliseconds for which a refused attempt still listens to a backend that has yet to answer. */
const FAULT_WAIT_MS = 10_000;

type QueueReason = WaitReason | "concurrency" | "rate" | "paused";

/** What the attempts of one request limiter share. */
export interface AttemptHost {
  /** Not set if nothing is learned. */
  readonly createCall: ((call: CallDescription) => PacedCall) | undefined;
  readonly learn: LearnFunction | undefined;
  readonly isFromCache: (response: ResponseInfo) => boolean;
  readonly holdsStreams: boolean;
  /** The repeats that wait at the front of a queue. */
  readonly queuedRepeats: Map<Task, LimiterEngine>;
}

/** What the next attempt of a refused call takes over. */
export interface Repeat {
  /** Its attempts so far. */
  readonly refused: readonly Ticket[];
  /** How many of those refusals were down to the call itself. It then waits outside the queue. */
  readonly ownFaults: number;
  /** Its place in the queue, unless it goes last. */
  readonly place: number | undefined;
  /** What the server said that it needs. */
  readonly cost: Cost | undefined;
  /** When the server's wait ends, as a reading of `now`. */
  readonly notBefore: number;
}

/** What a limiter needs to know about one attempt. */
export interface AttemptDescription extends CallDescription {
  /** Set it if a cache may serve the request, so that cached quotas are ignored. */
  readonly url?: string | undefined;
  readonly priority?: number | undefined;
  readonly weight?: number | undefined;
  /** Aborts the wait. Once the request has started, the sender must handle the signal. */
  readonly signal?: AbortSignal | undefined;
  readonly repeat?: Repeat | undefined;
}

/** An attempt that the server turned down for a limit. */
export interface RateLimited {
  /** Whether the server is sure not to have acted. After a 503 it is not. */
  readonly isDeclined: boolean;
  /** Whether the server said that a repeat is pointless. */
  readonly isFinal: boolean;
  /** Milliseconds until the server will take the call, if it said so. */
  readonly wait: number | undefined;
  /** What to begin the next attempt with, or `undefined` if another would be pointless. */
  prepareRepeat(): Repeat | undefined;
}

/** What the limiter made of a response. */
export interface Verdict {
  readonly rateLimited?: RateLimited | undefined;
  /** The `learn` function threw, so the response may be a refusal that went unnoticed. */
  readonly hasLearnFailed?: boolean;
}

/** Reports how a request ended. `"overload"` means that adaptive rejection did not send it. */
export type Report = (outcome: CallOutcome | "overload") => Verdict;

/** One attempt's way through its limiter. */
export class LimitedAttempt {
  #call: PacedCall | undefined;
  #task: Task | undefined;
  #refundSpacer: (() => void) | undefined;
  #streamEnded: Promise<void> | undefined;

  constructor(
    private readonly host: AttemptHost,
    private readonly engine: LimiterEngine,
    private readonly description: AttemptDescription,
  ) {}

  /**
   * Queues the request, and calls `send` when the limits allow. Call it once, before any `await`.
   * `send` must call `report` as soon as the outcome is known. A request that ends without a report
   * never reached the network, so its weight is refunded.
   * @returns The result of `send`. If unsent, it rejects with a `LimiterError` or the abort reason.
   */
  run<Value>(send: (report: Report) => Promise<Value>): Promise<Value> {
    if (!this.host.holdsStreams) return this.#submit((context) => this.#sendWith(send, context));
    return new Promise((resolve, reject) => {
      const work = async (context: TaskContext): Promise<Value> => {
        const value = await this.#sendWith(send, context);
        if (this.#streamEnded) resolve(value);
        await this.#streamEnded;
        return value;
      };
      this.#submit(work).then(resolve, reject);
    });
  }

  /** The stream to hand on. With `holdUntil: "body"`, the slot is kept until it ends. */
  holdFor<Chunk>(body: ReadableStream<Chunk>): ReadableStream<Chunk> {
    if (!this.host.holdsStreams || body.locked) return body;
    const { stream, ended } = watchStreamEnd(body);
    this.#streamEnded = ended;
    return stream;
  }

  /**
   * Applies the rates and the interval again, to the times at which requests are really sent. Call
   * it inside `run`, just before sending, if anything was awaited in between. Otherwise requests
   * that started at intervals could all be sent together.
   * @returns The result of `send`. If unsent, it rejects with the abort reason.
   */
  async sendSpaced<Value>(send: () => Awaitable<Value>): Promise<Value> {
    const { weight, signal } = this.description;
    const spacer = this.engine.getSpacer();
    const work = ({ refund }: TaskContext): Awaitable<Value> => {
      ignoreAborts(sendTask);
      this.#refundSpacer = refund;
      return send();
    };
    const sendTask = spacer.prepare(work, { priority: this.#task!.priority, weight, signal });
    const result = spacer.submit(sendTask, signal) as Promise<Value>;
    if (this.#task!.details?.isFlushed) spacer.flush();
    return result;
  }

  /**
   * Calls `listener` at the next fault of the limiter's backend, if it has one.
   * @returns A function to call when the attempt leaves the queue.
   */
  onFault(
    listener: (fault: LimiterEvents["fault"]) => void,
  ): ((isRefused: boolean) => void) | undefined {
    const { engine } = this;
    if (!engine.options.backend) return undefined;
    let isReported = false;
    const stop = engine.on("fault", (fault) => {
      isReported = true;
      stop();
      listener(fault);
    });
    return (isRefused) => {
      // A short `maxWait` ends before a silent backend times out.
      const mayFollow = isRefused && !isReported && engine.waitReason === "backend";
      if (mayFollow) startTimer(stop, FAULT_WAIT_MS, true);
      else stop();
    };
  }

  /** Raises the request's priority while it is queued. */
  raise(priority: number): void {
    const hasMoved = this.#task && this.engine.queue.raise(this.#task, priority);
    if (hasMoved) this.engine.processQueue();
  }

  /** The current load of its limiter, and what has been learned from the server. */
  status(): PacerStatus & { readonly running: number; readonly queued: number } {
    const { engine } = this;
    const call = this.#call;
    const learned = call ? statusOf(call.pacer, call.route) : { held: false };
    return { running: engine.running, queued: engine.queue.size, ...learned };
  }

  /** Why it is waiting, or why the calls ahead of it are. */
  get waitReason(): QueueReason {
    const { engine } = this;
    const call = this.#call;
    const learned = call && !call.ticket ? call.pacer.getWait(call, now())?.reason : undefined;
    return learned ?? call?.waitReason ?? engine.waitReason;
  }

  /** What it last waited for, as it starts. `first` is its `waitReason` when it was queued. */
  lastWaitReason(first: QueueReason): QueueReason {
    const learned = this.#call?.lastWaitReason;
    if (learned || first === "rate" || first === "paused") return learned ?? first;
    // It was never held at the head of the queue, and has taken the last slot.
    return this.engine.running >= (this.engine.options.concurrency ?? Infinity)
      ? "concurrency"
      : first;
  }

  /** Whether this limiter will deal with a response of `status`, so that it is no sign of an outage. */
  handles(status: number): boolean {
    const call = this.#call;
    if (!call) return false;
    return status === 503 ? call.pacer.mayBeLimited(call.route) : status === 429 || status === 529;
  }

  async #submit<Value>(work: (context: TaskContext) => Promise<Value>): Promise<Value> {
    const { engine, host, description } = this;
    const { priority, weight, signal, repeat } = description;
    if (repeat?.ownFaults) await sleep(repeat.notBefore - now(), signal);
    const task = engine.prepare(work, { priority, weight, signal, cost: description.cost });
    task.details ??= {};
    const { details } = task;
    this.#task = task;
    const cost = repeat?.cost ? { ...repeat.cost, ...details.cost } : details.cost;
    this.#call = host.createCall?.({ ...description, cost });
    Object.assign(details, { call: this.#call, place: repeat?.place, isRepeat: !!repeat });
    if (!repeat) return engine.submit(task, signal) as Promise<Value>;
    if (this.#call) this.#call.notBefore = repeat.notBefore;
    host.queuedRepeats.set(task, engine);
    try {
      return (await engine.submit(task, signal)) as Value;
    } finally {
      host.queuedRepeats.delete(task);
    }
  }

  async #sendWith<Value>(
    send: (report: Report) => Promise<Value>,
    { refund }: TaskContext,
  ): Promise<Value> {
    ignoreAborts(this.#task!);
    const startedAt = now();
    let isReported = false;
    const report = (outcome?: CallOutcome | "overload"): Verdict => {
      if (isReported) return {};
      isReported = true;
      if (outcome && outcome !== "overload") return this.#recordSent(outcome, startedAt);
      this.#recordUnsent(outcome === "overload", refund);
      return {};
    };
    try {
      return await send(report);
    } finally {
      report();
    }
  }

  #recordSent(outcome: CallOutcome, startedAt: number): Verdict {
    const { host } = this;
    const call = this.#call;
    if (!call) return {};
    const { url } = this.description;
    const { status = 0, headers, data } = outcome;
    let hasLearnFailed = false;
    const onError = (error: unknown): void => {
      hasLearnFailed = true;
      console.error(error);
    };
    const info = host.learn && headers && callLearn(host.learn, { status, headers, data }, onError);
    const fresh = createReport(outcome, info);
    // A cached response has the quota from when it was first fetched.
    const duration = now() - startedAt;
    const isCached = url && headers && host.isFromCache({ url, status, headers, duration });
    const report = isCached ? { ...fresh, quotas: [] } : fresh;
    const isOwnFault = this.#isOwnFault(call, report);
    const refusal = call.learn(isOwnFault ? { ...report, outcome: "unknown" } : report);
    this.engine.processQueue();
    if (isOwnFault) return { hasLearnFailed, rateLimited: this.#toOwnFault(call) };
    return { hasLearnFailed, rateLimited: refusal && this.#toRateLimited(refusal, report) };
  }

  #recordUnsent(isOverload: boolean, refund: () => void): void {
    // Adaptive rejections are instant and make more of them likely, so they would fail a whole
    // queue at once. Counting them as failures holds the queue instead.
    const isLongQueue = this.engine.queue.size > LONG_QUEUE_SIZE;
    if (isOverload && isLongQueue) this.#call?.pacer.outage?.recordFailure(now());
    this.#call?.end();
    this.#refundSpacer?.();
    refund();
  }

  #isOwnFault({ pacer, route }: PacedCall, { outcome, wait, isFinal }: LimitReport): boolean {
    if (outcome !== "rate-limited" || wait !== undefined || isFinal) return false;
    const { repeat } = this.description;
    return Boolean(repeat?.ownFaults) || pacer.blameCall(route, repeat?.refused ?? []);
  }

  /** Such a call takes the usual pauses alone, and the others go on. */
  #toOwnFault(call: PacedCall): RateLimited {
    const { refused: earlier = [], ownFaults = 0, cost } = this.description.repeat ?? {};
    const refused = [...earlier, call.ticket!];
    const seconds = PAUSES.limit[ownFaults];
    const prepareRepeat = (): Repeat | undefined => {
      if (seconds === undefined || refused.length >= MAX_REFUSALS) return undefined;
      const notBefore = now() + seconds * 1000;
      return { refused, ownFaults: ownFaults + 1, place: undefined, notBefore, cost };
    };
    return { isDeclined: true, isFinal: false, wait: undefined, prepareRepeat };
  }

  #toRateLimited(refusal: HandledRefusal, report: LimitReport): RateLimited {
    const { refused: earlier = [] } = this.description.repeat ?? {};
    const refused = [...earlier, this.#call!.ticket!];
    const refusals = refused.length;
    const notBefore = now() + (report.wait ?? 0);
    const prepareRepeat = (): Repeat | undefined => {
      if (refusals >= MAX_REFUSALS || !refusal.prepareRepeat()) return undefined;
      const { pauseCount } = refusal.backpressure;
      if (pauseCount >= SUSPECT_AFTER) this.#sendRepeatsToBack();
      const isSuspect = Math.max(refusals, pauseCount) >= SUSPECT_AFTER;
      const amounts = Object.entries(report.cost ?? {}).filter(([, amount]) => amount > 0);
      const place = isSuspect ? undefined : this.#task!.order;
      return { refused, ownFaults: 0, place, notBefore, cost: Object.fromEntries(amounts) };
    };
    const isDeclined = report.outcome === "rate-limited";
    return { isDeclined, isFinal: Boolean(report.isFinal), wait: refusal.wait, prepareRepeat };
  }

  /** Lets a call that has not been refused yet show whether the server refuses everything. */
  #sendRepeatsToBack(): void {
    for (const [task, engine] of this.host.queuedRepeats) {
      if (task.call?.pacer !== this.#call!.pacer) continue;
      engine.queue.moveToBack(task);
      this.host.queuedRepeats.delete(task);
    }
  }
}
