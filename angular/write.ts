import type { TypedClient } from "headgate";
import { WRITE, type WriteHook } from "../core/internal";
import { injectObserver } from "./inject-observer";
import type { AngularTypes } from "./types";

/** Sends writes to one endpoint and tracks them. Being destroyed never cancels a write. */
export type InjectWrite<Schema, DefaultError, Installed> = WriteHook<
  AngularTypes,
  Schema,
  DefaultError,
  Installed
>;

/** `injectWrite` alone, for the smallest bundle. */
export function createInjectWrite<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): InjectWrite<Schema, DefaultError, Installed> {
  return (selector, options) => injectObserver(WRITE, client, selector, options);
}
