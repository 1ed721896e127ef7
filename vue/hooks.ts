import type { ActivityOptions, ActivityState, AnyClient, OutboxWrite, TypedClient } from "headgate";
import { computed, type ComputedRef, type MaybeRefOrGetter } from "vue";
import {
  ACTIVITY,
  OUTBOX,
  PAGES,
  QUEUE,
  READ,
  READS,
  SSE,
  SUBSCRIPTION,
  WRITE,
  type PagesHook,
  type QueueHook,
  type ReadHook,
  type ReadsHook,
  type SSEHook,
  type SubscriptionHook,
  type WriteHook,
} from "../core/internal";
import type { Refs, VueTypes } from "./types";
import { bindObserver, toSuspensible, useObserver } from "./use-observer";

/** Reads for as long as its effect scope lasts. A selector that returns a falsy value disables it. */
export type UseRead<Schema, DefaultError, Installed> = ReadHook<
  VueTypes,
  Schema,
  DefaultError,
  Installed
>;

/** `useRead` alone, for the smallest bundle. */
export function createUseRead<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UseRead<Schema, DefaultError, Installed> {
  return (selector, options) => useObserver(READ, client, selector, options);
}

/** Reads a list page by page. The selector describes the first page. */
export type UsePages<Schema, DefaultError, Installed> = PagesHook<
  VueTypes,
  Schema,
  DefaultError,
  Installed
>;

/** `usePages` alone, for the smallest bundle. */
export function createUsePages<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UsePages<Schema, DefaultError, Installed> {
  return (selector, options) => useObserver(PAGES, client, selector, options);
}

/** Sends writes to one endpoint and tracks them. Unmounting never cancels a write. */
export type UseWrite<Schema, DefaultError, Installed> = WriteHook<
  VueTypes,
  Schema,
  DefaultError,
  Installed
>;

/** `useWrite` alone, for the smallest bundle. */
export function createUseWrite<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UseWrite<Schema, DefaultError, Installed> {
  return (selector, options) => useObserver(WRITE, client, selector, options);
}

/** Sends calls to one endpoint a few at a time. Unmounting cancels none. */
export type UseQueue<Schema, DefaultError, Installed> = QueueHook<
  VueTypes,
  Schema,
  DefaultError,
  Installed
>;

/** `useQueue` alone, for the smallest bundle. */
export function createUseQueue<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UseQueue<Schema, DefaultError, Installed> {
  return (selector, options) => useObserver(QUEUE, client, selector, options);
}

/** Follows a stream of server-sent events. */
export type UseSSE<Schema, DefaultError, Installed> = SSEHook<
  VueTypes,
  Schema,
  DefaultError,
  Installed
>;

/** `useSSE` alone, for the smallest bundle. */
export function createUseSSE<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UseSSE<Schema, DefaultError, Installed> {
  return (selector, options) => useObserver(SSE, client, selector, options);
}

/** Follows any push source, such as a WebSocket. */
export type UseSubscription<Schema, DefaultError, Installed> = SubscriptionHook<
  VueTypes,
  Schema,
  DefaultError,
  Installed
>;

/** `useSubscription` alone, for the smallest bundle. */
export function createUseSubscription<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UseSubscription<Schema, DefaultError, Installed> {
  return (selector, options) => useObserver(SUBSCRIPTION, client, selector, options);
}

/** Reads a list of calls, whose length may change, and gives the state of each. */
export type UseReads<Schema, DefaultError, Installed> = ReadsHook<
  VueTypes,
  Schema,
  DefaultError,
  Installed
>;

/** `useReads` alone, for the smallest bundle. */
export function createUseReads<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UseReads<Schema, DefaultError, Installed> {
  return (selector, options) => {
    const { state, load } = bindObserver(READS, client, selector, options);
    return toSuspensible(computed(state), () => computed(state), load);
  };
}

/** Counts the calls under way. */
export type UseActivity = (options?: MaybeRefOrGetter<ActivityOptions>) => Refs<ActivityState>;

/** `useActivity` alone, for the smallest bundle. */
export function createUseActivity(client: AnyClient): UseActivity {
  return (options) => useObserver(ACTIVITY, client, undefined, options);
}

/** The current scope's queued writes, in the order in which they are sent. */
export type UseOutbox = () => ComputedRef<readonly OutboxWrite[]>;

/** Makes `useOutbox`, for a client with `outboxPlugin`. It is no part of `create`. */
export function createUseOutbox(client: AnyClient): UseOutbox {
  return () => (useObserver(OUTBOX, client, undefined, undefined) as { list: never }).list;
}
