import type { TypedClient } from "headgate";
import { PAGES, type PagesHook } from "../core/internal";
import { injectObserver } from "./inject-observer";
import type { AngularTypes } from "./types";

/** Reads a list page by page. The selector describes the first page, and its signals are tracked. */
export type InjectPages<Schema, DefaultError, Installed> = PagesHook<
  AngularTypes,
  Schema,
  DefaultError,
  Installed
>;

/** `injectPages` alone, for the smallest bundle. */
export function createInjectPages<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): InjectPages<Schema, DefaultError, Installed> {
  return (selector, options) => injectObserver(PAGES, client, selector, options);
}
