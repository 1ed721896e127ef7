import { throwIfAborted } from "../../platform/abort";
import { captureContext } from "../../platform/async-context";
import { check, checkListener } from "../../platform/check";
import { watchIncomingRequest } from "../../platform/heartbeat";
import { listen, notifyAll } from "../../platform/listeners";
import { isWorkerd } from "../../platform/runtime";
import type { Grant } from "../../storage/limits-port";
import { amountIn } from "../pacing/calls-in-flight";
import { REQUESTS } from "../pacing/limit-headers";
import type { ResponseMatcher } from "../pacing/response-matcher";
import {
  addCaller,
  requestEndedError,
  settleCallers,
  suppressUnhandledRejection,
  type CallerHost,
} from "./callers";
import { LimiterError } from "./error";
import { TaskQueue } from "./queue";
import { checkTaskOptions } from "./settings";
import { AttemptContext, Task } from "./task";
import type { LimiterEvents, LimiterTask, TaskOptions } from "./types";

type Listeners = { [Name in keyof LimiterEvents]?: Set<(event: LimiterEvents[Name]) => void> };

/** How an attempt ended. `"request-ended"` happens only on workerd. */
type AttemptStatus = "resolved" | "rejected" | "request-ended";

const EVENTS = ["start", "resolve", "reject", "wait", "fault", "pause", "resume", "idle"];

/** Queues, runs, retries and settles a limiter's tasks. The subclass decides when each starts. */
export abstract class TaskRunner {
  readonly queue = new TaskQueue();
  /** Holds what `limiter.learn` was told, and applies to every task. Set by the first such call. */
  learned: ResponseMatcher | undefined;
  running = 0;
  /** How many attempts have ended. */
  finishedCount = 0;
  protected readonly listeners: Listeners = {};
  readonly #tasksByKey = new Map<string | number, Task>();

