import type { TypedClient } from "headgate";
import { WRITE, type WriteHook } from "../core/internal";
import type { ReactTypes } from "./types";
import { useObserver } from "./use-observer";

/** Sends writes to one endpoint and tracks them. Unmounting never cancels a write. */
export type UseWrite<Schema, DefaultError, Installed> = WriteHook<
  ReactTypes,
  Schema,
  DefaultError,
  Installed
>;

/** `useWrite` alone, for the smallest bundle. */
export function createUseWrite<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UseWrite<Schema, DefaultError, Installed> {
  return function useWrite(selector, options) {
    return useObserver(WRITE, client, selector, options);
  };
}
