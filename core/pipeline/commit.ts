import type { CoreEntry } from "../cache/entry";
import type { CoreStore } from "../cache/store";
import type { Success } from "../call/result";
import { after, isPromise } from "../platform/awaitable";
import { keepUnchanged } from "../platform/objects";
import type { CoreHandler } from "./chain";

/** Keeps what `entry` holds in place of a response that must not be stored, but not as fresh if they differ. */
function leaveStored(
  store: CoreStore,
  entry: CoreEntry,
  result: Success,
  sequence: number,
): Success {
  if (entry.sequence > sequence) return { ...result, stale: true };
  const stale = sequence < entry.generation;
  if (!entry.stale && keepUnchanged(entry.data, result.data) !== entry.data)
    store.invalidateEntry(entry);
  return { ...result, stale };
}

/** The step that stores responses, between the plugins of negative priority and the rest. */
export function createCommit(store: CoreStore): CoreHandler {
  return (request, next) => {
    const { entry, state } = request;
    if (!entry) return next(request);
    const startTick = store.tick();
    const sending = next(request);
    if (isPromise(sending)) state.onWait?.(request);
    return after(sending, (result) => {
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
      const isWanted = request.options.store !== false;
      if (!isWanted && entry.hasData && request.cause === "direct") {
        return leaveStored(store, entry, result, sequence);
      }
      const isStorable = isWanted && !unstorable;
      // Another call that shared the request may have stored this very response.
      const isStored = entry.hasData && entry.origin === "response" && entry.sequence === sequence;
      const isAccepted = isStored || store.write(entry, result, sequence, isStorable);
      if (!isAccepted) return { ...result, stale: true };
      // Read first, since a listener may change the entry.
      const stored = { ...result, data: isStorable ? entry.data : result.data, stale: entry.stale };
      // Observers hear when the call settles, so that data and `fetching` change in one render.
      if (state.isSettled) store.notify(entry);
      state.commitTick = store.tick();
      return stored;
    });
  };
}
