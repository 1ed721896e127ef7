import { now, startTimer } from "../platform/time";

/** Up to this length, a list is cheap enough to publish at every change. */
export const SHORT_LIST_LENGTH = 32;
/** Milliseconds, for each element of the list, that a change may wait. */
const DELAY_PER_ELEMENT = 0.05;
/** Milliseconds, for each element of the list, that earn one token. */
const REFILL_TIME_PER_ELEMENT = 10;
const MAX_TOKENS = 16;
/** The tokens that only urgent changes may spend. */
const RESERVED_TOKENS = 12;

/** Publishes the changes of a list in batches, so that each change has a constant cost. */
export interface Batcher {
  /** Counts one change of a list that has `length` elements. */
  add(length: number): void;
  /** Publishes the changes so far: in this tick if it can afford to, and otherwise soon. */
  publish(isUrgent: boolean): void;
  /** Publishes the changes of this tick, whatever they cost. */
  publishNow(): void;
  /** Forgets the changes that wait, and their timer. */
  cancel(): void;
}

/**
 * A snapshot costs as much as its list is long, so one for each change would cost the square. A token
 * bucket pays for them: a token is earned by a change of 1/32 of the list, or by time. So a lone change
 * shows at once, and a run of changes in batches that grow with the list.
 */
export function createBatcher(onBatch: () => void): Batcher {
  let tokens = MAX_TOKENS;
  let lastChangeAt: number | undefined;
  let delay = 0;
  let hasChanges = false;
  let isBatching = false;
  let cancelTimer: (() => void) | undefined;

  function cancel(): void {
    cancelTimer?.();
    cancelTimer = undefined;
    hasChanges = false;
  }

  function flush(): void {
    if (!hasChanges) return;
    cancel();
    onBatch();
  }

  // The first change of a tick shows at once, and all the others together at its end.
  function publishNow(): void {
    if (isBatching) return;
    isBatching = true;
    queueMicrotask(() => {
      isBatching = false;
      flush();
    });
    flush();
  }

  return {
    cancel,
    publishNow,

    add(length) {
      const time = now();
      const elapsed = Math.max(0, time - (lastChangeAt ?? time));
      const earned = (SHORT_LIST_LENGTH + elapsed / REFILL_TIME_PER_ELEMENT) / Math.max(1, length);
      tokens = Math.min(MAX_TOKENS, tokens + earned);
      lastChangeAt = time;
      delay = length * DELAY_PER_ELEMENT;
      hasChanges = true;
    },

    publish(isUrgent) {
      if (isBatching || !hasChanges) return;
      if (tokens - 1 >= (isUrgent ? 0 : RESERVED_TOKENS)) {
        tokens--;
        publishNow();
      } else {
        // Not a background timer: a script may be waiting for the last change.
        cancelTimer ??= startTimer(flush, delay);
      }
    },
  };
}