  readonly #callerHost: CallerHost = {
    processQueue: () => this.processQueue(),
    abandon: (task, reason) => this.#abandon(task, reason),
  };

  readonly #refund = (grant: Grant): void => {
    grant.refund();
    this.onCapacityFreed();
    this.processQueue();
  };

  /** The `queuedAt` of a task that is queued now. */
  protected abstract readonly arrivalTime: number;

  /** Starts every task that may start. */
  abstract processQueue(): void;

  /**
   * The fast path for a task that was just queued. Returns true if `processQueue` can be skipped.
   */
  protected abstract tryAcceptWithoutProcessing(task: Task): boolean;

  /** Called when a slot was released or weight was refunded. */
  protected abstract onCapacityFreed(): void;

  /** Returns the existing task with the same key, or else a new one. Pass it to `submit`. */
  prepare(work: LimiterTask<unknown>, options: TaskOptions): Task {
    const { priority = 0, weight = 1, retries = 0, id, key, signal, cost } = options;
    check(typeof work === "function", "the task", "a function");
    checkTaskOptions(options);
    throwIfAborted(signal);
    const existing = key === undefined ? undefined : this.#tasksByKey.get(key);
    if (existing) {
      this.queue.raise(existing, priority);
      return existing;
    }
    const isNamed = id !== undefined || key !== undefined;
    const isPlain = weight === 1 && !retries && !cost && !isNamed;
    // The cost is copied, since its totals must be the same when the task ends.
    const details = isPlain ? undefined : { id, weight, retries, key, cost: cost && { ...cost } };
    return new Task(work, priority, details);
  }

  /** Returns a promise of the result of `task`, and queues the task if it is new. */
  submit(task: Task, signal: AbortSignal | undefined): Promise<unknown> {
    const isNew = task.order === 0;
    const caller = addCaller(task, signal, this.#callerHost);
    if (isNew) this.#enqueueNew(task);
    const isAccepted = isNew && this.tryAcceptWithoutProcessing(task);
    if (!isAccepted) this.processQueue();
    // On an idle limiter the task has already started in this context, so capturing it is skipped.
    const mayStartLater = task.level || task.details?.retries || !isNew;
    if (mayStartLater) caller.context = captureContext();
    return caller.promise!;
  }

  /** What `task` spends of `unit`: as it says itself, or as responses have shown. */
  costOf({ details, call }: Task, unit: string): number {
    const estimate = call?.costOf(unit) ?? this.learned?.costOf(undefined, unit);
    return amountIn(details?.cost, unit) ?? estimate ?? (unit === REQUESTS ? 1 : 0);
  }

  clear(): void {
    const error = new LimiterError("cleared");
    for (const task of this.listQueued()) {
      // A "reject" listener for an earlier task may have started this one.
      if (!task.level) continue;
      suppressUnhandledRejection(task);
      this.reject(task, error);
    }
    this.processQueue();
  }

  on<Name extends keyof LimiterEvents>(
    name: Name,
    listener: (event: LimiterEvents[Name]) => void,
  ): () => void {
    checkListener(EVENTS, name, listener);
    this.listeners[name] ??= new Set() as Listeners[Name];
    return listen(this.listeners[name] as Set<typeof listener>, listener);
  }

  protected emit<Name extends keyof LimiterEvents>(name: Name, event: LimiterEvents[Name]): void {
    const listeners = this.listeners[name];
    if (listeners?.size) notifyAll(listeners, event);
  }

  /** The queued tasks, oldest first. */
  protected listQueued(): Task[] {
    const tasks = [];
    for (let task = this.queue.oldest; task; task = task.newer) tasks.push(task);
    return tasks;
  }

  /** Rejects `task`, and removes it from the queue if it is there. */
  protected reject(task: Task, error: unknown): void {
    if (task.level) {
      this.queue.remove(task);
      task.call?.end();
    }
    this.#settle(task, false, error);
  }

  /** Runs the queued `task` in its caller's context. `onRun` gets the promise of this attempt. */
  protected start(
    task: Task,
    grant: Grant,
    time: number,
    onRun?: (result: Promise<unknown>) => void,
  ): void {
    this.queue.remove(task);
    this.running++;
    const { work, details, callerContext: context } = task;
    this.learned?.start(details?.cost, time);
    details?.call?.start(time);
    if (this.listeners.start) this.emit("start", { id: task.id });

    let isFinished = false;
    const finish = (status: AttemptStatus, result: unknown): void => {
      if (isFinished) return;
      isFinished = true;
      stopWatching?.();
      this.#finish(task, grant, status, result);
    };
    const stopWatching = isWorkerd()
      ? watchIncomingRequest({ context, onEnd: () => finish("request-ended", requestEndedError()) })
      : undefined;

    const run = (): void => {
      if (!task.work) {
        // Entering a context can take a microtask, and every caller has left in the meantime.
        grant.refund();
        onRun?.(Promise.resolve());
        finish("rejected", undefined);
        return;
      }
      let result;
      try {
        result = Promise.resolve(work!(new AttemptContext(task, grant, this.#refund)));
      } catch (error) {
        result = Promise.reject(error);
      }
      result.then(
        (value) => finish("resolved", value),
        (error: unknown) => finish("rejected", error),
      );
      onRun?.(result);
    };
    if (context) context.enter(run);
    else run();
  }

  #enqueueNew(task: Task): void {
    const { details } = task;
    if (details?.key !== undefined) this.#tasksByKey.set(details.key, task);
    this.queue.add(task, this.arrivalTime);
    // The default id is fixed now, because a retry or a raised priority changes `order`.
    if (details) details.id ??= task.order;
  }

  #finish(task: Task, grant: Grant, status: AttemptStatus, result: unknown): void {
    this.running--;
    this.finishedCount++;
    this.learned?.finish();
    task.call?.end();
    const isRequeued = status !== "resolved" && this.#tryRequeue(task, status);
    if (!isRequeued) this.#settle(task, status === "resolved", result);
    grant.release();
    this.onCapacityFreed();
    this.processQueue();
  }

  /** Queues a failed task again, if it gets another attempt. Returns whether it did. */
  #tryRequeue(task: Task, status: "rejected" | "request-ended"): boolean {
    const { details } = task;
    if (!task.work || !details) return false;
    if (status === "request-ended") {
      // Callers from other requests may have joined the task by its key, and still need a result.
      if (!task.callerContext || details.key === undefined) return false;
      details.controller = undefined;
    } else {
      const nextRetry = (details.retryCount ?? 0) + 1;
      if (nextRetry > (details.retries ?? 0)) return false;
      details.retryCount = nextRetry;
    }
    this.queue.add(task, this.arrivalTime);
    return true;
  }

  #settle(task: Task, ok: boolean, result: unknown): void {
    if (!task.work) return;
    task.work = undefined;
    if (task.details?.key !== undefined) this.#tasksByKey.delete(task.details.key);
    settleCallers(task, ok, result);
    if (!ok) this.emit("reject", { id: task.id, error: result });
    else if (this.listeners.resolve) this.emit("resolve", { id: task.id, value: result });
  }

  #abandon(task: Task, reason: unknown): void {
    const isRunning = !task.level;
    this.reject(task, reason);
    if (isRunning) task.controller.abort(reason);
    // Deferred: one signal may abort many tasks, and none may start before all have been aborted.
    void Promise.resolve().then(() => this.processQueue());
  }
}
