import type { TypedClient } from "headgate";
import { QUEUE, type QueueHook } from "../core/internal";
import type { ReactTypes } from "./types";
import { useObserver } from "./use-observer";

/** Sends calls to one endpoint a few at a time. Unmounting cancels none. */
export type UseQueue<Schema, DefaultError, Installed> = QueueHook<
  ReactTypes,
  Schema,
  DefaultError,
  Installed
>;

/** `useQueue` alone, for the smallest bundle. */
export function createUseQueue<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UseQueue<Schema, DefaultError, Installed> {
  return function useQueue(selector, options) {
    return useObserver(QUEUE, client, selector, options);
  };
}
