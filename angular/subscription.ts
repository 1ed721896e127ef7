import type { TypedClient } from "headgate";
import { SUBSCRIPTION, streamOnServer, type SubscriptionHook } from "../core/internal";
import { isServer } from "./client";
import { inContext, injectObserver } from "./inject-observer";
import type { AngularTypes } from "./types";

/** Follows any push source, such as a WebSocket, until the injection context is destroyed. */
export type InjectSubscription<Schema, DefaultError, Installed> = SubscriptionHook<
  AngularTypes,
  Schema,
  DefaultError,
  Installed
>;

/** `injectSubscription` alone, for the smallest bundle. */
export function createInjectSubscription<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): InjectSubscription<Schema, DefaultError, Installed> {
  return (selector, options) => {
    const definition = inContext(options, isServer) ? streamOnServer(SUBSCRIPTION) : SUBSCRIPTION;
    return injectObserver(definition, client, selector, options);
  };
}
