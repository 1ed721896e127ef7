import type { TypedClient } from "headgate";
import { QUEUE, type QueueHook } from "../core/internal";
import { injectObserver } from "./inject-observer";
import type { AngularTypes } from "./types";

/** Sends calls to one endpoint a few at a time. Being destroyed cancels none. */
export type InjectQueue<Schema, DefaultError, Installed> = QueueHook<
  AngularTypes,
  Schema,
  DefaultError,
  Installed
>;

/** `injectQueue` alone, for the smallest bundle. */
export function createInjectQueue<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): InjectQueue<Schema, DefaultError, Installed> {
  return (selector, options) => injectObserver(QUEUE, client, selector, options);
}
