import { notifyAll } from "../../platform/listeners";
import { startTimer } from "../../platform/time";
import type { Entry } from "../../cache/types";

/** Milliseconds between two refetches, at first and at most. */
const FIRST_GAP = 1000;
const MAX_GAP = 30_000;

/** The refetches that a run of writes has called for. */
export interface DeferredRefetches {
  /** Notes entries that a write has marked stale. */
  add(entries: Iterable<Entry>): void;
  /** The run is over: their observers refetch now. */
  finish(): void;
}

/**
 * During a run, observers refetch at gaps that double, so a long one shows its progress cheaply.
 * `schedule` may put each of those off until a better moment.
 */
export function deferRefetches(schedule = (work: () => void): void => work()): DeferredRefetches {
  const stale = new Set<Entry>();
  let gap = FIRST_GAP;
  let cancelTimer: (() => void) | undefined;

  function refetch(nextGap: number): void {
    const listeners = [...stale].flatMap((entry) => [...(entry.listeners ?? [])]);
    stale.clear();
    cancelTimer?.();
    cancelTimer = undefined;
    gap = nextGap;
    notifyAll(listeners, true);
  }

  return {
    add(entries) {
      for (const entry of entries) {
        if (entry.listeners?.size) stale.add(entry);
      }
      const refetchDuringRun = (): void => refetch(Math.min(gap * 2, MAX_GAP));
      cancelTimer ??= startTimer(() => schedule(refetchDuringRun), gap, true);
    },
    finish: () => refetch(FIRST_GAP),
  };
}
