import type { CoreStore } from "../cache/store";
import { after } from "../platform/awaitable";
import type { CoreHandler } from "./chain";

/** The step that stores responses, between the plugins of negative priority and the rest. */
export function createCommit(store: CoreStore): CoreHandler {
  return (request, next) => {
    const { entry, state } = request;
    if (!entry) return next(request);
    const startTick = store.tick();
    return after(next(request), (result) => {
      if (!result.ok || result.source === "cache") return result;
      // Responses are ordered by when they were sent: a queue may let a later call go first.
      const {
        sequenceByHeaders,
        sequence: lastSendTick = startTick,
        unstorable,
      } = state.attemptLog;
      const sequence = sequenceByHeaders?.get(result.headers) ?? Math.min(startTick, lastSendTick);
      if (unstorable === "other-credentials") {
        return { ...result, stale: sequence < entry.generation };
      }
      // Another call that shared the request may have stored this very response.
      const isStored = entry.hasData && entry.origin === "response" && entry.sequence === sequence;
      const isAccepted = isStored || store.write(entry, result, sequence, !unstorable);
      if (!isAccepted) return { ...result, stale: true };
      // Observers hear when the call settles, so that data and `fetching` change in one render.
      if (state.isSettled) store.notify(entry);
      state.commitTick = store.tick();
      return { ...result, data: unstorable ? result.data : entry.data, stale: entry.stale };
    });
  };
}
