import type { Host, Request } from "headgate";
import { isolate, notifyAll, startTimer, type Awaitable } from "headgate/kit";
import type { Refresh, Refreshes, Refusal } from "./refreshes";
import type { AuthConfig, Renewal } from "./types";

/**
 * Milliseconds after which a call made during a refresh goes out all the same. It may be the
 * refresh's own, made in a browser after an `await`, with neither `auth: false` nor the refresh's
 * signal. That is nearly always a write.
 */
const GRACE = { write: 2000, read: 10_000 };

/** One client's view of its refreshes. */
export interface Session {
  /** How many refreshes have succeeded. */
  readonly renewals: number;
  /** Notes a call, so that it can be told from those made later. */
  note(request: Request): void;
  /** The refresh under way for the scope of `request`. */
  refresh(request: Request): Refresh | undefined;
  /** Whether `request` must not be sent now. */
  holds(request: Request): boolean;
  /** Resolves when `request` may be sent, or has aborted. */
  admit(request: Request): Awaitable<void>;
  /** Whether `request` was made before the last failed refresh ended. */
  hasFailed(request: Request): boolean;
  /** Starts or joins a refresh, and resolves when that has ended or the call has aborted. */
  renew(refusal: Refusal): Awaitable<void>;
  /** Someone may have signed in, so the next failure is news. */
  revive(): void;
  /** Leaves the refresh under way. */
  end(): void;
}

interface Current {
  readonly refresh: Refresh;
  readonly member: (renewal: Renewal) => void;
  readonly scope: string | undefined;
  /** The id of the last call made before it. */
  readonly lastCall: number;
  readonly waiters: Set<() => void>;
  /** The ids of the calls whose grace has run out. */
  readonly excused: Set<number>;
}

/** Makes the session of `host`. */
export function createSession(host: Host, config: AuthConfig, refreshes: Refreshes): Session {
  // One client may serve several scopes, and each has a session of its own.
  const currents = new Map<string | undefined, Current>();
  let failure: { scope: string | undefined; lastCall: number } | undefined;
  let lastCall = 0;
  let renewals = 0;
  let hasExpired = false;

  function close(current: Current): void {
    currents.delete(current.scope);
    current.refresh.members.delete(current.member);
    notifyAll(current.waiters);
  }

  function begin(refusal: Refusal): Current {
    const { request } = refusal;
    const { scope } = request;
    const member = ({ ok, cause }: Renewal): void => {
      // Of the forks that shared a refresh, the last speaks for all.
      const isLast = refresh.members.size === 1;
      const isNews = !ok && !(hasExpired && failure?.scope === scope);
      hasExpired = !ok;
      if (ok) renewals++;
      else failure = { scope, lastCall };
      close(current);
      host.emit("auth", { step: ok ? "renewed" : "expired" }, request);
      if (isNews && isLast) isolate(() => config.onExpired?.(cause, request));
    };
    const refresh = refreshes.join(host, refusal, member);
    const current: Current = {
      refresh,
      member,
      scope,
      lastCall,
      waiters: new Set(),
      excused: new Set(),
    };
    currents.set(scope, current);
    host.emit("auth", { step: "refresh" }, request);
    return current;
  }

  function wait(current: Current, request: Request, grace: number): Awaitable<void> {
    if (request.aborted || currents.get(current.scope) !== current) return;
    return new Promise((resolve) => {
      const wake = (): void => {
        cancelTimer();
        stopListening();
        current.waiters.delete(wake);
        resolve();
      };
      const excuse = (): void => {
        // While a call of its own is out, the refresh is not stuck on this one.
        if (current.refresh.ownCalls) cancelTimer = startTimer(excuse, grace);
        else {
          current.excused.add(request.id);
          wake();
        }
      };
      let cancelTimer = startTimer(excuse, grace);
      current.waiters.add(wake);
      const stopListening = request.onChange(() => request.aborted && wake());
    });
  }

  function holds({ scope, id }: Request): boolean {
    const current = currents.get(scope);
    return !!current && !current.excused.has(id);
  }

  return {
    get renewals() {
      return renewals;
    },
    holds,
    refresh: ({ scope }) => currents.get(scope)?.refresh,
    note: ({ id }) => void (lastCall = Math.max(lastCall, id)),
    hasFailed: ({ scope, id }) => !!failure && failure.scope === scope && id <= failure.lastCall,
    renew: (refusal) =>
      wait(currents.get(refusal.request.scope) ?? begin(refusal), refusal.request, Infinity),
    revive: () => void (hasExpired = false),

    admit(request) {
      if (!holds(request)) return;
      const current = currents.get(request.scope)!;
      host.emit("auth", { step: "wait" }, request);
      return wait(current, request, request.id > current.lastCall ? GRACE[request.kind] : Infinity);
    },

    end() {
      for (const current of [...currents.values()]) {
        close(current);
        current.refresh.abandon();
      }
    },
  };
}
