import type { Host, Request } from "headgate";
import { captureContext, notifyAll, startTimer, type Awaitable } from "headgate/kit";
import type { RefreshCoordinator } from "./refresh-coordinator";
import type { AuthConfig, Refresh, RefreshListener, RefreshResult, RejectedAttempt } from "./types";

/**
 * Milliseconds after which a call made during a refresh is sent anyway. It may be the refresh's own
 * call, which would deadlock: in a browser, one made after an `await` with neither `auth: false` nor
 * the refresh's signal cannot be recognized. Such a call is nearly always a write.
 */
const GRACE_PERIOD = { write: 2000, read: 10_000 };

/** For how many scopes the last outcomes are kept. */
const MAX_SCOPES = 1000;

type Scope = string | undefined;

/** The result of a refresh, and the credentials that it was meant to replace. */
export interface RefreshOutcome extends RefreshResult {
  readonly credentials: string;
}

/** The last successful and the last failed refresh of one scope. */
interface LastOutcomes {
  /** `successCount` is the session's count, including this refresh. */
  success?: RefreshOutcome & { successCount: number };
  /** `lastCallId` is the id of the last call made before this refresh ended. */
  failure?: RefreshOutcome & { lastCallId: number };
}

/** This client's part in a refresh in flight. */
interface ActiveRefresh {
  readonly refresh: Refresh;
  readonly listener: RefreshListener;
  readonly scope: Scope;
  /** The id of the last call made before it started. */
  readonly lastCallId: number;
  /** Each resumes a call that waits for it. */
  readonly waiters: Set<() => void>;
  /** The ids of the calls whose grace period has run out. */
  readonly releasedCallIds: Set<number>;
  outcome?: RefreshOutcome;
}

/** One client's refresh state. A client may serve several scopes, and each refreshes separately. */
export interface Session {
  /** How many refreshes have succeeded. */
  readonly successCount: number;
  /** Records a call, so that it can be told from those made later. */
  trackCall(request: Request): void;
  /** The refresh in flight for the scope of `request`. */
  activeRefresh(request: Request): Refresh | undefined;
  /** Whether `request` must wait for a refresh before it is sent. */
  mustWait(request: Request): boolean;
  /** Resolves when `request` may be sent, or has aborted. */
  waitToSend(request: Request): Awaitable<void>;
  /**
   * A finished refresh that already answers the 401 of `request`: one that succeeded after it was
   * sent, or one that failed after it was made.
   */
  laterOutcome(request: Request, successCountAtSend: number): RefreshOutcome | undefined;
  /** Starts or joins a refresh. Resolves to `undefined` if that is cancelled or the call aborts. */
  refresh(attempt: RejectedAttempt): Promise<RefreshOutcome | undefined>;
  /** Someone may have signed in, so the next failed refresh calls `onExpired` again. */
  clearExpired(): void;
  /** Leaves the refreshes in flight, and cancels those that no other client waits for. */
  leaveRefreshes(): void;
}

