import type { AnySelector, Selector, TypedClient } from "headgate";
import { createPrefetchIntent, type PrefetchIntentOptions } from "headgate/kit";
import { useEffect, useMemo, useRef } from "react";
import { useCurrentClient } from "./context";

/** The props that `usePrefetch` gives, to spread on a link. */
export interface PrefetchProps {
  /** Starts the wait for `delay`. */
  onPointerEnter(event: { type: string; pointerType?: string }): void;
  /** Drops a prefetch that is still waiting. */
  onPointerLeave(): void;
  /** Prefetches at once. */
  onFocus(event: { type: string }): void;
  /** Prefetches at once. */
  onTouchStart(event: { type: string }): void;
}

/**
 * Prefetches when the pointer rests on a link, and at once on focus or touch; never under the
 * browser's Save-Data. It needs `prefetchPlugin`.
 */
export type UsePrefetch<Schema, DefaultError, Installed> = (
  selector: Selector<Schema, DefaultError, Installed>,
  options?: PrefetchIntentOptions<Schema, Installed>,
) => PrefetchProps;

/** `usePrefetch` alone, for the smallest bundle. */
export function createUsePrefetch<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UsePrefetch<Schema, DefaultError, Installed> {
  return function usePrefetch(selector, options) {
    const current = useCurrentClient(client);
    const latest = useRef<[selector: AnySelector, options: typeof options]>([selector, options]);
    useEffect(() => {
      latest.current = [selector, options];
    });
    const props = useMemo(() => {
      const { start, cancel } = createPrefetchIntent(current, () => latest.current);
      return { onPointerEnter: start, onPointerLeave: cancel, onFocus: start, onTouchStart: start };
    }, [current]);
    useEffect(() => props.onPointerLeave, [props]);
    return props;
  };
}
