import { captureContext } from "./async-context";
import type { Owners } from "./owners";
import type { CoreRequest } from "./request/request";

/** Why a call that outlived its user is not sent. */
export const SESSION_ENDED = "aborted, because the client was reset or its scope changed";
/** Why a call that outlived its client is not sent. */
export const DISPOSED = "aborted, because the client was disposed";

/** How many calls may be asked for their scope, on average, for each change of scope. */
const CHECKS_PER_CHANGE = 16;

/** A client's unsettled calls, which end when their user has gone. */
export interface RunningCalls {
  readonly all: Set<CoreRequest>;
  /** Call it in the caller's context. */
  add(request: CoreRequest): void;
  /** Aborts the calls that are not on the wire and whose own scope has changed. */
  followScope(): void;
  /** Aborts the reads, and the writes not on the wire, that were made before a reset. */
  followReset(): void;
}

/** With `hasScopeFunction`, each call may have a scope of its own. */
export function trackCalls(owners: Owners, hasScopeFunction: boolean): RunningCalls {
  const all = new Set<CoreRequest>();
  let changesToSkip = 0;

  function abortIfReset(request: CoreRequest): void {
    const canEnd = request.kind === "read" || !request.state.traffic.open;
    if (canEnd && owners.wasReset(request)) request.lifetime.abort(SESSION_ENDED);
  }

  function abortIfMoved(request: CoreRequest): void {
    if (request.state.traffic.open || request.state.settled) return;
    if (request.session !== owners.review(owners.session)) request.lifetime.abort(SESSION_ENDED);
  }

  return {
    all,

    add(request) {
      all.add(request);
      if (hasScopeFunction) request.state.context = captureContext();
      // A plugin or a listener may have changed the user before the call was on the list.
      abortIfReset(request);
      abortIfMoved(request);
    },

    followScope() {
      if (changesToSkip-- > 0) return;
      const session = owners.review(owners.session);
      let others = 0;
      for (const request of all) {
        if (request.session === session) continue;
        const { context, traffic } = request.state;
        if (context) context.enter(() => abortIfMoved(request));
        else abortIfMoved(request);
        if (context && !request.aborted && !traffic.open) others++;
      }
      // On a server every visitor is a change, and asking all the others each time would cost the
      // square of their number. Each attempt asks for itself in any case.
      changesToSkip = Math.floor(others / CHECKS_PER_CHANGE);
    },

    followReset: () => all.forEach(abortIfReset),
  };
}
