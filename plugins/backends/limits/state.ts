import type { LimitsPort } from "headgate/flow";
import { after, openStoredLimit, type Awaitable } from "headgate/kit";
import { openSharedGate } from "./gate";

/** Where states are kept as text, one for each name. */
export interface StateStore {
  /**
   * Atomically replaces the text of `name` with what `edit` answers, unless that is `undefined`.
   * `edit` may be called more than once, and then only its last answer counts.
   */
  change(name: string, edit: (text: string | undefined) => string | undefined): Awaitable<void>;
  /** Calls everyone who listens to `name`, here or elsewhere. */
  announce(name: string): void;
  /** @returns A function that stops listening. */
  listen(name: string, wake: () => void): () => void;
}

/** The limits port for an engine that can change a text atomically, on the machine's own clock. */
export function limitThroughStates(store: StateStore): LimitsPort {
  return {
    open(name) {
      const { decide, tell } = openStoredLimit(name, (edit) => store.change(name, edit));
      return openSharedGate({
        decide,
        tell: (operation, task) =>
          after(tell(operation, task), (madeRoom) => madeRoom && store.announce(name)),
        listen(wake, listening) {
          const stop = store.listen(name, wake);
          listening();
          return stop;
        },
      });
    },
  };
}
