import type { TypedClient } from "headgate";
import { SSE, streamOnServer, type SSEHook } from "../core/internal";
import { isServer } from "./client";
import { inContext, injectObserver } from "./inject-observer";
import type { AngularTypes } from "./types";

/** Follows a stream of server-sent events until the injection context is destroyed. */
export type InjectSSE<Schema, DefaultError, Installed> = SSEHook<
  AngularTypes,
  Schema,
  DefaultError,
  Installed
>;

/** `injectSSE` alone, for the smallest bundle. */
export function createInjectSSE<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): InjectSSE<Schema, DefaultError, Installed> {
  return (selector, options) => {
    const definition = inContext(options, isServer) ? streamOnServer(SSE) : SSE;
    return injectObserver(definition, client, selector, options);
  };
}
