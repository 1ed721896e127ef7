import type { Entry } from "headgate";

/** Tells readers of changed entries. */
export interface Notifier {
  notify(entry: Entry): void;
  /** Runs `work`, and then tells the readers once, so that none sees half of its changes. */
  batch(work: () => void): void;
}

/** Makes a notifier that passes entries on to `notifyNow`. */
export function createNotifier(notifyNow: (entry: Entry) => void): Notifier {
  let changed: Set<Entry> | undefined;
  return {
    notify: (entry) => void (changed ? changed.add(entry) : notifyNow(entry)),

    batch(work) {
      if (changed) return work();
      const entries = new Set<Entry>();
      changed = entries;
      try {
        work();
      } finally {
        changed = undefined;
        for (const entry of entries) notifyNow(entry);
      }
    },
  };
}
