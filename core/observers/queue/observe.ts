import type { AnySelector, EndpointSelector } from "../../call/api";
import type { RequestOptions, WriteHints } from "../../call/options";
import { failure, type Result } from "../../call/result";
import { mergeOptions, select } from "../../call/selector";
import { engineOf, type AnyClient, type TypedClient } from "../../client/client";
import { CallQueue } from "./call-queue";
import type { QueueObserver, QueueOptions } from "./types";

type Options = RequestOptions & { concurrency?: number };

/**
 * Sends calls to one endpoint a few at a time, without a framework. Unsubscribing cancels none.
 *
 * Subscribers are notified in batches that grow with the list. `getSnapshot()` is always current.
 */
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
  options?: QueueOptions<Schema, Installed, Output> & WriteHints<Schema, Installed>,
): QueueObserver<Schema, DefaultError, Installed, Data, ErrorBody, Input, Output>;
export function observeQueue(client: AnyClient, selector: AnySelector, given?: object): object {
  let options = given as Options | undefined;
  const queue = new CallQueue(engineOf(client), options?.concurrency);
  const { getSnapshot, subscribe } = queue.publisher;
  let lastId = 0;

  function unusedId(): string {
    do lastId++;
    while (queue.tasks.calls.has(`task-${lastId}`));
    return `task-${lastId}`;
  }

  function idsFor(id: string | undefined): string[] {
    return id === undefined ? [...queue.tasks.calls.keys()] : [id];
  }

  function abort(id: string): void {
    queue.tasks.calls.get(id)?.request?.lifetime.abort();
  }

  function remove(id: string): void {
    const { calls, list } = queue.tasks;
    abort(id);
    calls.delete(id);
    list.set(id);
  }

  async function trigger(task?: RequestOptions & { id?: string }): Promise<Result> {
    const { id = unusedId(), ...input } = task ?? {};
    const unfinished = queue.tasks.calls.get(id)?.request;
    if (unfinished) {
      const why = `the queue has an unfinished task with the id ${id}. Abort it, or use another id.`;
      return failure(unfinished, "invalid-input", why);
    }
    return queue.add(id, input, select(selector, mergeOptions({ ...options }, input)));
  }

  function retry(id: string): Promise<Result> | undefined {
    const task = queue.tasks.list.tasks.get(id);
    if (!task?.error) return;
    const { call } = queue.tasks.calls.get(id)!;
    const { signal, ...withoutSignal } = call.options;
    // A signal that has aborted would end every retry before it began.
    return queue.add(id, task.input, signal?.aborted ? { ...call, options: withoutSignal } : call);
  }

  const setConcurrency = queue.action((concurrency?: number) => queue.setConcurrency(concurrency));
  return {
    getSnapshot,
    subscribe,
    // A new function each time, since `update` always has a selector and options to take.
    preview: () => () => getSnapshot(),

    update(nextSelector: AnySelector, nextOptions?: Options) {
      const hasNewConcurrency = nextOptions?.concurrency !== options?.concurrency;
      selector = nextSelector;
      options = nextOptions;
      if (hasNewConcurrency) setConcurrency(options?.concurrency);
    },

    setConcurrency,
    trigger: queue.action(trigger),
    retry: queue.action(async (id?: string) => {
      await Promise.all(idsFor(id).map(retry));
    }),
    abort: queue.action((id?: string) => idsFor(id).forEach(abort)),
    remove: queue.action(remove),
    clear: queue.action(() => idsFor(undefined).forEach(remove)),
    pause: queue.action(() => queue.setPaused(true)),
    resume: queue.action(() => queue.setPaused(false)),
  };
}
