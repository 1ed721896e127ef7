import {
  failure,
  type Host,
  type Next,
  type PluginHooks,
  type Request,
  type RequestOptions,
  type Result,
} from "headgate";
import { after, asCaller, check, isPromise, outgoingHeaders, type Awaitable } from "headgate/kit";
import { isSafeToRepeat } from "../internal/repeating";
import type { Refresh, Refreshes } from "./refreshes";
import { createSession, type Outcome } from "./session";
import type { AuthConfig } from "./types";

/** The option that marks a call made by `refresh` itself. */
const OWN = /* @__PURE__ */ Symbol("refresh");

/** What became of the latest attempt of a call. */
interface Passage {
  /** The session's count of renewals, and the time in epoch milliseconds, when it went out. */
  renewals: number;
  sentAt: number;
  authorization?: string | undefined;
  cookie?: string | undefined;
  /** It was turned back unsent, because a refresh had begun. */
  isHeld?: boolean;
}

const refreshOf = ({ options }: Request): Refresh | undefined =>
  (options as { [OWN]?: Refresh })[OWN];

/** Whether a call has nothing to do with the session's token, or is renewing it. */
const isExempt = (request: Request): boolean =>
  "authorization" in request.headers || !!refreshOf(request);

const credentialsOf = ({
  authorization,
  cookie,
}: Pick<Passage, "authorization" | "cookie">): string =>
  authorization || cookie ? `${authorization}\n${cookie}` : "";

/** The hooks of `authPlugin` for one client. */
export function createHooks(host: Host, config: AuthConfig, refreshes: Refreshes): PluginHooks {
  const { token } = config;
  const session = createSession(host, config, refreshes);
  /** By id, the calls that are inside `handle`. */
  const passages = new Map<number, Passage>();
  /** The results of attempts turned back. A call that joined such an attempt has only this to go by. */
  const held = new WeakSet<Result>();
  let lastAuthorization: string | undefined;

  const authorizationFor = (request: Request): Awaitable<string | undefined> =>
    after(token?.(request), (given) => {
      check(given == null || typeof given === "string", "what token returns", "a string");
      return given ? `Bearer ${given}` : undefined;
    });

  /** Waits for a usable token, and says whether there is one. */
  async function recover(request: Request, passage: Passage): Promise<boolean> {
    const { authorization, sentAt, renewals } = passage;
    const credentials = credentialsOf(passage);
    const hasNewToken =
      token &&
      (async (): Promise<boolean> => {
        const current = await authorizationFor(request);
        return !!current && current !== authorization;
      });
    // Without a scope, a refresh that has left these credentials alone was another visitor's.
    const isOwn = async (outcome: Outcome): Promise<boolean> =>
      outcome.credentials === credentials ||
      credentialsOf(await outgoingHeaders(host, request)) !== credentials;
    // A late 401: the token that it speaks of has been replaced already.
    if (await hasNewToken?.()) return true;
    let outcome = session.outcomeFor(request, renewals);
    while (!outcome || outcome.isLost || !(await isOwn(outcome))) {
      if (request.aborted) return false;
      outcome = await asCaller(request, () =>
        session.renew({ request, credentials, sentAt, hasNewToken }),
      );
      if (!outcome) return false;
    }
    return outcome.ok;
  }

  async function send(request: Request, next: Next): Promise<Result> {
    for (let refusal: Result | undefined; ;) {
      const admitted = session.admit(request);
      if (isPromise(admitted)) await admitted;
      const passage: Passage = { renewals: session.renewals, sentAt: Date.now() };
      passages.set(request.id, passage);
      const result = await next(request);
      if (request.aborted) return result;
      if (passage.isHeld || held.has(result)) continue;
      // The call was sent, so what the server said is the truth about it.
      if (refusal && result.error?.kind === "refused") return refusal;
      if (result.status !== 401 || refusal) return result;
      refusal = result;
      const isRenewed = await asCaller(request, () => recover(request, passage));
      if (!isRenewed || !isSafeToRepeat(request, true)) return result;
      host.emit("auth", { step: "resend" }, request);
    }
  }

  const stopListening = host.on(({ type }) => type === "reset" && session.end());

  return {
    prepare(request) {
      const { auth } = request.options;
      check(auth === undefined || typeof auth === "boolean", "auth", "true or false");
      const maker = refreshes.makerOf(request);
      // It must not join an equal read that waits for the refresh, or be given a stored token.
      const force = request.kind === "read" && request.cause === "direct";
      const removes = auth === false && !("authorization" in request.headers);
      if (!maker && !removes) return;
      return request.with({
        ...(removes && { headers: { authorization: undefined } }),
        ...(maker && { options: { [OWN]: maker, ...(force && { force }) } as RequestOptions }),
      });
    },

    // The token says who is signed in, so an exempt call gets it too; its own header then wins.
    credentials(request) {
      session.note(request);
      // An attempt never waits here: it may hold the limiter's slot that the refresh needs.
      const waits = !isExempt(request) && !passages.has(request.id);
      return after(waits ? session.admit(request) : undefined, () =>
        after(authorizationFor(request), (authorization) => {
          if (authorization && authorization !== lastAuthorization) session.revive();
          lastAuthorization = authorization ?? lastAuthorization;
          return authorization ? { authorization } : undefined;
        }),
      );
    },

    async handle(request, next) {
      const own =
        refreshOf(request) ?? (request.options.auth === false && session.refresh(request));
      session.note(request);
      if (own) own.ownCalls++;
      try {
        const result = await (isExempt(request) ? next(request) : send(request, next));
        // A sign-in that sets a cookie shows only as a write that succeeded.
        if (!token && result.ok && request.kind === "write") session.revive();
        return result;
      } finally {
        if (own) own.ownCalls--;
        passages.delete(request.id);
      }
    },

    attempt(request, next) {
      const passage = passages.get(request.id);
      if (!passage) return next(request);
      if (session.holds(request)) {
        const result = failure(request, "refused", "held back while the session is renewed", {
          reason: "throttled",
        });
        passage.isHeld = true;
        held.add(result);
        return result;
      }
      const { authorization, cookie } = request.headers;
      Object.assign(passage, { authorization, cookie, sentAt: Date.now() });
      passage.renewals = session.renewals;
      return next(request);
    },

    dispose() {
      stopListening();
      session.end();
    },
  };
}
