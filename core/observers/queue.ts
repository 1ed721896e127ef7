import { SESSION_ENDED } from "../attempt";
import { checkNumbers } from "../check";
import { engineOf, type AnyClient, type TypedClient } from "../client";
import { TaskQueue } from "../flow/limiter/queue";
import { Task } from "../flow/limiter/task";
import { listen } from "../listeners";
import { abortFailure, enforceBounds, type CoreRequest } from "../request/request";
import { overlay, select, type Selection } from "../request/selector";
import { failure, type Result } from "../result";
import type { AnySelector, EndpointSelector } from "../types/api";
import type { Progress, RequestOptions } from "../types/options";
import type { QueueObserver, QueueOptions, QueueState, QueueTask } from "../types/queue";
import { deferRefetches } from "./deferred-refetches";
import { supersedes } from "./progress";
import { createPublisher } from "./publisher";
import { createTaskList } from "./task-list";

type Options = RequestOptions & { concurrency?: number };

/** A listed task: the call that `retry` repeats and, until it ends, its request. */
interface Call {
  selection: Selection;
  request?: CoreRequest | undefined;
}

/** Sends calls to one endpoint a few at a time, without a framework. Unsubscribing cancels none. */
export function observeQueue<
  Schema,
  DefaultError,
  Installed extends string,
  Data,
  ErrorBody,
  Input,
  Output = never,
