import { captureContext, type AsyncContext } from "../platform/async-context";
import { listen, notifyAll } from "../platform/listeners";
import type { Owners } from "../identity/owners";
import type { CoreRequest } from "./core-request";
import { now, startTimer } from "../platform/time";

/** Why a call that outlived its user is not sent. */
export const SESSION_ENDED = "aborted, because the client was reset or its scope changed";
/** Why a call that outlived its client is not sent. */
export const DISPOSED = "aborted, because the client was disposed";

/** From this many visitors asked in vain, the next round waits a millisecond for each. */
const MANY_VISITORS = 32;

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
  /** Another owner has been seen. It may be during a render, so everyone is told later. */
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
  /** While a round is scheduled: until when it is waited for. */
  let awaitedUntil = 0;
  let cancelTimer: (() => void) | undefined;
  let resets = 0;
  let lastSession: string | undefined;
  // On a server every visitor is a change, and asking all the others each time would cost the square
  // of their number. A round that waits risks no data: each attempt and snapshot asks for itself.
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
      // On workerd, the timer may have ended with its request.
      if (now() < awaitedUntil) return;
      cancelTimer?.();
      const follow = (): void => {
        awaitedUntil = 0;
        followChange();
      };
      if (askedInVain < MANY_VISITORS) {
        awaitedUntil = Infinity;
        queueMicrotask(follow);
      } else {
        awaitedUntil = now() + 2 * askedInVain;
        cancelTimer = startTimer(follow, askedInVain, true);
      }
    },

    followReset(refetch) {
      resets++;
      lastSession = ownSession();
      calls.forEach(abortIfReset);
      notifyAll(observers, refetch);
    },

    followDisposal() {
      cancelTimer?.();
      for (const request of calls) request.lifetime.abort(DISPOSED);
      notifyAll(observers, false);
    },
  };
}
