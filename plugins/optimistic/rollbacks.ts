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
  /** Tells the readers of `entry` of that rollback, now or with the next batch. */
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
  const batchers = new WeakMap<Entry, Batcher>();

  function apply(entry: Entry): void {
    if (waiting.delete(entry)) removeLayers(entry);
  }

  function show(entry: Entry): void {
    apply(entry);
    notify(entry);
  }

  return {
    apply,

    add(entry, runningCount) {
      waiting.add(entry);
      if (runningCount > SHORT_LIST_LENGTH && entry.listeners?.size) {
        rememberWeakly(batchers, entry, () => createBatcher(() => show(entry))).add(runningCount);
        return;
      }
      batchers.get(entry)?.cancel();
      batchers.delete(entry);
      apply(entry);
    },

    publish(entry) {
      const batcher = batchers.get(entry);
      if (batcher) batcher.publish(true);
      else notify(entry);
    },
  };
}
