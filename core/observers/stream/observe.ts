import type { AnySelector, Selector } from "../../call/api";
import type { ReadHints } from "../../call/options";
import type { AnyClient, TypedClient } from "../../client/client";
import { bindStream } from "./bind";
import { SSE_PROTOCOL } from "./sse-protocol";
import type { SSEObserver, SSEOptions, SSEReducers } from "./types";

/**
 * Follows a stream of server-sent events, without a framework. It connects when first subscribed
 * to, and leaves with its last subscriber.
 *
 * It resumes after the last id that has no control characters, since a header cannot carry them, so
 * some events may repeat. A reader that disconnects and is triggered again resumes from its own
 * last id, on a separate connection until it has caught up. Only readers with the same
 * `idleTimeout` share a connection.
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
  const { observer, members } = bindStream(SSE_PROTOCOL, client, selector, options);
  return { ...members, reset: () => observer.reset() };
}
