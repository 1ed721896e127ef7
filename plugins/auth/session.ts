import type { Host, Request } from "headgate";
import { captureContext, notifyAll, startTimer, type Awaitable } from "headgate/kit";
import type { Refresh, Refreshes, Refusal } from "./refreshes";
import type { AuthConfig, Renewal } from "./types";

/**
 * Milliseconds after which a call made during a refresh goes out all the same. It may be the
 * refresh's own, made in a browser after an `await`, with neither `auth: false` nor the refresh's
 * signal. That is nearly always a write.
 */
const GRACE = { write: 2000, read: 10_000 };

/** For how many scopes the last outcomes are remembered. */
const MOST_SCOPES = 1000;

/** A refresh that has ended. */
export interface Outcome extends Renewal {
  /** The credentials that it was to replace. */
  readonly credentials: string;
}

/** The last refreshes of one scope. */
interface History {
  /** `number` is its place among the client's renewals. */
  renewal?: Outcome & { number: number };
  /** `lastCall` is the id of the last call made before it ended. */
  failure?: Outcome & { lastCall: number };
}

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
  /** In the scope of `request`: a renewal later than number `renewals`, or a failure since it was made. */
  outcomeFor(request: Request, renewals: number): Outcome | undefined;
  /** Starts or joins a refresh. It resolves to nothing if that is called off, or the call aborts. */
  renew(refusal: Refusal): Promise<Outcome | undefined>;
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
  outcome?: Outcome;
}

/** Makes the session of `host`. */
export function createSession(host: Host, config: AuthConfig, refreshes: Refreshes): Session {
  // One client may serve several scopes, and each has a session of its own.
  const currents = new Map<string | undefined, Current>();
  const histories = new Map<string | undefined, History>();
  let lastCall = 0;
  let renewals = 0;
  let expired: { scope: string | undefined } | undefined;

  function close(current: Current): void {
    currents.delete(current.scope);
    current.refresh.members.delete(current.member);
    notifyAll(current.waiters);
  }

  function record(scope: string | undefined, outcome: Outcome): void {
    const history = histories.get(scope) ?? {};
    if (outcome.ok) history.renewal = { ...outcome, number: ++renewals };
    else history.failure = { ...outcome, lastCall };
    histories.delete(scope);
    histories.set(scope, history);
    if (histories.size > MOST_SCOPES) histories.delete(histories.keys().next().value);
    expired = outcome.ok ? undefined : { scope };
  }

  function begin(refusal: Refusal): Current {
    const { request, credentials } = refusal;
    const { scope } = request;
    const context = captureContext();
    const member = (renewal: Renewal): void => {
      const { ok, cause, isLost } = renewal;
      current.outcome = { ...renewal, credentials };
      if (isLost) return close(current);
      // Of the forks that shared a refresh, the last speaks for all.
      const isLast = refresh.members.size === 1;
      const isNews = !ok && !(expired && expired.scope === scope);
      record(scope, current.outcome);
      close(current);
      context.enter(() => {
        host.emit("auth", { step: ok ? "renewed" : "expired" }, request);
        return isNews && isLast && config.onExpired?.(cause, request);
      });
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
    revive: () => void (expired = undefined),

    outcomeFor({ scope, id }, since) {
      const { renewal, failure } = histories.get(scope) ?? {};
      if (renewal && renewal.number > since) return renewal;
      if (failure && id <= failure.lastCall) return failure;
    },

    async renew(refusal) {
      const current = currents.get(refusal.request.scope) ?? begin(refusal);
      await wait(current, refusal.request, Infinity);
      return current.outcome;
    },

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
