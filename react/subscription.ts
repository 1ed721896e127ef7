import type { TypedClient } from "headgate";
import { SUBSCRIPTION, type SubscriptionHook } from "../core/internal";
import type { ReactTypes } from "./types";
import { useObserver } from "./use-observer";

/** Follows any push source, such as a WebSocket, while the component is mounted. */
export type UseSubscription<Schema, DefaultError, Installed> = SubscriptionHook<
  ReactTypes,
  Schema,
  DefaultError,
  Installed
>;

/** `useSubscription` alone, for the smallest bundle. */
export function createUseSubscription<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UseSubscription<Schema, DefaultError, Installed> {
  return function useSubscription(selector, options) {
    return useObserver(SUBSCRIPTION, client, selector, options);
  };
}
