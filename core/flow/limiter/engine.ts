import { isWorkerd } from "../../platform/runtime";
import { now } from "../../platform/time";
import type { Grant, LimitsPort } from "../../storage/limits-port";
import { warnOfUnreachableBackend } from "../../storage/warnings";
import type { Wait } from "../pacing/wait";
import { RESET_ROUNDING_MS } from "../pacing/window-quota";
import { LimiterError, serverRefusesError } from "./error";
import { Gates } from "./gates";
import { checkSameBackend, resolveSettings, spacingSettings, type Settings } from "./settings";
import type { Task } from "./task";
import { TaskRunner } from "./task-runner";
import { Timer } from "./timer";
import type { LimiterOptions, LimiterState } from "./types";

/** The tasks started by one call of `step`. */
interface StepBatch {
  readonly results: Promise<unknown>[];
  resolve(outcomes: Promise<PromiseSettledResult<unknown>[]>): void;
}

/** Decides when each task of a limiter starts. Every change ends in a call of `processQueue`. */
export class LimiterEngine extends TaskRunner {
  /** Resolves the pending calls of `ready()` and `idle()`. */
  readonly waiters = { ready: [] as (() => void)[], idle: [] as (() => void)[] };
  #settings: Settings;
  #paused: boolean;
  readonly #gates: Gates;
  readonly #stepBatches: StepBatch[] = [];
  #isProcessing = false;
  #needsProcessing = false;
  #hadTasksSinceIdle = false;
  /** When the next task is expected to start, or `Infinity` if that is unknown. */
  #nextStartAt = Infinity;
  /** When to check the limits again. */
  #nextCheckAt = Infinity;
  /** The `nextStartAt` of the last "wait" event. */
  #emittedStartAt = -Infinity;
  readonly #timer = new Timer(() => this.processQueue());
  /** Tasks up to this `order` have passed the `maxQueue` check, and are not checked again. */
  #acceptedOrder = 0;
  /** A quota resets by then, just past the `maxWait` of a task that waits for it. */
  #graceUntil = 0;
  #spacer: LimiterEngine | undefined;

  /** @param port Shares the limits under `options.name`. */
  constructor(
    public options: LimiterOptions,
    port?: LimitsPort,
  ) {
    super();
    this.#settings = resolveSettings(options);
    this.#paused = Boolean(options.paused);
    this.#gates = new Gates(this, options.name, port);
  }

