import type { TypedClient } from "headgate";
import { SSE, type SSEHook } from "../core/internal";
import type { ReactTypes } from "./types";
import { useObserver } from "./use-observer";

/** Follows a stream of server-sent events while the component is mounted. */
export type UseSSE<Schema, DefaultError, Installed> = SSEHook<
  ReactTypes,
  Schema,
  DefaultError,
  Installed
>;

/** `useSSE` alone, for the smallest bundle. */
export function createUseSSE<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UseSSE<Schema, DefaultError, Installed> {
  return function useSSE(selector, options) {
    return useObserver(SSE, client, selector, options);
  };
}
