import type { AnySelector, EndpointSelector } from "../../call/api";
import type { Progress, RequestOptions, WriteHints } from "../../call/options";
import type { Result } from "../../call/result";
import { mergeOptions, select } from "../../call/selector";
import { engineOf, type AnyClient, type TypedClient } from "../../client/client";
import type { CoreRequest } from "../../pipeline/core-request";
import { isolate } from "../../platform/listeners";
import { createPublisher } from "../publisher";
import { withProgress } from "./progress";
import type { WriteCallbacks, WriteObserver, WriteOptions, WriteState } from "./types";

interface Trigger {
  input: RequestOptions;
  result?: Result;
  progress?: Progress;
  isQueued?: boolean;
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
  options?: WriteOptions<Schema, Installed, Data, ErrorBody, Input, Output> &
    WriteHints<Schema, Installed>,
): WriteObserver<Schema, DefaultError, Installed, Data, ErrorBody, Input, Output>;
export function observeWrite(
  client: AnyClient,
  selector: AnySelector,
  options?: WriteCallbacks<never, never, never>,
): object {
  const engine = engineOf(client);
  const running = new Set<CoreRequest>();
  /** The running writes that `reset` has not hidden. */
  const shown = new Set<CoreRequest>();
  let session = engine.session();
  let latest: Trigger | undefined;

  function hideAll(): void {
    latest = undefined;
    shown.clear();
  }

  function hideIfUserChanged(): void {
    const previous = session;
    session = engine.session();
    if (session !== previous) hideAll();
  }

  function getState(): WriteState {
    // Nobody is told when a scope function starts to give another answer.
    hideIfUserChanged();
    return {
      data: latest?.result?.data,
      error: latest?.result?.error,
      loading: shown.size > 0,
      input: latest?.input,
      progress: latest?.progress,
      queued: !!latest?.isQueued && !latest.result,
    };
  }

  function runCallbacks(input: RequestOptions, result: Result): void {
    const callbacks = { ...options, ...input } as WriteCallbacks<unknown, unknown, unknown>;
    if (result.ok) isolate(() => callbacks.onSuccess?.(result.data, input));
    else isolate(() => callbacks.onError?.(result.error, input));
    isolate(() => callbacks.onSettled?.(result, input));
  }

  const { getSnapshot, subscribe, publish } = createPublisher(engine, {
    getState,
    onUserChange: hideIfUserChanged,
  });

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
      hideIfUserChanged();
      const trigger: Trigger = { input };
      latest = trigger;
      const call = select(selector, mergeOptions({ ...options } as RequestOptions, input));
      const showProgress = (progress: Progress): void => {
        trigger.progress = progress;
        publish();
      };
      const request = engine.buildRequest(withProgress(call, showProgress), "trigger");
      request.state.onQueued = () => {
        trigger.isQueued = true;
        publish();
      };
      running.add(request);
      shown.add(request);
      publish();
      const result = await engine.run(request);
      trigger.result = result;
      running.delete(request);
      shown.delete(request);
      publish();
      // After a sign-out, a callback would put the last user's data before the next.
      if (request.session === engine.session()) runCallbacks(input, result);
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