/** Creates the session of `host`. */
export function createSession(
  host: Host,
  config: AuthConfig,
  coordinator: RefreshCoordinator,
): Session {
  const activeByScope = new Map<Scope, ActiveRefresh>();
  const outcomesByScope = new Map<Scope, LastOutcomes>();
  let lastCallId = 0;
  let successCount = 0;
  /** Whose refresh failed last, so that `onExpired` is called only once for them. */
  let expired: { scope: Scope; credentials: string } | undefined;

  function leave(active: ActiveRefresh): void {
    activeByScope.delete(active.scope);
    active.refresh.listeners.delete(active.listener);
    notifyAll(active.waiters);
  }

  function recordOutcome(scope: Scope, outcome: RefreshOutcome): void {
    const outcomes = outcomesByScope.get(scope) ?? {};
    if (outcome.ok) {
      successCount++;
      outcomes.success = { ...outcome, successCount };
      expired = undefined;
    } else {
      outcomes.failure = { ...outcome, lastCallId };
      expired = { scope, credentials: outcome.credentials };
    }
    // Re-inserted, so that the first key is the least recently refreshed scope.
    outcomesByScope.delete(scope);
    outcomesByScope.set(scope, outcomes);
    if (outcomesByScope.size > MAX_SCOPES) {
      outcomesByScope.delete(outcomesByScope.keys().next().value);
    }
  }

  function isAlreadyExpired(scope: Scope, credentials: string): boolean {
    if (!expired || expired.scope !== scope) return false;
    // Without a scope, different credentials mean a different user.
    const isOtherUser =
      scope === undefined && credentials !== "" && credentials !== expired.credentials;
    return !isOtherUser;
  }

  function joinRefresh(attempt: RejectedAttempt): ActiveRefresh {
    const { request, credentials } = attempt;
    const { scope } = request;
    const context = captureContext();

    const listener: RefreshListener = (result) => {
      active.outcome = { ...result, credentials };
      if (result.isAbandoned) {
        leave(active);
        return;
      }
      // Of the forks that share a refresh, only the last calls `onExpired`.
      const isLastListener = refresh.listeners.size === 1;
      const isNewExpiry = !result.ok && !isAlreadyExpired(scope, credentials);
      recordOutcome(scope, active.outcome);
      leave(active);
      context.enter(() => {
        host.emit("auth", { step: result.ok ? "renewed" : "expired" }, request);
        // Returned, so that a rejection is logged.
        if (isNewExpiry && isLastListener) return config.onExpired?.(result.cause, request);
      });
    };

    const refresh = coordinator.join(host, attempt, listener);
    const active: ActiveRefresh = {
      refresh,
      listener,
      scope,
      lastCallId,
      waiters: new Set(),
      releasedCallIds: new Set(),
    };
    activeByScope.set(scope, active);
    host.emit("auth", { step: "refresh" }, request);
    return active;
  }

  /** Resolves when the refresh ends, `request` aborts, or `gracePeriod` milliseconds have passed. */
  function waitFor(active: ActiveRefresh, request: Request, gracePeriod: number): Awaitable<void> {
    if (request.aborted || activeByScope.get(active.scope) !== active) return;
    return new Promise((resolve) => {
      const resume = (): void => {
        cancelTimer();
        stopListening();
        active.waiters.delete(resume);
        resolve();
      };
      const onGracePeriodEnd = (): void => {
        // A refresh that has a call of its own in flight is not blocked on this one.
        if (active.refresh.ownCalls > 0) {
          cancelTimer = startTimer(onGracePeriodEnd, gracePeriod);
          return;
        }
        active.releasedCallIds.add(request.id);
        resume();
      };
      let cancelTimer = startTimer(onGracePeriodEnd, gracePeriod);
      active.waiters.add(resume);
      const stopListening = request.onChange(() => {
        if (request.aborted) resume();
      });
    });
  }

  function mustWait({ scope, id }: Request): boolean {
    const active = activeByScope.get(scope);
    return active !== undefined && !active.releasedCallIds.has(id);
  }

  return {
    get successCount() {
      return successCount;
    },
    mustWait,
    activeRefresh: ({ scope }) => activeByScope.get(scope)?.refresh,

    trackCall({ id }) {
      lastCallId = Math.max(lastCallId, id);
    },

    clearExpired() {
      expired = undefined;
    },

    laterOutcome({ scope, id }, successCountAtSend) {
      const { success, failure } = outcomesByScope.get(scope) ?? {};
      if (success && success.successCount > successCountAtSend) return success;
      if (failure && id <= failure.lastCallId) return failure;
      return undefined;
    },

    async refresh(attempt) {
      const active = activeByScope.get(attempt.request.scope) ?? joinRefresh(attempt);
      await waitFor(active, attempt.request, Infinity);
      return active.outcome;
    },

    waitToSend(request) {
      if (!mustWait(request)) return;
      const active = activeByScope.get(request.scope)!;
      host.emit("auth", { step: "wait" }, request);
      // A call made before the refresh started cannot be the refresh's own.
      const mayBeOwnCall = request.id > active.lastCallId;
      return waitFor(active, request, mayBeOwnCall ? GRACE_PERIOD[request.kind] : Infinity);
    },

    leaveRefreshes() {
      for (const active of [...activeByScope.values()]) {
        leave(active);
        active.refresh.cancelIfUnused();
      }
    },
  };
}