>(
  client: TypedClient<Schema, DefaultError, Installed>,
  selector: EndpointSelector<Schema, DefaultError, Data, ErrorBody, Input>,
  options?: QueueOptions<Schema, Installed, Output>,
): QueueObserver<Schema, DefaultError, Installed, Data, ErrorBody, Input, Output>;
export function observeQueue(client: AnyClient, selector: AnySelector, given?: object): object {
  const engine = engineOf(client);
  const calls = new Map<string, Call>();
  const running = new Set<Call>();
  // The limiter's waiting line, without its rates and backends: those are the plugins' business.
  const waiting = new TaskQueue();
  const refetches = deferRefetches();
  const { getSnapshot, subscribe, publish } = createPublisher(
    (): QueueState => {
      // This may be a render, so the old user's tasks are only hidden here, and dropped later.
      return (session === engine.session() ? list : (none ??= createTaskList(publish))).state();
    },
    (): (() => void) => listen(engine.observers, () => advance()),
  );
  const list = createTaskList(publish);
  let none: typeof list | undefined;
  let options = given as Options | undefined;
  let session = engine.session();
  let limit = 0;
  let paused = false;
  let lastId = 0;

  function setConcurrency(concurrency = 3): void {
    checkNumbers({ concurrency }, 1);
    limit = Math.floor(concurrency);
  }

  function unusedId(): string {
    while (calls.has(`task-${++lastId}`));
    return `task-${lastId}`;
  }

  function remove(id: string): void {
    calls.get(id)?.request?.lifetime.abort();
    calls.delete(id);
    list.set(id);
  }

  /** Drops the tasks of a user who has gone. A write on the wire goes on unseen, as any does. */
  function followSession(): void {
    if (session === (session = engine.session()) && !(engine.disposed && waiting.size)) return;
    for (const [id, { request }] of calls) {
      if (list.tasks.get(id)!.status === "pending") {
        request!.lifetime.abort(engine.disposed ? undefined : SESSION_ENDED);
      }
      if (engine.disposed) continue;
      calls.delete(id);
      list.set(id);
    }
    // Nobody could see or abort such a write, so it must not keep the next user waiting.
    running.clear();
  }

  /** Starts the tasks whose turn has come, and tells of all that has changed. */
  function advance(urgent?: boolean): void {
    followSession();
    for (let turn; !paused && running.size < limit && (turn = waiting.next);) {
      waiting.remove(turn);
      (turn.work as () => void)();
    }
    // A queue with work must hear of a reset even when nothing is subscribed to it.
    if (waiting.size) engine.observers.add(advance);
    else engine.observers.delete(advance);
    if (!running.size) refetches.finish();
    list.announce(urgent || !running.size);
  }

  function enqueue(id: string, input: unknown, selection: Selection): Promise<Result> {
    const call: Call = { selection };
    const blank = { data: undefined, error: undefined, progress: undefined };
    let task: QueueTask = { id, status: "pending", input, ...blank };
    const show = (changes: Partial<QueueTask>): void => {
      task = { ...task, ...changes };
      if (calls.get(id) === call) list.set(id, task);
    };
    const onProgress = (progress: Progress): void => {
      if (supersedes(progress, task.progress)) {
        show({ progress });
        list.announce(false);
      }
      selection.options.onProgress?.(progress);
    };
    const request = engine.request(
      { ...selection, options: { ...selection.options, onProgress } },
      "trigger",
    );
    request.deferRefetch = (entries) => {
      refetches.add(entries);
      // An aborted write invalidates after its task has ended.
      if (!call.request) queueMicrotask(advance);
    };
    call.request = request;
    calls.set(id, call);
    list.set(id, task);

    return new Promise((resolve) => {
      const { fault } = request;
      // They count the time in the queue too.
      const lift = enforceBounds(request);

      function end(result: Result): void {
        if (!call.request) return;
        const { ok, data, error } = result;
        call.request = undefined;
        lift?.();
        if (turn.level) waiting.remove(turn);
        running.delete(call);
        show({
          status: ok ? "success" : error.kind === "aborted" ? "aborted" : "error",
          data,
          error,
        });
        resolve(result);
      }

      function work(): void {
        running.add(call);
        show({ status: "running" });
        void Promise.resolve(engine.run(request)).then((result) => {
          end(result);
          advance();
        });
      }

      const turn = new Task(work, request.priority, undefined);
      if (fault) return end(failure(request, ...fault));
      if (request.aborted) return end(abortFailure(request));
      waiting.add(turn, 0);
      request.onChange(() => {
        if (!request.aborted) return;
        end(abortFailure(request));
        // Not at once: the abort has yet to reach the network, and others may follow it.
        queueMicrotask(advance);
      });
    });
  }

  /** An action: it never sees the last user's tasks, and what it changes shows in this tick. */
  const act =
    <Values extends unknown[], Value>(action: (...values: Values) => Value) =>
    (...values: Values): Value => {
      followSession();
      const value = action(...values);
      advance(true);
      return value;
    };
  const idsFor = (id: string | undefined): string[] =>
    id === undefined ? [...calls.keys()] : [id];

  setConcurrency(options?.concurrency);
  return {
    getSnapshot,
    subscribe,
    // A new function each time, since `update` always has a selector and options to take.
    preview: () => () => getSnapshot(),

    update(nextSelector: AnySelector, nextOptions?: Options) {
      const isNew = nextOptions?.concurrency !== options?.concurrency;
      selector = nextSelector;
      options = nextOptions;
      if (isNew) act(setConcurrency)(options?.concurrency);
    },

    trigger: act(async (task?: RequestOptions & { id?: string }) => {
      const { id = unusedId(), ...input } = task ?? {};
      const selection = select(selector, overlay({ ...options }, input));
      const unfinished = calls.get(id)?.request;
      return unfinished
        ? failure(unfinished, "invalid-input", `the queue has an unfinished task with the id ${id}`)
        : enqueue(id, input, selection);
    }),

    retry: act(async (only?: string) => {
      const repeat = (id: string): unknown => {
        const task = list.tasks.get(id);
        if (!task?.error) return;
        const { selection } = calls.get(id)!;
        const { signal, ...rest } = selection.options;
        // A signal that has aborted would end every retry before it began.
        return enqueue(
          id,
          task.input,
          signal?.aborted ? { ...selection, options: rest } : selection,
        );
      };
      await Promise.all(idsFor(only).map(repeat));
    }),

    abort: act((only?: string) =>
      idsFor(only).forEach((id) => calls.get(id)?.request?.lifetime.abort()),
    ),
    remove: act(remove),
    clear: act(() => idsFor(undefined).forEach(remove)),
    pause: act(() => void (paused = true)),
    resume: act(() => void (paused = false)),
    setConcurrency: act(setConcurrency),
  };
}
