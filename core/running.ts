import { captureContext, type AsyncContext } from "./async-context";
import { listen, notifyAll } from "./listeners";
import type { Owners } from "./owners";
import type { CoreRequest } from "./request/request";

/** Why a call that outlived its user is not sent. */
export const SESSION_ENDED = "aborted, because the client was reset or its scope changed";
/** Why a call that outlived its client is not sent. */
export const DISPOSED = "aborted, because the client was disposed";

/** How many other visitors may be asked for their scope, on average, for each change of scope. */
const CHECKS_PER_CHANGE = 16;

/** A client's unsettled calls and subscribed observers, which must hear when their user has gone. */
export interface Running {
  readonly calls: Set<CoreRequest>;
  /** Call it in the caller's context. */
  addCall(request: CoreRequest): void;
  /**
   * Calls `listener` when the owner may have changed or the client is disposed of, and tells it
   * whether to load again. It runs in `context`, by default the current one. Returns a function to stop.
   */
  onOwnerChange(listener: (refetch: boolean) => void, context?: AsyncContext): () => void;
  /** Another owner has been seen. It may be during a render, so everyone is told in a microtask. */
  noticeChange(): void;
  /** Tells the observers, and aborts the unsent calls whose own scope has changed. */
  followChange(): void;
  /** Aborts the reads and the unsent writes from before a reset, and tells the observers. */
  followReset(refetch: boolean): void;
  /** Aborts every call, and tells the observers. */
  followDisposal(): void;
}

/** With `hasScopeFunction`, each call and observer may have a scope of its own. */
export function trackRunning(owners: Owners, hasScopeFunction: boolean): Running {
  const calls = new Set<CoreRequest>();
  const observers = new Set<(refetch: boolean) => void>();
  const ownSession = (): string => owners.review(owners.session);
  let isScheduled = false;
  let resets = 0;
  let lastSession: string | undefined;
  // On a server every visitor is a change, and asking all the others each time would cost the square
  // of their number. So each one asked in vain puts off the next round. No data is at stake: each
  // attempt and each snapshot asks for itself.
  let askedInVain = 0;

  function abortIfReset(request: CoreRequest): void {
    const canEnd = request.kind === "read" || !request.state.traffic.open;
    if (canEnd && owners.wasReset(request)) request.lifetime.abort(SESSION_ENDED);
  }

  function abortIfMoved(request: CoreRequest): void {
    if (request.state.traffic.open || request.state.settled) return;
    if (request.session !== ownSession()) request.lifetime.abort(SESSION_ENDED);
  }

  function followChange(): void {
    askedInVain = 0;
    const session = (lastSession = ownSession());
    notifyAll(observers, true);
    for (const request of calls) {
      if (request.session === session) continue;
      const { context } = request.state;
      if (!context) abortIfMoved(request);
      else {
        context.enter(() => {
          abortIfMoved(request);
          if (ownSession() !== session) askedInVain++;
        });
      }
    }
  }

  return {
    calls,
    followChange,

    addCall(request) {
      calls.add(request);
      if (hasScopeFunction) request.state.context = captureContext();
      // A plugin or a listener may have changed the user before the call was on the list.
      abortIfReset(request);
      abortIfMoved(request);
    },

    onOwnerChange(listener, context = captureContext()) {
      const call = (refetch: boolean): void => {
        const resetsThen = resets;
        context.enter(() => {
          // Where this takes a microtask, a later reset has the say on whether to load again.
          if (!observers.has(call) || resets !== resetsThen) return;
          if (hasScopeFunction && ownSession() !== lastSession) askedInVain++;
          owners.review(() => listener(refetch));
        });
      };
      return listen(observers, call);
    },

    noticeChange() {
      if (isScheduled) return;
      if (askedInVain >= 2 * CHECKS_PER_CHANGE) {
        askedInVain -= CHECKS_PER_CHANGE;
        return;
      }
      isScheduled = true;
      queueMicrotask(() => {
        isScheduled = false;
        followChange();
      });
    },

    followReset(refetch) {
      resets++;
      lastSession = ownSession();
      calls.forEach(abortIfReset);
      notifyAll(observers, refetch);
    },

    followDisposal() {
      for (const request of calls) request.lifetime.abort(DISPOSED);
      notifyAll(observers, false);
    },
  };
}
