import { after, type Awaitable } from "../platform/awaitable";
import type { CoreRequest } from "./core-request";
import type { Result } from "../call/result";
import type { Handler, Next } from "./plugin";
import type { CoreStore } from "../cache/store";

/** The step that stores responses, between the plugins of negative priority and the rest. */
export function createCommit(store: CoreStore): Handler {
  return ((request: CoreRequest, next: Next): Awaitable<Result> => {
    const { entry, state } = request;
    if (!entry) return next(request);
    const entered = store.tick();
    return after(next(request), (result) => {
      if (!result.ok || result.source === "cache") return result;
      // Responses are ordered by when they were sent: a queue may let a later call go first.
      const { sequences, sequence: lastSent = entered, unstorable } = state.traffic;
      const sequence = sequences?.get(result.headers) ?? Math.min(entered, lastSent);
      if (unstorable === "other-credentials")
        return { ...result, stale: sequence < entry.generation };
      // Another call that shared the request may have stored this very response.
      const isStored = sequence === entry.sequence && entry.origin === "response" && !!entry.status;
      if (!isStored && !store.write(entry, result, sequence, !unstorable))
        return { ...result, stale: true };
      // Observers hear when the call settles, so that data and `fetching` change in one render.
      if (state.settled) store.notify(entry);
      state.committed = store.tick();
      return { ...result, data: unstorable ? result.data : entry.data, stale: entry.stale };
    });
  }) as Handler;
}
