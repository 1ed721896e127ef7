import type { Selector, TypedClient } from "headgate";
import { createPrefetchIntent, type PrefetchIntentOptions } from "headgate/kit";
import { onScopeDispose, type MaybeRefOrGetter } from "vue";
import { currentClient } from "./client";
import { readOptions } from "./use-observer";

/** The listeners that `usePrefetch` gives, for `v-bind` on a link. */
export interface PrefetchProps {
  /** Starts the wait for `delay`. */
  onPointerenter(event: { type: string; pointerType?: string }): void;
  /** Drops a prefetch that is still waiting. */
  onPointerleave(): void;
  /** Prefetches at once. */
  onFocus(event: { type: string }): void;
  /** Prefetches at once. */
  onTouchstart(event: { type: string }): void;
}

/** Prefetches on hover, focus or touch; never under the browser's Save-Data. It needs `prefetchPlugin`. */
export type UsePrefetch<Schema, DefaultError, Installed> = (
  selector: Selector<Schema, DefaultError, Installed>,
  options?: MaybeRefOrGetter<PrefetchIntentOptions<Schema, Installed>>,
) => PrefetchProps;

/** `usePrefetch` alone, for the smallest bundle. */
export function createUsePrefetch<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UsePrefetch<Schema, DefaultError, Installed> {
  return (selector, options) => {
    const describe = (): [typeof selector, object] => [selector, readOptions(options)];
    const { start, cancel } = createPrefetchIntent(currentClient(client), describe);
    onScopeDispose(cancel, true);
    return { onPointerenter: start, onPointerleave: cancel, onFocus: start, onTouchstart: start };
  };
}
