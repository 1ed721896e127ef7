import type { Owners } from "../identity/owners";
import { captureContext, type AsyncContext } from "../platform/async-context";
import { listen, notifyAll } from "../platform/listeners";
import { now, startTimer } from "../platform/time";
import type { CoreRequest } from "./core-request";
import { DISPOSED, SESSION_ENDED } from "./lifetime";

/** From this many other visitors, the next check waits a millisecond for each. */
const MANY_VISITORS = 32;

/** A client's unsettled calls and subscribed observers, which must hear when their user has gone. */
export interface ActiveCalls {
  readonly calls: Set<CoreRequest>;
  /** Call it in the caller's context. */
  addCall(request: CoreRequest): void;
  /**
   * Calls `listener` when the owner may have changed or the client is disposed of, and tells it
   * whether to load again. It runs in `context`, by default the current one. Returns a function to stop.
   */
  onOwnerChange(listener: (refetch: boolean) => void, context?: AsyncContext): () => void;
  /** Another owner has been seen. It may be during a render, so `checkOwners` runs later. */
  scheduleCheck(): void;
  /** Tells the observers, and aborts the unsent calls whose own scope has changed. */
  checkOwners(): void;
  /** Aborts the reads and the unsent writes from before a reset, and tells the observers. */
  onReset(refetch: boolean): void;
  /** Aborts every call, and tells the observers. */
  onDispose(): void;
}

/** With `hasScopeFunction`, each call and observer may have a scope of its own. */
export function trackActiveCalls(owners: Owners, hasScopeFunction: boolean): ActiveCalls {
  const calls = new Set<CoreRequest>();
  const observers = new Set<(refetch: boolean) => void>();
  const currentSession = (): string => owners.silently(owners.session);
  /** Until when a scheduled check is waited for, before another is scheduled. */
  let checkExpectedBy = 0;
  let cancelTimer: (() => void) | undefined;
  let resets = 0;
  let lastSession: string | undefined;
  // On a server every visitor is a change, and checking all the others each time would cost the square
  // of their number. A check that waits risks no data: each attempt and snapshot checks for itself.
  let otherVisitors = 0;

  function abortIfReset(request: CoreRequest): void {
    const canAbort = request.kind === "read" || !request.state.attemptLog.open;
    if (canAbort && owners.wasReset(request)) request.lifetime.abort(SESSION_ENDED);
  }

  function abortIfScopeChanged(request: CoreRequest): void {
    if (request.state.attemptLog.open || request.state.isSettled) return;
    if (request.session !== currentSession()) request.lifetime.abort(SESSION_ENDED);
  }

  function checkOwners(): void {
    const session = currentSession();
    lastSession = session;
    otherVisitors = 0;
    notifyAll(observers, true);
    for (const request of calls) {
      if (request.session === session) continue;
      const { context } = request.state;
      if (!context) abortIfScopeChanged(request);
      context?.enter(() => {
        abortIfScopeChanged(request);
        if (currentSession() !== session) otherVisitors++;
      });
    }
  }

  return {
    calls,
    checkOwners,

    addCall(request) {
      calls.add(request);
      if (hasScopeFunction) request.state.context = captureContext();
      // A plugin or a listener may have changed the user before the call was on the list.
      abortIfReset(request);
      abortIfScopeChanged(request);
    },

    onOwnerChange(listener, context = captureContext()) {
      const notify = (refetch: boolean): void => {
        const resetsBefore = resets;
        // A scope function may have changed since it was reported, and may yet change back.
        if (hasScopeFunction) owners.recordFollowed(currentSession());
        context.enter(() => {
          // Where this takes a microtask, a later reset decides whether to load again.
          if (!observers.has(notify) || resets !== resetsBefore) return;
          if (hasScopeFunction && currentSession() !== lastSession) otherVisitors++;
          owners.silently(() => listener(refetch));
        });
      };
      return listen(observers, notify);
    },

    scheduleCheck() {
      // It is waited for only so long, since on workerd the timer may have ended with its request.
      if (now() < checkExpectedBy) return;
      cancelTimer?.();
      const check = (): void => {
        checkExpectedBy = 0;
        checkOwners();
      };
      if (otherVisitors < MANY_VISITORS) {
        checkExpectedBy = Infinity;
        queueMicrotask(check);
      } else {
        checkExpectedBy = now() + 2 * otherVisitors;
        cancelTimer = startTimer(check, otherVisitors, true);
      }
    },

    onReset(refetch) {
      resets++;
      lastSession = currentSession();
      calls.forEach(abortIfReset);
      notifyAll(observers, refetch);
    },

    onDispose() {
      cancelTimer?.();
      for (const request of calls) request.lifetime.abort(DISPOSED);
      notifyAll(observers, false);
    },
  };
}
