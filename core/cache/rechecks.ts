import type { CoreEntry } from "./entry";
import { backoff } from "../platform/backoff";
import { startTimer } from "../platform/time";

/** Milliseconds without an updater before the second refetch in a row. It doubles for each later one. */
const QUIET_PERIOD = 1000;
/** Milliseconds before data in doubt is fetched. A render commits meanwhile, and its readers load. */
const RECHECK_DELAY = 250;

interface Recheck {
  /** How many responses in a row have overlapped an updater. */
  overlaps: number;
  cancelTimer?: (() => void) | undefined;
}

/** The refetches that settle a doubt about which of two changes is the newer. */
export interface Rechecks {
  /** A response came whose request overlapped an updater, so it may lack that edit. */
  afterOverlap(entry: CoreEntry): void;
  /** An updater ran. */
  afterUpdater(entry: CoreEntry): void;
  /** The entry's data is in doubt, and no request is known to be on its way. */
  scheduleRefetch(entry: CoreEntry): void;
  /** The entry has no doubt left, or is gone. */
  cancel(entry: CoreEntry): void;
}

//  updaters   │  │  │  │  │  │  │
//  requests  ──1──► ──2──►          quiet ──3──►
// The first overlap costs a refetch at once. Under steady updaters every request overlaps, so later
// refetches wait for a pause.

/** `invalidateEntry` marks an entry stale and makes its readers load it. */
export function createRechecks(invalidateEntry: (entry: CoreEntry) => void): Rechecks {
  const rechecks = new Map<CoreEntry, Recheck>();

  function recheckOf(entry: CoreEntry): Recheck {
    const recheck = rechecks.get(entry) ?? { overlaps: 0 };
    rechecks.set(entry, recheck);
    return recheck;
  }

  function refreshIn(entry: CoreEntry, recheck: Recheck, delay: number): void {
    const run = (): void => {
      recheck.cancelTimer = undefined;
      // A request on the wire may settle the doubt.
      if (entry.sends?.some(({ isOpen }) => isOpen)) refreshIn(entry, recheck, delay);
      else invalidateEntry(entry);
    };
    recheck.cancelTimer?.();
    recheck.cancelTimer = startTimer(run, delay, true);
  }

  function waitForQuiet(entry: CoreEntry, recheck: Recheck): void {
    refreshIn(entry, recheck, backoff(QUIET_PERIOD, recheck.overlaps - 2, Infinity));
  }

  return {
    afterOverlap(entry) {
      const recheck = recheckOf(entry);
      // A poll that overlaps during the wait is no failed refetch, and does not lengthen it.
      if (recheck.overlaps < 2 || !recheck.cancelTimer) recheck.overlaps++;
      if (recheck.overlaps > 1) return waitForQuiet(entry, recheck);
      // Not at once, since readers must not be called from inside a change.
      queueMicrotask(() => {
        if (rechecks.get(entry) === recheck) invalidateEntry(entry);
      });
    },

    afterUpdater(entry) {
      const recheck = rechecks.get(entry);
      if (recheck?.cancelTimer && recheck.overlaps > 1) waitForQuiet(entry, recheck);
    },

    scheduleRefetch: (entry) => refreshIn(entry, recheckOf(entry), RECHECK_DELAY),

    cancel(entry) {
      rechecks.get(entry)?.cancelTimer?.();
      rechecks.delete(entry);
    },
  };
}