  get state(): LimiterState {
    const { running } = this;
    const paused = this.#paused;
    const queued = this.queue.size;
    const used = this.#gates.main.weightUsed(this.#settings.rules);
    return { running, queued, used, waiting: queued > 0 && this.#nextStartAt < Infinity, paused };
  }

  /** Which of its own settings holds the queue. */
  get waitReason(): "paused" | "concurrency" | "rate" | "backend" {
    if (this.#paused) return "paused";
    const { pendingRequest, failure, availableAt } = this.#gates.blocker;
    if (pendingRequest || failure) return "backend";
    return this.#hasFreeSlot && availableAt < Infinity ? "rate" : "concurrency";
  }

  /** Whether a new engine would behave exactly like this one. */
  get canEvict(): boolean {
    const isIdle = !this.running && !this.queue.size;
    return isIdle && this.#gates.canEvict && (this.#spacer?.canEvict ?? true);
  }

  /**
   * A second engine with the same rates and interval, for tasks that send long after they start.
   */
  getSpacer(): LimiterEngine {
    this.#spacer ??= new LimiterEngine(spacingSettings(this.#settings.rules));
    return this.#spacer;
  }

  /** Reading the clock costs a tenth of an empty task, so it is skipped without a `maxWait`. */
  protected get arrivalTime(): number {
    return this.#settings.maxWait < Infinity ? Math.ceil(now()) : 0;
  }

  configure(changes: LimiterOptions): void {
    checkSameBackend(this.options, changes);
    const options = { ...this.options, ...changes };
    const hadMaxWait = this.#settings.maxWait < Infinity;
    this.#settings = resolveSettings(options);
    this.options = options;
    this.#spacer?.configure(spacingSettings(this.#settings.rules));
    if (!hadMaxWait && this.#settings.maxWait < Infinity) {
      // These tasks have no arrival time yet, so their wait counts from now.
      for (const task of this.listQueued()) task.queuedAt = this.arrivalTime;
    }
    this.onCapacityFreed();
    if ("paused" in changes) this.setPaused(Boolean(changes.paused));
    this.processQueue();
  }

  setPaused(paused: boolean): void {
    if (this.#paused === paused) return;
    this.#paused = paused;
    this.emit(paused ? "pause" : "resume", undefined);
    this.processQueue();
  }

  step(): Promise<PromiseSettledResult<unknown>[]> {
    return new Promise((resolve) => {
      if (!this.#paused) {
        throw new TypeError("Headgate: step() needs a paused limiter. Call pause() first.");
      }
      this.#stepBatches.push({ results: [], resolve });
      this.processQueue();
    });
  }

  flush(): void {
    const tasks = this.listQueued().sort((a, b) => b.priority - a.priority || a.order - b.order);
    for (const task of tasks) {
      // A task that started earlier in this loop may have aborted or started this one.
      if (!task.level) continue;
      task.details ??= {};
      task.details.isFlushed = true;
      this.start(task, this.#gates.force(task, this.#settings), now());
    }
    this.#spacer?.flush();
    this.processQueue();
  }

  processQueue(): void {
    // Tasks and listeners can call this re-entrantly. The running loop then makes another pass.
    this.#needsProcessing = true;
    if (this.#isProcessing) return;
    this.#isProcessing = true;
    try {
      while (this.#needsProcessing) {
        this.#needsProcessing = false;
        if (this.queue.size > 0) this.#hadTasksSinceIdle = true;
        const time = this.#startTasks();
        this.#gates.cancelUnclaimedGrants();
        if (!this.queue.size) this.learned?.cancelNext();
        if (this.#isOnlyWaitingForSlots) continue;
        this.#enforceMaxQueue();
        this.#enforceMaxWait(time);
        if (this.queue.size) this.#notifyWait(time);
        else if (!this.running) this.#notifyIdle();
        this.#updateTimer();
      }
    } finally {
      this.#isProcessing = false;
    }
  }

  reportFault(cause: unknown): void {
    const backend = this.options.backend!.name;
    warnOfUnreachableBackend(backend);
    this.emit("fault", { backend, cause });
  }

  /** A task behind another of the same priority cannot change what starts next. */
  protected tryAcceptWithoutProcessing(task: Task): boolean {
    if (!task.ahead || this.#isProcessing || this.queue.size > this.#settings.maxQueue)
      return false;
    this.#acceptedOrder = Math.max(this.#acceptedOrder, task.order);
    return true;
  }

  protected onCapacityFreed(): void {
    this.#gates.invalidateRefusals();
  }

  /** Without a free slot every gate would refuse, so there is no need to ask one. */
  get #hasFreeSlot(): boolean {
    return this.running < this.#settings.rules.concurrency;
  }

  /** The fast path: tasks wait only for a slot, so there is nothing to reject, emit or time. */
  get #isOnlyWaitingForSlots(): boolean {
    const { newest } = this.queue;
    const needsTimer = this.#nextCheckAt < Infinity || this.#timer.firesAt < Infinity;
    const areAllAccepted = newest !== undefined && newest.order <= this.#acceptedOrder;
    return (
      areAllAccepted && !needsTimer && !this.#hasFreeSlot && this.#settings.maxWait === Infinity
    );
  }

  /** Starts tasks until the next one has to wait. Returns the time of that last decision. */
  #startTasks(): number {
    const { queue } = this;
    const stepBatches = this.#stepBatches;
    while (true) {
      const time = now();
      this.#nextStartAt = Infinity;
      this.#nextCheckAt = Infinity;
      const batch = stepBatches[0];
      if (this.#paused && !batch) return time;
      queue.unblockDue(time);

      if (this.#processNextTask(batch, time)) {
        // The common case: the last slot is taken. Returning now saves reading the clock again.
        const isSaturated = !this.#hasFreeSlot && queue.size > 0;
        if (isSaturated && !batch && queue.nextUnblockAt === Infinity) return time;
        continue;
      }
      if (batch && this.#isBatchComplete(batch)) {
        stepBatches.shift()!.resolve(Promise.allSettled(batch.results));
        continue;
      }
      if (!queue.size && this.waiters.ready.length && !this.#paused) this.#notifyIfReady(time);
      this.#nextStartAt = Math.min(this.#nextStartAt, queue.nextUnblockAt);
      this.#nextCheckAt = Math.min(this.#nextCheckAt, queue.nextUnblockAt);
      return time;
    }
  }

  /** A step waits for its first task, and after that only for a reply from the shared gate. */
  #isBatchComplete(batch: StepBatch): boolean {
    if (!this.#paused) return true;
    return batch.results.length ? !this.#gates.blocker.pendingRequest : !this.queue.size;
  }

  /** Tries to start, reject or block the next task. Returns whether the queue changed. */
  #processNextTask(batch: StepBatch | undefined, time: number): boolean {
    const settings = this.#settings;
    const task = this.queue.next;
    if (!task || !this.#hasFreeSlot) return false;
    if (batch && batch.results.length >= settings.rules.concurrency) return false;

    // What the limiter itself has learned delays every task.
    const limiterWait = this.learned?.getWait(task.details?.cost, time);
    if (limiterWait) {
      this.#nextStartAt = time + Math.ceil(limiterWait.delay);
      this.#nextCheckAt = this.#nextStartAt;
      return this.#rejectIfServerWaitTooLong(task, limiterWait, time);
    }
    // What a request waits for delays only the tasks of its partition.
    const { call } = task;
    if (call && this.queue.moveTo(task, call.partition)) return true;
    const callWait = call?.getWait(time);
    if (callWait) {
      const isRejected = this.#rejectIfServerWaitTooLong(task, callWait, time);
      if (!isRejected) this.queue.block(task, time + Math.ceil(callWait.delay));
      return true;
    }
    const grant = this.#gates.tryAdmit(task, settings, time);
    if (grant) {
      if (batch) this.#startInBatch(task, grant, time, batch);
      else this.start(task, grant, time);
      return true;
    }
    this.#nextStartAt = this.#gates.blocker.availableAt;
    this.#nextCheckAt = this.#gates.blocker.retryAt;
    return this.#rejectIfLimitWaitTooLong(task, settings, time);
  }

  #startInBatch(task: Task, grant: Grant, time: number, batch: StepBatch): void {
    batch.results.push(new Promise((resolve) => this.start(task, grant, time, resolve)));
  }

  /**
   * Rejects `task` early if the limits are sure to delay it past `maxWait`. Returns whether it did.
   */
  #rejectIfLimitWaitTooLong(task: Task, { rules, maxWait }: Settings, time: number): boolean {
    const { sharedGate, availableAt } = this.#gates.blocker;
    // A refund from a running task, or a release in another process, could shorten the wait.
    const sharesSlots =
      sharedGate && (rules.concurrency < Infinity || rules.intervalFrom === "finish");
    const isCertain = !this.running && !sharesSlots && availableAt < Infinity;
    if (!isCertain || availableAt <= task.queuedAt + maxWait) return false;
    this.#rejectWaitTooLong(task, availableAt - time);
    return true;
  }

  /**
   * Rejects `task` if the server asks for a longer wait than is allowed. Returns whether it did.
   */
  #rejectIfServerWaitTooLong(task: Task, wait: Wait, time: number): boolean {
    const { maxServerWait, maxWait } = this.#settings;
    const { delay, required = 0 } = wait;
    // Who allows less than a second does not mean to wait for a reset at all.
    const grace = maxWait < RESET_ROUNDING_MS ? 0 : (wait.grace ?? 0);
    if (wait.isHopeless) {
      const retryAt = delay < Infinity ? Math.ceil(Date.now() + Math.max(0, delay)) : undefined;
      this.reject(task, serverRefusesError(retryAt));
      return true;
    }
    const deadline = task.queuedAt + maxWait;
    const excess = Math.max(required - maxServerWait, time + required - deadline);
    if (required > 0 && excess > grace) {
      this.#rejectWaitTooLong(task, delay);
      return true;
    }
    if (required > 0 && time + required > deadline) this.#graceUntil = time + Math.ceil(required);
    return false;
  }

  #rejectWaitTooLong(task: Task, wait: number): void {
    const retryAt = wait < Infinity ? Math.ceil(Date.now() + wait) : undefined;
    this.reject(task, new LimiterError("wait-too-long", retryAt, this.#gates.blocker.failure));
  }

  /** Rejects the newest tasks until the queue fits. Retries and accepted tasks are exempt. */
  #enforceMaxQueue(): void {
    const { queue } = this;
    const { maxQueue } = this.#settings;
    // With a `maxQueue` of 0, keep the task that a shared gate is deciding on: it may not wait.
    const isAwaitingGate = maxQueue === 0 && this.#isAwaitingBackend;
    const capacity = isAwaitingGate ? 1 : maxQueue;
    while (queue.newest && queue.size > capacity) {
      const task = queue.newest;
      const isRepeat = task.details?.retryCount || task.details?.isRepeat;
      if (isRepeat || task.order <= this.#acceptedOrder) break;
      this.reject(task, new LimiterError("queue-full"));
    }
    if (!isAwaitingGate && queue.newest) {
      this.#acceptedOrder = Math.max(this.#acceptedOrder, queue.newest.order);
    }
  }

  #enforceMaxWait(time: number): void {
    while (this.queue.oldest && this.#oldestDeadline <= time) {
      this.#rejectWaitTooLong(this.queue.oldest, this.#nextStartAt - time);
      this.#needsProcessing = true;
    }
  }

  /** When the oldest task reaches `maxWait`. */
  get #oldestDeadline(): number {
    const { maxWait } = this.#settings;
    // With a `maxWait` of 0, a shared gate must still get the time to reply.
    if (maxWait === 0 && this.#isAwaitingBackend) return Infinity;
    return Math.max((this.queue.oldest?.queuedAt ?? Infinity) + maxWait, this.#graceUntil);
  }

  get #isAwaitingBackend(): boolean {
    const reason = this.queue.oldest?.call?.waitReason ?? this.learned?.waitReason;
    return this.#gates.blocker.pendingRequest !== undefined || reason === "backend";
  }

  /** Resolves `ready()` if a task of weight 1 could start now, and else sets the next check. */
  #notifyIfReady(time: number): void {
    const wait = this.learned?.peek(undefined, time);
    if (wait) {
      this.#nextCheckAt = time + Math.ceil(wait.delay);
      return;
    }
    const wouldAdmit = this.#gates.main.tryAdmit(this.#settings.rules, 1, true, time) === 0;
    if (wouldAdmit) {
      for (const resolve of this.waiters.ready.splice(0)) resolve();
    } else {
      this.#nextCheckAt = this.#gates.main.retryAt;
    }
  }

  #notifyWait(time: number): void {
    const nextStartAt = this.#nextStartAt;
    // Each check computes the same start time, up to clock noise. Emit it only once.
    if (nextStartAt === Infinity || Math.abs(nextStartAt - this.#emittedStartAt) < 1) return;
    this.#emittedStartAt = nextStartAt;
    this.emit("wait", { delay: Math.ceil(nextStartAt - time), queued: this.queue.size });
  }

  #notifyIdle(): void {
    for (const resolve of this.waiters.idle.splice(0)) resolve();
    if (!this.#hadTasksSinceIdle) return;
    this.#hadTasksSinceIdle = false;
    this.emit("idle", undefined);
  }

  #updateTimer(): void {
    const { queue } = this;
    const hasWaiters = queue.size > 0 || this.waiters.ready.length > 0;
    if (!hasWaiters) this.#gates.stopWatching();
    const firesAt = hasWaiters ? Math.min(this.#nextCheckAt, this.#oldestDeadline) : Infinity;
    // On workerd a timer ends with its request, so set it in the request of the task it is for.
    const owner = isWorkerd() && firesAt < Infinity ? (queue.next ?? queue.oldest) : undefined;
    this.#timer.set(firesAt, owner?.callerContext);
  }
}
