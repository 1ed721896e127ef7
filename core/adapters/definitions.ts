import { createActivityObserver } from "../observers/activity/observe";
import type { ActivityState } from "../observers/activity/types";
import { createOutboxObserver } from "../observers/outbox/observe";
import { observePages } from "../observers/pages/observe";
import type { PagesState } from "../observers/pages/types";
import { observeQueue } from "../observers/queue/observe";
import type { QueueState } from "../observers/queue/types";
import { observeRead } from "../observers/read/observe";
import { observeReads } from "../observers/read/observe-reads";
import type { ReadState } from "../observers/read/types";
import { observeSSE } from "../observers/stream/observe";
import type { SSEState } from "../observers/stream/types";
import { observeSubscription } from "../observers/subscription/observe";
import type { SubscriptionState } from "../observers/subscription/types";
import { observeWrite } from "../observers/write/observe";
import type { WriteState } from "../observers/write/types";

/** What an adapter must know of one kind of observer before it may run a selector. */
export interface ObserverDefinition<State> {
  /** One of the `observe…` functions. */
  observe(client: never, selector: never, options: never): object;
  readonly fields: readonly (keyof State & string)[];
  readonly actions: readonly string[];
  /** Whether a server render, or a test, should wait in this state. Default: never. */
  isPending?(state: State): boolean;
  /** Whether it has nothing to show yet. Only the observers that a render may wait for have this. */
  isLoading?(state: State): boolean;
}

/** The observer behind `useRead` and its like. */
export const READ: ObserverDefinition<ReadState> = {
  observe: observeRead,
  fields: [
    "data",
    "error",
    "loading",
    "fetching",
    "stale",
    "isPrevious",
    "status",
    "headers",
    "updatedAt",
  ],
  actions: ["trigger", "abort"],
  isPending: (state) => state.fetching,
  isLoading: (state) => state.loading,
};

/** The observer behind `useReads`. Its state is a list, whose elements hold their own actions. */
export const READS: ObserverDefinition<readonly ReadState[]> = {
  observe: observeReads,
  fields: [],
  actions: [],
  isPending: (states) => states.some((state) => state.fetching),
  isLoading: (states) => states.some((state) => state.loading),
};

/** The observer behind `usePages`. */
export const PAGES: ObserverDefinition<PagesState> = {
  observe: observePages,
  fields: [
    "data",
    "pages",
    "error",
    "loading",
    "fetching",
    "canFetchNext",
    "canFetchPrev",
    "fetchingNext",
    "fetchingPrev",
  ],
  actions: ["fetchNext", "fetchPrev", "trigger", "abort"],
  isPending: (state) => state.fetching,
  isLoading: (state) => state.loading,
};

/** The observer behind `useWrite`. */
export const WRITE: ObserverDefinition<WriteState> = {
  observe: observeWrite,
  fields: ["data", "error", "loading", "input", "progress", "queued"],
  actions: ["trigger", "reset", "abort"],
  isPending: (state) => state.loading,
};

/** The observer behind `useQueue`. */
export const QUEUE: ObserverDefinition<QueueState> = {
  observe: observeQueue,
  fields: ["tasks", "stats"],
  actions: ["trigger", "abort", "retry", "remove", "clear", "pause", "resume", "setConcurrency"],
  isPending: (state) => state.stats.running > 0,
};

/** The observer behind `useActivity`. */
export const ACTIVITY: ObserverDefinition<ActivityState> = {
  observe: createActivityObserver,
  fields: ["reads", "writes"],
  actions: [],
};

/** The observer behind `useOutbox`. */
export const OUTBOX: ObserverDefinition<{ list: unknown }> = {
  observe: createOutboxObserver,
  fields: ["list"],
  actions: [],
};

/** The observer behind `useSSE`. */
export const SSE: ObserverDefinition<SSEState> = {
  observe: observeSSE,
  fields: ["data", "error", "loading", "isConnected"],
  actions: ["trigger", "disconnect", "reset"],
};

/** The observer behind `useSubscription`. */
export const SUBSCRIPTION: ObserverDefinition<SubscriptionState> = {
  observe: observeSubscription,
  fields: ["data", "error", "loading", "isConnected"],
  actions: ["send", "trigger", "disconnect"],
};

/** A stream for a framework whose effects run on a server too. Never subscribed to, it only shows as loading. */
export function streamOnServer<State>(
  definition: ObserverDefinition<State>,
): ObserverDefinition<State> {
  const observe: typeof definition.observe = (client, selector, options) => ({
    ...definition.observe(client, selector, options),
    subscribe: () => () => {},
  });
  return { ...definition, observe };
}
