import type { Host, Request } from "headgate";
import { notifyAll, onAbort, startTimer } from "headgate/kit";
import { createAbortController, watchRequest } from "../../core/internal";
import { nameOf } from "../internal/sharing/names";
import { shareRefreshes } from "./tabs";
import { createTrail } from "./trail";
import type { AuthConfig, Renewal } from "./types";

/** An attempt that the server answered with 401. */
export interface Refusal {
  readonly request: Request;
  /** The `Authorization` and `Cookie` that it carried, or `""` when it had neither. */
  readonly credentials: string;
  /** In epoch milliseconds. */
  readonly sentAt: number;
  readonly hasNewToken: (() => Promise<boolean>) | undefined;
}

/** A refresh under way. */
export interface Refresh {
  /** The clients that wait for it. Each is told how it ended. */
  readonly members: Set<(renewal: Renewal) => void>;
  /** Calls that are known to be the refresh's own, and have not ended. */
  ownCalls: number;
  /** Calls the refresh off, if no client waits for it any more. */
  abandon(): void;
}

/** The refreshes of a client and its forks. Those that were refused the same credentials share one. */
export interface Refreshes {
  /** The refresh whose function is making `request` at this moment, as far as can be told. */
  makerOf(request: Request): Refresh | undefined;
  /** Adds `member` to the refresh for `refusal`, which starts in a microtask if it is new. */
  join(host: Host, refusal: Refusal, member: (renewal: Renewal) => void): Refresh;
}

function judge(answer: unknown): Renewal {
  const { ok, error } = (answer ?? {}) as { ok?: unknown; error?: unknown };
  return answer === false || ok === false ? { ok: false, cause: error ?? answer } : { ok: true };
}

/** Makes the refreshes of one `authPlugin`. */
export function createRefreshes({ refresh, backend, timeout = 30_000 }: AuthConfig): Refreshes {
  const takeTurn = backend && shareRefreshes(backend, timeout);
  const running = new Map<string, Refresh>();
  /** The refreshes whose functions are at work, by the signal that each was given. */
  const working = new Map<AbortSignal | undefined, Refresh>();
  const trail = createTrail<AbortSignal>();
  let calling: Refresh | undefined;

  /** Calls the user's function. It ends at `timeout` even if that takes no notice of its signal. */
  function renew(own: Refresh, request: Request, abandoned: AbortSignal): Promise<Renewal> {
    return new Promise((resolve) => {
      if (abandoned.aborted) return resolve({ ok: false });
      const controller = new AbortController();
      const { signal } = controller;
      const finish = (renewal: Renewal): void => {
        if (working.delete(signal) && !working.size) trail.rest();
        cancelTimer();
        stopListening();
        resolve(renewal);
      };
      const abort = (cause: unknown): void => {
        controller.abort(cause);
        finish({ ok: false, cause });
      };
      const message = `Headgate: the refresh timed out after ${timeout} ms`;
      const cancelTimer = startTimer(
        () => abort(new DOMException(message, "TimeoutError")),
        timeout,
      );
      const stopListening = onAbort(abandoned, () => abort(abandoned.reason));
      working.set(signal, own);
      calling = own;
      trail
        .follow(signal, async () => judge(await refresh({ request, signal })))
        .then(finish, (cause: unknown) => finish({ ok: false, cause }));
      calling = undefined;
    });
  }

  function start(host: Host, refusal: Refusal, key: string | undefined): Refresh {
    const { request, credentials, sentAt, hasNewToken } = refusal;
    const controller = createAbortController();
    const { signal } = controller;
    const forget = (): unknown => key && running.get(key) === own && running.delete(key);
    const own: Refresh = {
      members: new Set(),
      ownCalls: 0,
      abandon() {
        if (own.members.size) return;
        forget();
        controller.abort();
      },
    };
    const run = (): Promise<Renewal> => {
      // Tabs may each hold a token of their own, and still share a refresh token that works once.
      const visitor = host.forked && request.scope === undefined ? credentials : undefined;
      if (!takeTurn || visitor === "") return renew(own, request, signal);
      return takeTurn({
        session: nameOf(host.baseUrl, request.scope, visitor),
        refused: nameOf(credentials),
        sentAt,
        signal,
        hasNewToken,
        renew: () => renew(own, request, signal),
      });
    };
    if (key) running.set(key, own);
    const end = (renewal: Renewal): void => {
      stopWatching();
      forget();
      notifyAll(own.members, renewal);
    };
    const stopWatching = watchRequest({
      onEnd() {
        working.forEach((each, given) => each === own && working.delete(given));
        end({ ok: false, isLost: true });
      },
    });
    void Promise.resolve()
      .then(run)
      .catch((cause: unknown) => ({ ok: false, cause }))
      .then(end);
    return own;
  }

  return {
    makerOf: ({ options, cause }) =>
      calling ??
      working.get(options.signal) ??
      // A reader that reloads because of something the refresh did is not its own.
      (cause === "direct" ? working.get(trail.current()) : undefined),
    join(host, refusal, member) {
      const { credentials, request } = refusal;
      // Without credentials that can be seen, nothing says that two forks are the same visitor.
      const key = credentials ? JSON.stringify([request.scope, credentials]) : undefined;
      const joined = (key && running.get(key)) || start(host, refusal, key);
      joined.members.add(member);
      return joined;
    },
  };
}
