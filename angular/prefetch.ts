import { DestroyRef, inject, NgZone, untracked } from "@angular/core";
import type { Selector, TypedClient } from "headgate";
import {
  createPrefetchIntent,
  type PrefetchIntentOptions,
  type PrefetchIntent,
} from "headgate/kit";
import { tokenOf } from "./client";
import { inContext, readOptions } from "./inject-observer";
import type { Reactive } from "./types";

/**
 * Gives `start` and `cancel` for a link's events. Pass `$event` to `start`, so that focus and touch
 * prefetch at once. Nothing is prefetched under the browser's Save-Data. It needs `prefetchPlugin`.
 */
export type InjectPrefetch<Schema, DefaultError, Installed> = (
  selector: Selector<Schema, DefaultError, Installed>,
  options?: Reactive<PrefetchIntentOptions<Schema, Installed>>,
) => PrefetchIntent;

/** `injectPrefetch` alone, for the smallest bundle. */
export function createInjectPrefetch<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): InjectPrefetch<Schema, DefaultError, Installed> {
  return (selector, options) =>
    inContext(options, () => {
      const zone = inject(NgZone);
      const describe = (): [typeof selector, object] => [selector, readOptions(options)];
      const { start, cancel } = createPrefetchIntent(inject(tokenOf(client)), describe);
      inject(DestroyRef).onDestroy(cancel);
      return {
        start: (event) => untracked(() => zone.runOutsideAngular(() => start(event))),
        cancel,
      };
    });
}
