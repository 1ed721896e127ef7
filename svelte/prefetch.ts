import type { Selector, TypedClient } from "headgate";
import { createPrefetchIntent, type PrefetchIntentOptions } from "headgate/kit";
import { onMount } from "svelte";
import { currentClient, isInComponent } from "./client";
import type { MaybeGetter } from "./types";
import { readOptions } from "./use-observer";

/** The listeners that `usePrefetch` gives, to spread on a link. */
export interface PrefetchProps {
  /** Starts the wait for `delay`. */
  onpointerenter(event: { type: string; pointerType?: string }): void;
  /** Drops a prefetch that is still waiting. */
  onpointerleave(): void;
  /** Prefetches at once. */
  onfocus(event: { type: string }): void;
  /** Prefetches at once. */
  ontouchstart(event: { type: string }): void;
}

/** Prefetches on hover, focus or touch; never under the browser's Save-Data. It needs `prefetchPlugin`. */
export type UsePrefetch<Schema, DefaultError, Installed> = (
  selector: Selector<Schema, DefaultError, Installed>,
  options?: MaybeGetter<PrefetchIntentOptions<Schema, Installed>>,
) => PrefetchProps;

/** `usePrefetch` alone, for the smallest bundle. */
export function createUsePrefetch<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UsePrefetch<Schema, DefaultError, Installed> {
  return (selector, options) => {
    const describe = (): [typeof selector, object] => [selector, readOptions(options)];
    const { start, cancel } = createPrefetchIntent(currentClient(client), describe);
    if (isInComponent()) onMount(() => cancel);
    return { onpointerenter: start, onpointerleave: cancel, onfocus: start, ontouchstart: start };
  };
}
