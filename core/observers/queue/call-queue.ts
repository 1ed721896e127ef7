import type { Progress } from "../../call/options";
import { faultFailure, type Result } from "../../call/result";
import type { SelectedCall } from "../../call/selector";
import type { Engine } from "../../client/engine";
import { TaskQueue } from "../../flow/limiter/queue";
import { Task } from "../../flow/limiter/task";
import { abortFailure, applySignalAndDeadline } from "../../pipeline/lifetime";
import { warnIfOwnerChanges } from "../../pipeline/warnings";
import { captureContext } from "../../platform/async-context";
import { checkNumbers } from "../../platform/check";
import { watchIncomingRequest } from "../../platform/heartbeat";
import { createPublisher, type Publisher } from "../publisher";
import { withProgress } from "../write/progress";
import { deferRefetches } from "./deferred-refetches";
import {
  createQueueSessions,
  type QueuedCall,
  type QueueSessions,
  type SessionTasks,
} from "./sessions";
import type { TaskList } from "./task-list";
import type { QueueState, QueueTask } from "./types";

const DEFAULT_CONCURRENCY = 3;

function statusOf({ error }: Result): QueueTask["status"] {
  if (!error) return "success";
  return error.kind === "aborted" ? "aborted" : "error";
}

/** Runs calls a few at a time, and keeps the list of their tasks. */
export class CallQueue {
  readonly publisher: Publisher<QueueState>;
  /** The tasks of whoever acted last. */
  tasks: SessionTasks;
  readonly #sessions: QueueSessions;
  // The limiter's priority queue, without its rates and backends: those are the plugins' business.
  readonly #waiting = new TaskQueue();
  readonly #running = new Set<QueuedCall>();
  readonly #changedLists = new Set<TaskList>();
  readonly #refetches = deferRefetches();
  #stopFollowingUser: (() => void) | undefined;
  #concurrency = DEFAULT_CONCURRENCY;
  #isPaused = false;

  constructor(
    private readonly engine: Engine,
    concurrency: number | undefined,
  ) {
    this.setConcurrency(concurrency);
    this.publisher = createPublisher(engine, {
      getState: () => this.#sessions.state(),
      onUserChange: () => this.#process(),
    });
    this.#sessions = createQueueSessions(engine, this.publisher, (calls) => {
      // Such a write goes on unseen. Nobody could abort it, so it must not keep the next user waiting.
      for (const call of calls) this.#running.delete(call);
      this.#processSoon();
      queueMicrotask(this.publisher.publish);
    });
    this.tasks = this.#sessions.current();
  }

  setConcurrency(concurrency = DEFAULT_CONCURRENCY): void {
    checkNumbers({ concurrency }, 1);
    this.#concurrency = Math.floor(concurrency);
  }

  setPaused(isPaused: boolean): void {
    this.#isPaused = isPaused;
  }

  /** Wraps a user's action: it never sees the last user's tasks, and what it changes shows at once. */
  action<Values extends unknown[], Value>(
    action: (...values: Values) => Value,
  ): (...values: Values) => Value {
    return (...values) => {
      this.#followSession();
      const value = action(...values);
      this.#process(true);
      return value;
    };
  }

  /** Lists a task, and resolves to its result. */
  add(id: string, input: unknown, call: SelectedCall): Promise<Result> {
    const { engine, tasks } = this;
    const waiting = this.#waiting;
    const running = this.#running;
    const { calls, list } = tasks;
    const context = captureContext();
    const queued: QueuedCall = { call };
    let task: QueueTask = {
      id,
      status: "pending",
      input,
      data: undefined,
      error: undefined,
      progress: undefined,
    };
    const show = (changes: Partial<QueueTask>): void => {
      task = { ...task, ...changes };
      if (calls.get(id) === queued) list.set(id, task);
      this.#changedLists.add(list);
    };
    const showProgress = (progress: Progress): void => {
      show({ progress });
      list.publishChanges(false);
    };

    const request = engine.buildRequest(withProgress(call, showProgress), "trigger");
    request.deferRefetch = (entries) => {
      this.#refetches.add(entries);
      // An aborted write invalidates after its task has ended.
      if (!queued.request) this.#processSoon();
    };
    warnIfOwnerChanges(request);
    queued.request = request;
    tasks.context = context;
    tasks.unfinished++;
    calls.set(id, queued);
    list.set(id, task);

    return new Promise((resolve) => {
      // They count the time in the queue too.
      const removeBounds = applySignalAndDeadline(request);
      const stopWatching = watchIncomingRequest({
        onEnd: () => {
          request.lifetime.abort();
          this.#process();
        },
      });

      const finish = (result: Result): void => {
        if (!queued.request) return;
        queued.request = undefined;
        tasks.unfinished--;
        removeBounds?.();
        stopWatching();
        if (queueItem.level) waiting.remove(queueItem);
        running.delete(queued);
        show({ status: statusOf(result), data: result.data, error: result.error });
        engine.errors.report(request, result);
        resolve(result);
      };

      const start = (): void => {
        running.add(queued);
        show({ status: "running" });
        context.enter(async () => {
          finish(await engine.run(request));
          this.#process();
        });
      };

      const queueItem = new Task(start, request.priority, undefined);
      if (request.fault) return finish(faultFailure(request, request.fault));
      if (request.aborted) return finish(abortFailure(request));
      waiting.add(queueItem, 0);
      request.onChange(() => {
        if (!request.aborted) return;
        finish(abortFailure(request));
        // Not at once: the abort has yet to reach the network, and others may follow it.
        this.#processSoon();
      });
    });
  }

  #followSession(): void {
    if (this.engine.isDisposed && this.#waiting.size) this.#sessions.abortWaiting();
    this.tasks = this.#sessions.current();
  }

  #processSoon(): void {
    queueMicrotask(() => this.#process());
  }

  /** Starts the tasks that there is room for, and publishes what has changed. */
  #process(isUrgent = false): void {
    const waiting = this.#waiting;
    const running = this.#running;
    const changedLists = this.#changedLists;
    this.#followSession();
    while (!this.#isPaused && running.size < this.#concurrency && waiting.next) {
      const { next } = waiting;
      waiting.remove(next);
      (next.work as () => void)();
    }
    // A queue with work must hear of a reset even when nothing is subscribed to it.
    if (waiting.size) {
      this.#stopFollowingUser ??= this.engine.onOwnerChange(() => this.#process(true));
    } else {
      this.#stopFollowingUser?.();
      this.#stopFollowingUser = undefined;
    }
    if (!running.size) this.#refetches.finish();
    changedLists.add(this.tasks.list);
    const lists = [...changedLists];
    changedLists.clear();
    for (const list of lists) list.publishChanges(isUrgent || !running.size);
  }
}
