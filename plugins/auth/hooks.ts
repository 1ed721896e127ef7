import {
  failure,
  type Host,
  type Next,
  type PluginHooks,
  type Request,
  type RequestChanges,
  type RequestOptions,
  type Result,
} from "headgate";
import {
  after,
  runAsCaller,
  check,
  isPromise,
  outgoingHeaders,
  type Awaitable,
} from "headgate/kit";
import { MADE_BY_REFRESH } from "../internal/refresh-calls";
import { isSafeToRepeat } from "../internal/repeating";
import type { RefreshCoordinator } from "./refresh-coordinator";
import { createSession, type RefreshOutcome } from "./session";
import type { AuthConfig, Refresh } from "./types";

interface CredentialHeaders {
  authorization?: string | undefined;
  cookie?: string | undefined;
}

/** The latest attempt of a call. */
interface AttemptState extends CredentialHeaders {
  /** The session's count of successful refreshes when it was sent. */
  successCount: number;
  /** In epoch milliseconds. */
  sentAt: number;
  /** It was not sent, because a refresh had started. */
  isDeferred?: boolean;
}

function refreshThatMade({ options }: Request): Refresh | undefined {
  return (options as { [MADE_BY_REFRESH]?: Refresh })[MADE_BY_REFRESH];
}

/** A call with its own header, or one made by `refresh`, never waits for or starts a refresh. */
function isExempt(request: Request): boolean {
  return "authorization" in request.headers || refreshThatMade(request) !== undefined;
}

/** Both credential headers as one comparable string, or `""` if there are none. */
function credentialsOf({ authorization, cookie }: CredentialHeaders): string {
  return authorization || cookie ? `${authorization}\n${cookie}` : "";
}

/** The options to add to a call that `refresh` makes. */
function optionsForRefreshCall(request: Request, refresh: Refresh): RequestOptions {
  const options = { [MADE_BY_REFRESH]: refresh } as RequestOptions;
  const isDirectRead = request.kind === "read" && request.cause === "direct";
  // It must not join an equal read that waits for the refresh, or get an old token from the cache.
  return isDirectRead ? { ...options, force: true } : options;
}

