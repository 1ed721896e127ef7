import { after, type Awaitable } from "./awaitable";
import type { CoreRequest } from "./request/request";
import type { Result } from "./result";
import type { Handler, Next } from "./types/plugin";
import type { Store } from "./types/store";

/** The step that stores responses, between the plugins of negative priority and the rest. */
export function createCommit(store: Store): Handler {
  return ((request: CoreRequest, next: Next): Awaitable<Result> => {
    const { entry, state } = request;
    if (!entry) return next(request);
    const entered = store.tick();
    return after(next(request), (result) => {
      if (!result.ok || result.source === "cache") return result;
      // Responses are ordered by when they were sent: a queue may let a later call go first.
      const sequence = state.sequences?.get(result.headers) ?? entered;
      if (state.traffic.unstorable) return { ...result, stale: sequence < entry.generation };
      if (!store.write(entry, result, sequence)) return { ...result, stale: true };
      // Observers hear when the call settles, so that data and `fetching` change in one render.
      if (state.settled) store.notify(entry);
      state.committed = store.tick();
      return { ...result, data: entry.data, stale: entry.stale };
    });
  }) as Handler;
}
