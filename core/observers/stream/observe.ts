import type { AnySelector, Selector } from "../../call/api";
import type { ReadHints, RequestOptions } from "../../call/options";
import { select } from "../../call/selector";
import { engineOf, type AnyClient, type TypedClient } from "../../client/client";
import { createUpdater } from "../observer";
import type { Target } from "../target";
import { resolveStreamTarget, StreamObserver } from "./observer";
import type { SSEObserver, SSEOptions, SSEReducers } from "./types";

/**
 * Follows a stream of server-sent events, without a framework. It connects when first subscribed
 * to, and leaves with its last subscriber.
 */
export function observeSSE<
  Schema,
  DefaultError,
  Installed extends string,
  ErrorBody,
  Input,
  Events,
  Reducers extends SSEReducers<Events> = SSEReducers<Events>,
>(
  client: TypedClient<Schema, DefaultError, Installed>,
  selector: Selector<Schema, DefaultError, Installed, unknown, ErrorBody, Input, Events>,
  options?: SSEOptions<Schema, Installed, Events, Reducers> & ReadHints<Schema, Installed>,
): SSEObserver<Schema, DefaultError, Installed, ErrorBody, Input, Events, Reducers>;
export function observeSSE(client: AnyClient, selector: AnySelector, options?: object): object {
  const engine = engineOf(client);
  const targetOf = (selector: AnySelector, options?: object): Target =>
    resolveStreamTarget(engine, select(selector, options));
  const observer = new StreamObserver(engine, targetOf(selector, options));
  const { getSnapshot, subscribe } = observer.publisher;
  const updater = createUpdater(
    selector,
    options,
    (selector, options) => observer.preview(targetOf(selector, options)),
    () => observer.preview(),
  );
  return {
    getSnapshot,
    subscribe,
    ...updater,
    trigger: (input?: RequestOptions) => observer.trigger(input),
    disconnect: () => observer.disconnect(),
    reset: () => observer.reset(),
  };
}
