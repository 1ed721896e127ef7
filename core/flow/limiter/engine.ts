import { check } from "../../platform/check";
import { isWorkerd } from "../../platform/runtime";
import { now } from "../../platform/time";
import type { LimitGate } from "../../storage/limits-port";
import { Admission } from "./admission";
import { LimiterError } from "./error";
import type { Pacer } from "./pacer";
import { resolveSettings, spacingOf, type Settings } from "./settings";
import type { Task } from "./task";
import { Tasks } from "./tasks";
import { Timer } from "./timer";
import type { LimiterOptions, LimiterState } from "./types";

type Outcome = PromiseSettledResult<unknown>;

/** One call of `step`. */
interface Batch {
  readonly results: Promise<unknown>[];
  close(outcomes: Promise<Outcome[]>): void;
}

/** Decides when each task of a limiter starts, on one timer. */
export class Engine extends Tasks {
  /** Callers of `ready` and of `idle`. */
  readonly waiters = { ready: [] as (() => void)[], idle: [] as (() => void)[] };
  private settings: Settings;
  private paused: boolean;
  private readonly admission: Admission;
  private readonly batches: Batch[] = [];
  private isAdvancing = false;
  private isOutdated = false;
  private isBusy = false;
  /** When the limits expect to admit the next task; `Infinity` if they name no time. */
  private startAt = Infinity;
  /** When to look at the limits again. */
  private retryAt = Infinity;
  private announcedAt = -Infinity;
  private readonly timer = new Timer(() => this.advance());
  /** Tasks up to this turn have their place in the queue for good. */
  private acceptedOrder = 0;
  private exit: Engine | undefined;

  constructor(
    private given: LimiterOptions,
    gate?: LimitGate,
  ) {
    super();
    this.settings = resolveSettings(given);
    this.paused = !!given.paused;
    this.admission = new Admission(gate, () => this.advance());
  }

  get state(): LimiterState {
    const { running, paused } = this;
    const queued = this.queue.size;
    const used = this.admission.used(this.settings.rules);
    return { running, queued, used, waiting: queued > 0 && this.startAt < Infinity, paused };
  }

  /** Whether a new engine would decide just as this one. */
  get isSpent(): boolean {
    const isIdle = !this.running && !this.queue.size;
    return isIdle && this.admission.isSpent && (this.exit?.isSpent ?? true);
  }

  /** A second queue with the same rates and gap, for tasks that act some time after they start. */
  get departures(): Engine {
    return (this.exit ??= new Engine(spacingOf(this.settings.rules)));
  }

  /** The clock costs a tenth of an empty task, so it is read only when there is a `maxWait`. */
  protected get arrivalTime(): number {
    return this.settings.maxWait < Infinity ? Math.ceil(now()) : 0;
  }

  configure(changes: LimiterOptions): void {
    for (const fixed of ["backend", "name"] as const) {
      const isSame = !(fixed in changes) || changes[fixed] === this.given[fixed];
      check(isSame, fixed, "given to createLimiter, and cannot be changed");
    }
    const given = { ...this.given, ...changes };
    const wasTimed = this.settings.maxWait < Infinity;
    this.settings = resolveSettings(given);
    this.given = given;
    this.exit?.configure(spacingOf(this.settings.rules));
    if (!wasTimed && this.settings.maxWait < Infinity) {
      for (const task of this.listQueued()) task.queuedAt = this.arrivalTime;
    }
    this.expectRoom();
    if ("paused" in changes) this.setPaused(!!changes.paused);
    this.advance();
  }

  setPaused(paused: boolean): void {
    if (this.paused === paused) return;
    this.paused = paused;
    this.emit(paused ? "pause" : "resume", undefined);
    this.advance();
  }

  step(): Promise<Outcome[]> {
    return new Promise((close) => {
      check(this.paused, "the limiter", "paused before step() is called");
      this.batches.push({ results: [], close });
      this.advance();
    });
  }

  flush(): void {
    const tasks = this.listQueued().sort(
      (one, other) => other.priority - one.priority || one.order - other.order,
    );
    for (const task of tasks) {
      // A task that started earlier in this loop may have aborted or started this one.
      if (!task.level) continue;
      (task.details ??= {}).isForced = true;
      this.start(task, this.admission.force(this.settings.rules, task.weight), now());
    }
    this.exit?.flush();
    this.advance();
  }

  advance(): void {
    // Tasks and listeners call back in. Their changes are picked up by the loop already running.
    this.isOutdated = true;
    if (this.isAdvancing) return;
    this.isAdvancing = true;
    try {
      while (this.isOutdated) {
        this.isOutdated = false;
        this.isBusy ||= this.queue.size > 0;
        const time = this.startAll();
        this.admission.dropUnused();
        if (this.awaitsOnlySlots) continue;
        this.refuseExcess(time);
        this.announce(time);
        this.setTimer();
      }
    } finally {
      this.isAdvancing = false;
    }
  }

  protected acceptBehind(task: Task): boolean {
    const isBehind = task.ahead && !this.isAdvancing && this.queue.size <= this.settings.maxQueue;
    if (isBehind) this.acceptedOrder = task.order;
    return !!isBehind;
  }

  protected expectRoom(): void {
    this.admission.expectRoom();
  }

  /** Without one, no gate would say yes, and only the end of a task can change that. */
  private get hasSlot(): boolean {
    return this.running < this.settings.rules.concurrency;
  }

  /** Whether tasks wait for nothing but the end of others, with nothing to refuse, tell or time. */
  private get awaitsOnlySlots(): boolean {
    const { newest } = this.queue;
    const isTimed = this.retryAt < Infinity || this.timer.at < Infinity;
    const isAccepted = !!newest && newest.order <= this.acceptedOrder;
    return isAccepted && !isTimed && !this.hasSlot && this.settings.maxWait === Infinity;
  }

