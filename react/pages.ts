import type { TypedClient } from "headgate";
import { PAGES, type PagesHook } from "../core/internal";
import type { ReactTypes } from "./types";
import { useObserver } from "./use-observer";

/** Reads a list page by page. The selector describes the first page. */
export type UsePages<Schema, DefaultError, Installed> = PagesHook<
  ReactTypes,
  Schema,
  DefaultError,
  Installed
>;

/** `usePages` alone, for the smallest bundle. */
export function createUsePages<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UsePages<Schema, DefaultError, Installed> {
  return function usePages(selector, options) {
    return useObserver(PAGES, client, selector, options);
  };
}
