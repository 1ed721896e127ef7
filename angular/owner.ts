import { computed, untracked } from "@angular/core";
import { getActiveConsumer } from "@angular/core/primitives/signals";
import { createOwnerReader } from "../core/internal";

/** The client's owner now. It reads the signals that `scope`, `headers` and `token` read. */
export const readOwner = /* @__PURE__ */ createOwnerReader({
  untracked,
  keepCurrent: (work) =>
    computed(() => {
      // An effect would be too late for a read in the same tick, and a token loader may set signals.
      getActiveConsumer()!.consumerAllowSignalWrites = true;
      work();
      return {};
    }),
});
