import { captureContext } from "../../platform/async-context";
import { checkNumbers } from "../../platform/check";
import { engineOf, type AnyClient, type TypedClient } from "../../client/client";
import { TaskQueue } from "../../flow/limiter/queue";
import { Task } from "../../flow/limiter/task";
import { watchRequest } from "../../platform/heartbeat";
import { abortFailure, enforceBounds } from "../../pipeline/core-request";
import { overlay, select, type Selection } from "../../call/selector";
import { failure, type Result } from "../../call/result";
import type { AnySelector, EndpointSelector } from "../../call/api";
import type { Progress, RequestOptions } from "../../call/options";
import type { QueueObserver, QueueOptions, QueueState, QueueTask } from "./types";
import { warnIfOwnerChanges } from "../../pipeline/warnings";
import { deferRefetches } from "./deferred-refetches";
import { supersedes } from "../write/progress";
import { createPublisher } from "../publisher";
import { createQueueSessions, type Call } from "./sessions";
import type { TaskList } from "./task-list";

type Options = RequestOptions & { concurrency?: number };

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
  const running = new Set<Call>();
  // The limiter's waiting line, without its rates and backends: those are the plugins' business.
  const waiting = new TaskQueue();
  const refetches = deferRefetches();
  const { getSnapshot, subscribe, publish } = createPublisher(
    engine,
    (): QueueState => sessions.state(),
    (): (() => void) =>
      engine.onOwnerChange(() => {
        advance();
        publish();
      }),
  );
  const sessions = createQueueSessions(engine, publish, (calls) => {
    // Such a write goes on unseen. Nobody could abort it, so it must not keep the next user waiting.
    for (const call of calls) running.delete(call);
    queueMicrotask(advance);
    queueMicrotask(publish);
  });
  const changed = new Set<TaskList>();
  let current = sessions.follow();
  let stopListening: (() => void) | undefined;
  let options = given as Options | undefined;
  let limit = 0;
  let paused = false;
  let lastId = 0;

  function setConcurrency(concurrency = 3): void {
    checkNumbers({ concurrency }, 1);
    limit = Math.floor(concurrency);
  }

  function unusedId(): string {
    while (current.calls.has(`task-${++lastId}`));
    return `task-${lastId}`;
  }

  function remove(id: string): void {
    const { calls, list } = current;
    calls.get(id)?.request?.lifetime.abort();
    calls.delete(id);
    list.set(id);
  }

  function followSession(): void {
    if (engine.disposed && waiting.size) sessions.abortWaiting();
    current = sessions.follow();
  }

  /** Starts the tasks whose turn has come, and tells of all that has changed. */
  function advance(urgent?: boolean): void {
    followSession();
    for (let turn; !paused && running.size < limit && (turn = waiting.next);) {
      waiting.remove(turn);
      (turn.work as () => void)();
    }
    // A queue with work must hear of a reset even when nothing is subscribed to it.
    if (waiting.size) stopListening ??= engine.onOwnerChange(advance);
    else {
      stopListening?.();
      stopListening = undefined;
    }
    if (!running.size) refetches.finish();
    const lists = [...changed.add(current.list)];
    changed.clear();
    for (const list of lists) list.announce(urgent || !running.size);
  }

  function enqueue(id: string, input: unknown, selection: Selection): Promise<Result> {
    const tasks = current;
    const { calls, list } = tasks;
    const context = (tasks.context = captureContext());
    const call: Call = { selection };
    const blank = { data: undefined, error: undefined, progress: undefined };
    let task: QueueTask = { id, status: "pending", input, ...blank };
    const show = (changes: Partial<QueueTask>): void => {
      task = { ...task, ...changes };
      if (calls.get(id) === call) list.set(id, task);
      changed.add(list);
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
    warnIfOwnerChanges(request);
    call.request = request;
    tasks.unfinished++;
    calls.set(id, call);
    list.set(id, task);

    return new Promise((resolve) => {
      const { fault } = request;
      // They count the time in the queue too.
      const lift = enforceBounds(request);
      const stopWatching = watchRequest({
        onEnd() {
          request.lifetime.abort();
          advance();
        },
      });

      function end(result: Result): void {
        if (!call.request) return;
        const { ok, data, error } = result;
        call.request = undefined;
        tasks.unfinished--;
        lift?.();
        stopWatching();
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
        context.enter(() =>
          Promise.resolve(engine.run(request)).then((result) => {
            end(result);
            advance();
          }),
        );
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
    id === undefined ? [...current.calls.keys()] : [id];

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
      const unfinished = current.calls.get(id)?.request;
      return unfinished
        ? failure(unfinished, "invalid-input", `the queue has an unfinished task with the id ${id}`)
        : enqueue(id, input, selection);
    }),

    retry: act(async (only?: string) => {
      const repeat = (id: string): unknown => {
        const task = current.list.tasks.get(id);
        if (!task?.error) return;
        const { selection } = current.calls.get(id)!;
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
      idsFor(only).forEach((id) => current.calls.get(id)?.request?.lifetime.abort()),
    ),
    remove: act(remove),
    clear: act(() => idsFor(undefined).forEach(remove)),
    pause: act(() => void (paused = true)),
    resume: act(() => void (paused = false)),
    setConcurrency: act(setConcurrency),
  };
}
