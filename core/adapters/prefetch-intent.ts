import { engineOf, type AnyClient } from "../client/client";
import { checkNumbers } from "../platform/check";
import { select } from "../call/selector";
import { startTimer } from "../platform/time";
import type { AnySelector } from "../call/api";
import type { PrefetchOptions } from "../call/options";

/** The options of a prefetch hook: those of `prefetch`, and `delay`. */
export type PrefetchIntentOptions<Schema, Installed> = PrefetchOptions<Schema, Installed> & {
  /** Milliseconds that the pointer must rest. Default 65. */
  delay?: number;
};

/** Turns a link's events into a prefetch. */
export interface PrefetchIntent {
  /** Prefetches after `delay`, or at once when given a focus or a touch event. */
  start(event?: { type: string; pointerType?: string }): void;
  /** Drops a prefetch that is still waiting for `delay`. */
  cancel(): void;
}

/** A pointer may only be passing over a link. Focus and touch are on purpose. */
function showsClearIntent({ type, pointerType }: { type: string; pointerType?: string }): boolean {
  return pointerType === "touch" || ["focus", "touch"].some((start) => type?.startsWith(start));
}

/**
 * What the prefetch hooks bind. `describe` is asked for the selector and options at each event.
 * @throws TypeError when the client has no prefetch plugin.
 */
export function createPrefetchIntent(
  client: AnyClient,
  describe: () => [selector: AnySelector, options?: { delay?: number }],
): PrefetchIntent {
  const { prefetch } = engineOf(client).methods;
  if (typeof prefetch !== "function") {
    throw new TypeError(
      "Headgate: usePrefetch and injectPrefetch need prefetchPlugin(). Add it to client.use([...]).",
    );
  }
  let cancelTimer: (() => void) | undefined;

  const fire = (): void => {
    const [selector, { delay, ...options } = {}] = describe();
    if (!select(selector).isDisabled) prefetch(selector, options);
  };

  return {
    start(event) {
      cancelTimer?.();
      const { navigator } = globalThis as { navigator?: { connection?: { saveData?: boolean } } };
      if (navigator?.connection?.saveData) return;
      const { delay = 65 } = describe()[1] ?? {};
      checkNumbers({ delay });
      if (event && showsClearIntent(event)) fire();
      else cancelTimer = startTimer(fire, delay, true);
    },
    cancel: () => cancelTimer?.(),
  };
}