/** The hooks of `authPlugin` for one client. */
export function createHooks(
  host: Host,
  config: AuthConfig,
  coordinator: RefreshCoordinator,
): PluginHooks {
  const { token } = config;
  const session = createSession(host, config, coordinator);
  /** The latest attempt of each call that is inside `handle`, by call id. */
  const attempts = new Map<number, AttemptState>();
  /** The results of deferred attempts. A call that joined such an attempt sees only its result. */
  const deferredResults = new WeakSet<Result>();
  let lastAuthorization: string | undefined;

  function authorizationFor(request: Request): Awaitable<string | undefined> {
    return after(token?.(request), (value) => {
      if (value != null && typeof value !== "string") {
        throw new TypeError(
          `Headgate: the token function of authPlugin returned a value of type ${typeof value}. ` +
            "Return a string, or nothing when nobody is signed in.",
        );
      }
      return value ? `Bearer ${value}` : undefined;
    });
  }

  /** After a 401, waits for usable credentials. Resolves to whether there are any. */
  async function renewCredentials(request: Request, attempt: AttemptState): Promise<boolean> {
    const { authorization, sentAt, successCount } = attempt;
    const credentials = credentialsOf(attempt);
    const isTokenNew = async (): Promise<boolean> => {
      const current = await authorizationFor(request);
      return current !== undefined && current !== authorization;
    };
    const hasNewToken = token ? isTokenNew : undefined;
    // Without a scope, a refresh that left these credentials unchanged was another user's.
    const isForThisUser = async (outcome: RefreshOutcome): Promise<boolean> =>
      outcome.credentials === credentials ||
      credentialsOf(await outgoingHeaders(host, request)) !== credentials;

    // A late 401: the rejected token has already been replaced.
    if (await hasNewToken?.()) return true;

    let outcome = session.laterOutcome(request, successCount);
    while (!outcome || outcome.isAbandoned || !(await isForThisUser(outcome))) {
      if (request.aborted) return false;
      outcome = await runAsCaller(request, () =>
        session.refresh({ request, credentials, sentAt, hasNewToken }),
      );
      if (!outcome) return false;
    }
    return outcome.ok;
  }

  /** Sends `request`. After a 401, renews the credentials and sends it once more. */
  async function sendWithRefresh(request: Request, next: Next): Promise<Result> {
    let unauthorized: Result | undefined;
    while (true) {
      const waiting = session.waitToSend(request);
      if (isPromise(waiting)) await waiting;
      const attempt: AttemptState = { successCount: session.successCount, sentAt: Date.now() };
      attempts.set(request.id, attempt);

      const result = await next(request);
      if (request.aborted) return result;
      if (attempt.isDeferred || deferredResults.has(result)) continue;
      if (unauthorized) {
        // "refused" would say that the call was never sent, but its first attempt was.
        return result.error?.kind === "refused" ? unauthorized : result;
      }
      if (result.status !== 401) return result;

      unauthorized = result;
      const isRenewed = await runAsCaller(request, () => renewCredentials(request, attempt));
      if (!isRenewed || !isSafeToRepeat(request, true)) return result;
      host.emit("auth", { step: "resend" }, request);
    }
  }

  /** The refresh that `request` is part of. One with `auth: false` is assumed to be. */
  function refreshOf(request: Request): Refresh | undefined {
    const known = refreshThatMade(request);
    if (known) return known;
    return request.options.auth === false ? session.activeRefresh(request) : undefined;
  }

  const stopListening = host.on(({ type }) => {
    if (type === "reset") session.leaveRefreshes();
  });

  return {
    prepare(request) {
      const { auth } = request.options;
      check(auth === undefined || typeof auth === "boolean", "auth", "true or false");
      const refresh = coordinator.refreshMaking(request);
      const omitsToken = auth === false && !("authorization" in request.headers);
      if (!refresh && !omitsToken) return;

      const changes: RequestChanges = {};
      if (omitsToken) changes.headers = { authorization: undefined };
      if (refresh) changes.options = optionsForRefreshCall(request, refresh);
      return request.with(changes);
    },

    // The token identifies the user, so an exempt call gets it too. Its own header then wins.
    credentials(request) {
      session.trackCall(request);
      // An attempt never waits here: it may hold the limiter slot that the refresh needs.
      const isAttempt = attempts.has(request.id) || !!request.members;
      const mayWait = !isAttempt && !isExempt(request);
      return after(mayWait ? session.waitToSend(request) : undefined, () =>
        after(authorizationFor(request), (authorization) => {
          if (!authorization) return undefined;
          if (authorization !== lastAuthorization) session.clearExpired();
          lastAuthorization = authorization;
          return { authorization };
        }),
      );
    },

    async handle(request, next) {
      const refresh = refreshOf(request);
      session.trackCall(request);
      if (refresh) refresh.ownCalls++;
      try {
        const result = await (isExempt(request) ? next(request) : sendWithRefresh(request, next));
        // A sign-in that sets a cookie is visible only as a successful write.
        if (!token && result.ok && request.kind === "write") session.clearExpired();
        return result;
      } finally {
        if (refresh) refresh.ownCalls--;
        attempts.delete(request.id);
      }
    },

    attempt(request, next) {
      // A batch is the attempt of each of its members.
      const calls = [request, ...(request.members ?? [])].filter(({ id }) => attempts.has(id));
      const states = calls.map(({ id }) => attempts.get(id)!);
      if (calls.some((call) => session.mustWait(call))) {
        // `sendWithRefresh` waits for the refresh and tries again.
        const result = failure(request, "refused", "held back while the session is renewed", {
          reason: "throttled",
        });
        for (const state of states) state.isDeferred = true;
        deferredResults.add(result);
        return result;
      }
      for (const state of states) {
        state.authorization = request.headers.authorization;
        state.cookie = request.headers.cookie;
        state.sentAt = Date.now();
        state.successCount = session.successCount;
      }
      return next(request);
    },

    dispose() {
      stopListening();
      session.leaveRefreshes();
    },
  };
}
