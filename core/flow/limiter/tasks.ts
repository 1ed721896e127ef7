import { captureContext } from "../../platform/async-context";
import { check, checkNumbers } from "../../platform/check";
import { watchRequest } from "../../platform/heartbeat";
import { listen, notifyAll } from "../../platform/listeners";
import { isWorkerd } from "../../platform/runtime";
import { checkListener } from "../../platform/check";
import type { Grant } from "../../storage/limits-port";
import { addCaller, answerCallers, excuseCallers, requestEnded, type CallerHost } from "./callers";
import { LimiterError } from "./error";
import { Pacer, type Outcome } from "./pacer";
import { TaskQueue } from "./queue";
import { Context, Task } from "./task";
import type { LimiterEvents, LimiterTask, TaskOptions } from "./types";

type Listeners = { [Name in keyof LimiterEvents]?: Set<(event: LimiterEvents[Name]) => void> };

/** How an attempt ended. It is `lost` on workerd, when the request that ran it has ended. */
type Ending = "resolved" | "rejected" | "lost";

const EVENTS = ["start", "resolve", "reject", "wait", "pause", "resume", "idle"];

/** @throws TypeError naming the first option that is wrong. */
export function checkTaskOptions({ priority, weight, retries }: TaskOptions): void {
  const isPriority = priority === undefined || (typeof priority === "number" && !isNaN(priority));
  check(isPriority, "priority", "a number");
  if (weight === undefined && retries === undefined) return;
  checkNumbers({ weight, retries });
  check(weight !== Infinity, "weight", "finite");
}

/** The life of a limiter's tasks: queued, started, retried, settled. When they start is left open. */
export abstract class Tasks {
  readonly queue = new TaskQueue();
  /** What `limiter.learn` was told. It governs every task. */
  readonly pacer = new Pacer(false);
  running = 0;
  protected readonly listeners: Listeners = {};
  private readonly byKey = new Map<string | number, Task>();

  /** The time by which a task queued now counts its wait. */
  protected abstract readonly arrivalTime: number;

  /** Starts whatever may start. */
  abstract advance(): void;

  /** Accepts a task just queued, if it has a place and changes no decision. Says whether it did. */
  protected abstract acceptBehind(task: Task): boolean;

  /** A slot or some weight has come back. */
  protected abstract expectRoom(): void;

  /** The task for `work`: a new one, or the one that has its key. It is queued by `submit`. */
  prepare(work: LimiterTask<unknown>, options: TaskOptions, pacer?: Pacer): Task {
    const { priority = 0, weight = 1, retries = 0, id, key, signal } = options;
    check(typeof work === "function", "the task", "a function");
    checkTaskOptions(options);
    signal?.throwIfAborted();
    const shared = key === undefined ? undefined : this.byKey.get(key);
    if (shared) this.queue.raise(shared, priority);
    const isPlain = weight === 1 && !retries && !pacer && id === undefined && key === undefined;
    const details = isPlain ? undefined : { id, weight, retries, key, pacer };
    return shared ?? new Task(work, priority, details);
  }

  /** Waits for `task`, and queues it if it is new. */
  submit(task: Task, signal: AbortSignal | undefined): Promise<unknown> {
    const isNew = !task.order;
    const caller = addCaller(task, signal, this.host);
    if (isNew) {
      if (task.details?.key !== undefined) this.byKey.set(task.details.key, task);
      if (task.pacer) task.pacer.users++;
      this.queue.add(task, this.arrivalTime);
      // A retry or a raise gives it another turn, but not another id.
      if (task.details) task.details.id ??= task.order;
    }
    if (!isNew || !this.acceptBehind(task)) this.advance();
    // Most tasks of an idle limiter have started by now, in this context.
    if (task.level || task.details?.retries || !isNew) caller.context = captureContext();
    return caller.promise!;
  }

  /** Tells the pacer of a started task how its call ended, unless it has been told. */
  answerTicket({ details, pacer }: Task, outcome: Outcome | undefined): void {
    if (!details?.ticket) return;
    pacer!.answer(details.ticket, outcome);
    details.ticket = undefined;
    this.queue.reopen(pacer);
  }

  clear(): void {
    const error = new LimiterError("cleared");
    for (const task of this.listQueued()) {
      // A listener told of an earlier task may have started this one.
      if (!task.level) continue;
      excuseCallers(task);
      this.drop(task, error);
    }
    this.advance();
  }

  on<Name extends keyof LimiterEvents>(
    name: Name,
    listener: (event: LimiterEvents[Name]) => void,
  ): () => void {
    checkListener(EVENTS, name, listener);
    const listeners = (this.listeners[name] ??= new Set() as Listeners[Name]);
    return listen(listeners as Set<typeof listener>, listener);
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

  /** Rejects `task`, and takes it out of the queue if it is there. */
  protected drop(task: Task, error: unknown): void {
    if (task.level) this.queue.remove(task);
    this.settle(task, false, error);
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
    this.pacer.start(task.weight, time);
    const { work, details, callerContext: context } = task;
    if (details?.pacer) details.ticket = details.pacer.issue(task.weight, time);
    if (this.listeners.start) this.emit("start", { id: task.id });
    let hasSlot = true;
    const finish = (ending: Ending, result: unknown): void => {
      if (!hasSlot) return;
      hasSlot = false;
      stopWatching?.();
      this.finish(task, grant, ending, result);
    };
    const stopWatching = isWorkerd()
      ? watchRequest({ context, onEnd: () => finish("lost", requestEnded()) })
      : undefined;
    const run = (): void => {
      let result;
      if (!task.work) {
        // Its callers left while it was on its way to their context.
        grant.refund();
        onRun?.(Promise.resolve());
        return finish("rejected", undefined);
      }
      try {
        result = Promise.resolve(work!(new Context(task, grant, this.refund)));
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

  private finish(task: Task, grant: Grant, ending: Ending, result: unknown): void {
    this.running--;
    this.pacer.finish(task.weight);
    const { details } = task;
    const hasRetry = !!details?.retries && (details.retried ?? 0) + 1 <= details.retries;
    this.answerTicket(task, undefined);
    // Those who joined a task by its key are still owed a run.
    if (ending === "lost" && task.work && task.callerContext && details!.key !== undefined) {
      details!.controller = undefined;
      this.queue.add(task, this.arrivalTime);
    } else if (ending === "rejected" && task.work && hasRetry) {
      details.retried = (details.retried ?? 0) + 1;
      this.queue.add(task, this.arrivalTime);
    } else this.settle(task, ending === "resolved", result);
    grant.release();
    this.expectRoom();
    this.advance();
  }

  private settle(task: Task, ok: boolean, result: unknown): void {
    if (!task.work) return;
    task.work = undefined;
    if (task.details?.key !== undefined) this.byKey.delete(task.details.key);
    if (task.pacer) task.pacer.users--;
    answerCallers(task, ok, result);
    if (!ok) this.emit("reject", { id: task.id, error: result });
    else if (this.listeners.resolve) this.emit("resolve", { id: task.id, value: result });
  }

  private readonly refund = (grant: Grant): void => {
    grant.refund();
    this.expectRoom();
    this.advance();
  };

  private readonly host: CallerHost = {
    advance: () => this.advance(),
    abandon: (task, reason) => this.abandon(task, reason),
  };

  private abandon(task: Task, reason: unknown): void {
    const isRunning = !task.level;
    this.drop(task, reason);
    if (isRunning) task.controller.abort(reason);
    // One signal may abort many tasks, and none of them may start before it has reached them all.
    void Promise.resolve().then(() => this.advance());
  }
}
