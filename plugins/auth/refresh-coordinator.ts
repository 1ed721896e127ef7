import type { Host, Request } from "headgate";
import { notifyAll } from "headgate/kit";
import { createAbortController, InFlight, watchIncomingRequest } from "../../core/internal";
import { hashOf } from "../internal/sharing/names";
import { createCrossTabRefresher } from "./cross-tab";
import { createRefreshRunner } from "./refresh-runner";
import type { AuthConfig, Refresh, RefreshListener, RefreshResult, RejectedAttempt } from "./types";

/** In milliseconds. */
const DEFAULT_TIMEOUT = 30_000;

/** Deduplicates the refreshes of a client and its forks: the same rejected credentials share one. */
export interface RefreshCoordinator {
  /** The refresh whose function is making `request` right now, as far as can be told. */
  refreshMaking(request: Request): Refresh | undefined;
  /** Adds `listener` to the refresh for `attempt`. A new refresh starts in a microtask. */
  join(host: Host, attempt: RejectedAttempt, listener: RefreshListener): Refresh;
}

/** Creates the coordinator of one `authPlugin`. */
export function createRefreshCoordinator(config: AuthConfig): RefreshCoordinator {
  const { backend, timeout = DEFAULT_TIMEOUT } = config;
  const runner = createRefreshRunner(config.refresh, timeout);
  const refreshAcrossTabs = backend && createCrossTabRefresher(backend, timeout);
  const inFlight = new InFlight<Refresh>();

  function run(
    host: Host,
    attempt: RejectedAttempt,
    refresh: Refresh,
    signal: AbortSignal,
  ): Promise<RefreshResult> {
    const { request, credentials, sentAt, hasNewToken } = attempt;
    const runHere = (): Promise<RefreshResult> => runner.run(refresh, request, signal);
    // Only a fork without a scope is identified by its credentials. Tabs are not: each may hold its
    // own access token and still share a single-use refresh token.
    const isUnscopedFork = host.forked && request.scope === undefined;
    if (!refreshAcrossTabs || (isUnscopedFork && credentials === "")) return runHere();
    return refreshAcrossTabs({
      sessionHash: hashOf(host.baseUrl, request.scope, isUnscopedFork ? credentials : undefined),
      credentialsHash: hashOf(credentials),
      sentAt,
      signal,
      hasNewToken,
      run: runHere,
    });
  }

  /** Starts a refresh. One without a `key` cannot be joined. */
  function start(host: Host, attempt: RejectedAttempt, key: string | undefined): Refresh {
    const controller = createAbortController();
    const { signal } = controller;
    const forget = (): void => {
      if (key) inFlight.forget(key, refresh);
    };
    const refresh: Refresh = {
      listeners: new Set(),
      ownCalls: 0,
      cancelIfUnused() {
        if (refresh.listeners.size > 0) return;
        forget();
        controller.abort();
      },
    };
    if (key) inFlight.set(key, refresh);

    const finish = (result: RefreshResult): void => {
      stopWatching();
      forget();
      notifyAll(refresh.listeners, result);
    };
    const stopWatching = watchIncomingRequest({
      onEnd() {
        runner.forget(refresh);
        finish({ ok: false, isAbandoned: true });
      },
    });
    void Promise.resolve()
      .then(() => run(host, attempt, refresh, signal))
      .catch((cause: unknown) => ({ ok: false, cause }))
      .then(finish);
    return refresh;
  }

  return {
    refreshMaking: runner.refreshMaking,

    join(host, attempt, listener) {
      const { credentials, request } = attempt;
      // Without visible credentials, nothing shows that two forks serve the same user.
      const key = credentials ? JSON.stringify([request.scope, credentials]) : undefined;
      const existing = key === undefined ? undefined : inFlight.get(key);
      const refresh = existing ?? start(host, attempt, key);
      refresh.listeners.add(listener);
      return refresh;
    },
  };
}
