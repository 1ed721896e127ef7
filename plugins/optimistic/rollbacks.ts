import type { Entry } from "headgate";
import {
  createBatcher,
  rememberWeakly,
  SHORT_LIST_LENGTH,
  type Batcher,
} from "../../core/internal";

/** Takes the layers of failed writes off entries. */
export interface Rollbacks {
  /** Notes a rollback on `entry`, which has `runningCount` other writes in flight. */
  add(entry: Entry, runningCount: number): void;
  /** The same for a change that takes no layer off, and that may reach readers in the same batches. */
  count(entry: Entry, runningCount: number): void;
  /** Tells the readers of `entry` of that change, now or with the next batch. */
  publish(entry: Entry): void;
  /** Applies the rollbacks on `entry` that wait, for whoever needs its exact data. */
  apply(entry: Entry): void;
}

/**
 * A rollback runs the updaters of all later writes again, so a run of failures would cost the square of
 * their number. Under many writes, an entry's readers get them in batches.
 */
export function createRollbacks(
  removeLayers: (entry: Entry) => void,
  notify: (entry: Entry) => void,
): Rollbacks {
  const waiting = new WeakSet<Entry>();
  const batchers = new WeakMap<Entry, { batcher: Batcher; mostRunning: number }>();

  function apply(entry: Entry): void {
    if (waiting.delete(entry)) removeLayers(entry);
  }

  function show(entry: Entry): void {
    apply(entry);
    notify(entry);
  }

  function count(entry: Entry, runningCount: number): void {
    if (runningCount > SHORT_LIST_LENGTH && entry.listeners?.size) {
      const batches = rememberWeakly(batchers, entry, () => ({
        batcher: createBatcher(() => show(entry)),
        mostRunning: 0,
      }));
      // A list that the writes have added to is no shorter when they have succeeded.
      batches.mostRunning = Math.max(batches.mostRunning, runningCount);
      batches.batcher.add(batches.mostRunning);
      return;
    }
    batchers.get(entry)?.batcher.cancel();
    batchers.delete(entry);
    apply(entry);
  }

  return {
    apply,
    count,

    add(entry, runningCount) {
      waiting.add(entry);
      count(entry, runningCount);
    },

    publish(entry) {
      const batcher = batchers.get(entry)?.batcher;
      if (batcher) batcher.publish(true);
      else notify(entry);
    },
  };
}
