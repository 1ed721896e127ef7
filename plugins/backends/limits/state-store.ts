import type { LimitsPort } from "headgate/flow";
import { after, openStoredLimit, type Awaitable } from "headgate/kit";
import { openSharedGate } from "./shared-gate";

/** Keeps the state of each limit as text, under the limit's name. */
export interface StateStore {
  /**
   * Atomically replaces the text of `name` with what `edit` returns, unless that is `undefined`.
   * `edit` may be called more than once, and then only its last result counts.
   */
  update(name: string, edit: (text: string | undefined) => string | undefined): Awaitable<void>;
  /** Calls the subscribers of `name`, in this and every other tab or process. */
  notify(name: string): void;
  /** @returns A function that unsubscribes. */
  subscribe(name: string, listener: () => void): () => void;
}

/**
 * The limits port over a {@link StateStore}. It uses this machine's clock.
 * @param idSuffix Gives the end of each task's id.
 */
export function createStoredLimits(store: StateStore, idSuffix?: () => string): LimitsPort {
  return {
    open(name) {
      const { decide, tell } = openStoredLimit(name, (edit) => store.update(name, edit));
      return openSharedGate({
        idSuffix,
        decide,
        report: (operation, task) =>
          after(tell(operation, task), (hasFreedCapacity) => {
            if (hasFreedCapacity) store.notify(name);
          }),
        subscribe(onCapacityFreed, onSubscribed) {
          const unsubscribe = store.subscribe(name, onCapacityFreed);
          onSubscribed();
          return unsubscribe;
        },
      });
    },
  };
}