  /** Starts tasks until something holds the next one back. Returns the time of that decision. */
  private startAll(): number {
    const { queue, batches } = this;
    while (true) {
      const time = now();
      this.startAt = this.retryAt = Infinity;
      if (this.paused && !batches.length) return time;
      queue.reopenDue(time);
      const task = queue.next;
      const batch = batches[0];
      const isFull = batch && batch.results.length >= this.settings.rules.concurrency;
      if (task && !isFull && this.hasSlot && this.tryToStart(task, batch, time)) {
        // The usual end of a round, at which the clock need not be read again.
        if (!this.hasSlot && !batch && queue.size && queue.heldUntil === Infinity) return time;
        continue;
      }
      const isBatchDone = batch?.results.length ? !this.admission.question : !queue.size;
      if (batch && (isBatchDone || !this.paused)) {
        batches.shift()!.close(Promise.allSettled(batch.results));
        continue;
      }
      if (!queue.size && this.waiters.ready.length && !this.paused) this.checkReady(time);
      this.startAt = Math.min(this.startAt, queue.heldUntil);
      this.retryAt = Math.min(this.retryAt, queue.heldUntil);
      return time;
    }
  }

  /** Says whether the queue has changed, by a start, a refusal or a hold. */
  private tryToStart(task: Task, batch: Batch | undefined, time: number): boolean {
    const { admission, settings } = this;
    const { rules } = settings;
    const common = this.pacer.wait(task.weight, time);
    if (common) {
      this.startAt = this.retryAt = time + common;
      return this.refuseServerWait(task, this.pacer, common, time);
    }
    const own = task.pacer?.wait(task.weight, time);
    if (own) {
      if (!this.refuseServerWait(task, task.pacer!, own, time)) this.queue.holdNext(time + own);
      return true;
    }
    const grant = admission.ask(rules, task.weight, false, time);
    if (grant) {
      if (batch) batch.results.push(new Promise((follow) => this.start(task, grant, time, follow)));
      else this.start(task, grant, time);
      return true;
    }
    this.startAt = admission.roomAt;
    this.retryAt = admission.askAt;
    // A wait is certain only if no refund, and no slot held elsewhere, can cut it short.
    const sharesSlots =
      admission.shared && (rules.concurrency < Infinity || rules.intervalFrom === "finish");
    const isCertain = !this.running && !sharesSlots && admission.roomAt < Infinity;
    if (!isCertain || admission.roomAt <= task.queuedAt + settings.maxWait) return false;
    this.refuseWait(task, admission.roomAt - time);
    return true;
  }

  private refuseServerWait(task: Task, pacer: Pacer, wait: number, time: number): boolean {
    const { maxServerWait, maxWait } = this.settings;
    const isTooLong = wait > maxServerWait || time + wait > task.queuedAt + maxWait;
    if (!pacer.isFirm || !isTooLong) return false;
    this.refuseWait(task, wait);
    return true;
  }

  private refuseWait(task: Task, wait: number): void {
    const retryAt = wait < Infinity ? Math.ceil(Date.now() + wait) : undefined;
    this.drop(task, new LimiterError("wait-too-long", retryAt, this.admission.failure));
  }

  private checkReady(time: number): void {
    const wait = this.pacer.wait(1, time);
    if (!wait && this.admission.ask(this.settings.rules, 1, true, time) === 0) {
      for (const resolve of this.waiters.ready.splice(0)) resolve();
    } else this.retryAt = wait ? time + wait : this.admission.askAt;
  }

  /** Refuses the tasks that are past `maxQueue` or `maxWait`. */
  private refuseExcess(time: number): void {
    const { queue, admission } = this;
    const { maxQueue } = this.settings;
    // The task that a shared gate is deciding on may turn out not to wait at all.
    const room = maxQueue + (admission.question && !maxQueue ? 1 : 0);
    for (let task = queue.newest; task && queue.size > room; task = queue.newest) {
      if (task.details?.retried || task.order <= this.acceptedOrder) break;
      this.drop(task, new LimiterError("queue-full"));
    }
    if (room === maxQueue && queue.newest) this.acceptedOrder = queue.newest.order;
    while (queue.oldest && this.deadline <= time) {
      this.refuseWait(queue.oldest, this.startAt - time);
      this.isOutdated = true;
    }
  }

  /** When the oldest task has waited too long. */
  private get deadline(): number {
    const { maxWait } = this.settings;
    // With a `maxWait` of 0, a shared gate must still have the time to say yes.
    if (!maxWait && this.admission.question) return Infinity;
    return (this.queue.oldest?.queuedAt ?? Infinity) + maxWait;
  }

  private announce(time: number): void {
    const { queue, startAt } = this;
    if (queue.size) {
      // Asking again gives the same moment but for clock noise, and that is no new wait.
      if (startAt === Infinity || Math.abs(startAt - this.announcedAt) < 1) return;
      this.announcedAt = startAt;
      this.emit("wait", { delay: Math.ceil(startAt - time), queued: queue.size });
    } else if (!this.running) {
      for (const resolve of this.waiters.idle.splice(0)) resolve();
      if (!this.isBusy) return;
      this.isBusy = false;
      this.emit("idle", undefined);
    }
  }

  private setTimer(): void {
    const isAwaited = this.queue.size || this.waiters.ready.length;
    if (!isAwaited) this.admission.rest();
    const at = isAwaited ? Math.min(this.retryAt, this.deadline) : Infinity;
    // On workerd a timer ends with its request, so it belongs to the caller that it is for.
    const next = isWorkerd() && at < Infinity ? (this.queue.next ?? this.queue.oldest) : undefined;
    this.timer.set(at, next?.callerContext);
  }
}
