import type { LocksPort } from "headgate/flow";
import { startTimer } from "headgate/kit";
import { withoutSlots } from "../../../core/internal";
import { createLeaseLocks } from "../limits/locks";
import { createStoredLimits, type StateStore } from "../limits/state-store";
import { isOfDeadProcess, processTag } from "./process-id";
import { createFileStateStore } from "./state-store";

/** Milliseconds between a waiter's checks on the holder, whose death nothing announces. */
const POLL_INTERVAL = 250;

function withoutDeadHolders(store: StateStore): StateStore {
  return {
    ...store,
    update: (name, edit) =>
      store.update(name, (text) => edit(text && withoutSlots(text, isOfDeadProcess))),

    subscribe(name, listener) {
      const unsubscribe = store.subscribe(name, listener);
      let cancelPoll = startTimer(poll, POLL_INTERVAL, true);
      function poll(): void {
        cancelPoll = startTimer(poll, POLL_INTERVAL, true);
        listener();
      }
      return () => {
        cancelPoll();
        unsubscribe();
      };
    },
  };
}

/** Locks in `folder`. They are leases, but one whose holder is certainly dead is free at once. */
export function createFileLocks(folder: string): LocksPort {
  const store = withoutDeadHolders(createFileStateStore(folder));
  return createLeaseLocks(createStoredLimits(store, processTag));
}
