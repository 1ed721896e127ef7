import type { TypedClient } from "headgate";
import { READ, type ReadHook } from "../core/internal";
import type { ReactTypes } from "./types";
import { useObserver } from "./use-observer";

/** Reads while the component is mounted. A selector that returns a falsy value disables it. */
export type UseRead<Schema, DefaultError, Installed> = ReadHook<
  ReactTypes,
  Schema,
  DefaultError,
  Installed
>;

/** `useRead` alone, for the smallest bundle. */
export function createUseRead<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UseRead<Schema, DefaultError, Installed> {
  return function useRead(selector, options) {
    return useObserver(READ, client, selector, options);
  };
}
