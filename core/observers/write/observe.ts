import { engineOf, type AnyClient, type TypedClient } from "../../client/client";
import { isolate } from "../../platform/listeners";
import type { CoreRequest } from "../../pipeline/core-request";
import { overlay, select } from "../../call/selector";
import type { Result } from "../../call/result";
import type { AnySelector, EndpointSelector } from "../../call/api";
import type { WriteCallbacks, WriteObserver, WriteOptions, WriteState } from "../types";
import type { Progress, RequestOptions } from "../../call/options";
import { supersedes } from "./progress";
import { createPublisher } from "../publisher";

interface Trigger {
  input: RequestOptions;
  result?: Result;
  progress?: Progress;
}

/** Sends writes and tracks them, without a framework. Unsubscribing never cancels one. */
export function observeWrite<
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
  options?: WriteOptions<Schema, Installed, Data, ErrorBody, Input, Output>,
): WriteObserver<Schema, DefaultError, Installed, Data, ErrorBody, Input, Output>;
export function observeWrite(
  client: AnyClient,
  selector: AnySelector,
  options?: WriteCallbacks<never, never, never>,
): object {
  const engine = engineOf(client);
  const running = new Set<CoreRequest>();
  /** The running writes that `reset` has not put out of sight. */
  const shown = new Set<CoreRequest>();
  let session = engine.session();
  let latest: Trigger | undefined;

  function hideAll(): void {
    latest = undefined;
    shown.clear();
  }

  function followSession(): void {
    if (session !== (session = engine.session())) hideAll();
  }

  const { getSnapshot, subscribe, publish } = createPublisher(
    engine,
    (): WriteState => {
      followSession();
      return {
        data: latest?.result?.data,
        error: latest?.result?.error,
        loading: shown.size > 0,
        input: latest?.input,
        progress: latest?.progress,
      };
    },
    (): (() => void) => engine.onOwnerChange(publish),
  );

  return {
    getSnapshot,
    subscribe,
    // A new function each time, since `update` always has a selector and options to take.
    preview: () => () => getSnapshot(),

    update(nextSelector: AnySelector, nextOptions: typeof options) {
      selector = nextSelector;
      options = nextOptions;
    },

    async trigger(input: RequestOptions = {}) {
      followSession();
      const trigger: Trigger = (latest = { input });
      const selection = select(selector, overlay({ ...options } as RequestOptions, input));
      const { onProgress } = selection.options;
      selection.options.onProgress = (progress) => {
        if (supersedes(progress, trigger.progress)) {
          trigger.progress = progress;
          publish();
        }
        onProgress?.(progress);
      };
      const request = engine.request(selection, "trigger");
      running.add(request);
      shown.add(request);
      publish();
      const result = (trigger.result = await engine.run(request));
      running.delete(request);
      shown.delete(request);
      publish();
      // After a sign-out, a callback would put the last user's data before the next.
      if (request.session === engine.session()) {
        const callbacks = { ...options, ...input } as WriteCallbacks<unknown, unknown, unknown>;
        isolate(() =>
          result.ok
            ? callbacks.onSuccess?.(result.data, input)
            : callbacks.onError?.(result.error, input),
        );
        isolate(() => callbacks.onSettled?.(result, input));
      }
      return result;
    },

    reset() {
      hideAll();
      publish();
    },

    abort() {
      for (const request of running) request.lifetime.abort();
    },
  };
}
