import { after, isPromise, type Awaitable } from "../platform/awaitable";
import { asCaller, compose, type Step } from "./chain";
import { recordSend, type CoreEntry } from "../cache/entry";
import { outcomeOf, type Events } from "./events";
import type { Owners } from "../identity/owners";
import { planBrowserCache } from "../http/browser-cache";
import type { HeaderRecord } from "../call/headers";
import { abortFailure, untilAborted, type CoreRequest } from "./core-request";
import { noteSent } from "./write-order";
import { readResponse } from "../http/response";
import { failure, type Result } from "../call/result";
import { DISPOSED, SESSION_ENDED } from "./running";
import { isPageOrWebWorker } from "../platform/runtime";
import { credentialsIn } from "../identity/secrets";
import type { CoreStore } from "../cache/store";
import type { ClientOptions, FetchInit, TransportInit } from "../call/options";
import type { Handler, Host, Next } from "./plugin";
import type { Request } from "./request";
import { warnOfNewCredentials } from "./warnings";

/** Why an attempt was turned back: its caller has left it to others who share the request. */
const CALLER_LEFT = "its caller has left";

/** The inner end of the chain: completes the headers, runs the `attempt` hooks and sends. */
export function createSender(
  host: Host & Events & { store: CoreStore; disposed?: boolean },
  client: ClientOptions,
  owners: Owners,
  attemptSteps: Step[],
): Next {
  const { store, emit } = host;
  const hasScopeFunction = typeof client.scope === "function";

  async function exchange(
    request: CoreRequest,
    signal: AbortSignal,
    cache: FetchInit["cache"],
  ): Promise<Result> {
    const { url, method, body, options } = request;
    const headers: HeaderRecord = {};
    for (const name in request.headers) {
      if (request.headers[name] !== undefined) headers[name] = request.headers[name];
    }
    const init = {
      // `fetch` refuses to stream a body without this.
      ...((body as ReadableStream | undefined)?.getReader && { duplex: "half" }),
      ...client.init,
      ...options.init,
      ...(cache && { cache }),
      method,
      headers,
      body,
      signal,
    } as TransportInit;
    const transport = options.transport ?? client.transport;
    try {
      const response = await (transport
        ? transport(url, init, options)
        : (client.fetch ?? fetch)(url, init));
      // The server may have acted before it redirected, whatever the last answer says.
      if (response.redirected) request.state.traffic.redirected = true;
      return await readResponse(response, request, client.maxResponseBytes ?? 2 ** 27);
    } catch (cause) {
      return failure(request, "network", cause);
    }
  }

  /** The failure of a call whose client or user has gone. Every wait must be followed by this. */
  function checkSession(request: CoreRequest): Result | undefined {
    if (host.disposed) request.lifetime.abort(DISPOSED);
    if (owners.session() !== request.session) {
      // A scope function answers for one caller, and others may share the request.
      (hasScopeFunction ? request.lifetime.caller : request.lifetime).abort(SESSION_ENDED);
      if (!request.aborted) return failure(request, "aborted", CALLER_LEFT);
    }
    return request.aborted ? abortFailure(request) : undefined;
  }

  function send(request: CoreRequest): Awaitable<Result> {
    // An `attempt` hook may have waited.
    const ended = checkSession(request);
    if (ended) return ended;
    const { state, entry, options } = request;
    const { traffic } = state;
    if (request.superseded) {
      return traffic.lastFailure ?? failure(request, "aborted", "a later write has been sent");
    }
    const isQuick = entry && !/blob|array/.test(options.responseType ?? "");
    const timeout = options.timeout ?? client.timeout ?? (isQuick ? 30_000 : Infinity);
    const lifetime = request.lifetime.branch();
    request.onSend?.();
    const sequence = store.tick();
    if (!traffic.open) traffic.sequence = sequence;
    const record = entry && recordSend(entry as CoreEntry, sequence, host.time());
    const askedMode = options.init?.cache ?? client.init?.cache;
    const plan = isPageOrWebWorker()
      ? planBrowserCache(store, request, askedMode, owners.hasChanged())
      : undefined;
    noteSent(request);
    const cancelTimer = lifetime.abortAfter(timeout);
    traffic.open++;
    traffic.attempts++;
    emit("send", { attempt: traffic.attempts }, request);
    const response = exchange(request, lifetime.signal, plan?.mode);
    return untilAborted(request, response, lifetime).then((result) => {
      cancelTimer();
      // The call's lifetime keeps this one, which must not keep the response.
      lifetime.guarded = undefined;
      traffic.open--;
      if (record) record.isOpen = false;
      plan?.record(result, sequence);
      if (!result.ok) traffic.lastFailure = result;
      if (result.ok) (traffic.sequences ??= new Map()).set(result.headers, sequence);
      else if (/^http4/.test(result.error.kind + result.status) && !traffic.redirected)
        traffic.declined++;
      emit("response", outcomeOf(result), request);
      return result;
    });
  }

  function addHeaders(request: CoreRequest, next: Next): Awaitable<Result> {
    const { state, entry } = request;
    const proceed = (inherited: HeaderRecord): Awaitable<Result> => {
      const complete = request.with({});
      const json = request.json && { "content-type": "application/json" };
      complete.headers = { ...json, ...inherited, ...request.headers };
      if (state.writes || isPageOrWebWorker()) {
        // A scope outlasts a rotated token. The browser's cache must still tell a call's own apart.
        const own = credentialsIn(request.headers);
        const isScoped = request.scope !== undefined;
        state.ownUser = request.session + (isScoped ? "" : own);
        complete.user = `${request.session}${own}\n${isScoped ? "" : credentialsIn(complete.headers)}`;
      }
      return checkSession(request) ?? next(complete);
    };
    if (state.inherited) return proceed(state.inherited);
    // Checked before and after the headers are asked for: they must not be those of another user.
    const ended = checkSession(request);
    if (ended) return ended;
    const { context } = request.lifetime;
    const askAgain = (): Awaitable<Result> => asCaller(request, () => addHeaders(request, next));
    const onAnswer = ([inherited, owner]: [HeaderRecord, string]): Awaitable<Result> => {
      if (request.lifetime.context !== context) return askAgain();
      if (owner !== request.owner) {
        warnOfNewCredentials(request);
        // The token changed while the call waited. Its callers get the answer; the old key does not.
        state.traffic.unstorable = "other-credentials";
        if (entry) store.expire(entry);
      }
      return proceed(inherited);
    };
    const asked = owners.ask(request);
    if (!isPromise(asked)) return onAnswer(asked);
    return asked.then(onAnswer, (cause: unknown) =>
      request.lifetime.context === context ? failure(request, "plugin", cause) : askAgain(),
    );
  }

  const attempt = compose([[addHeaders as Handler], ...attemptSteps], send as Next, emit);

  function attemptAsAnyCaller(request: Request): Awaitable<Result> {
    return after(attempt(request), (result) => {
      if (result.error?.cause !== CALLER_LEFT) return result;
      // Later, since thousands may leave one after another.
      return Promise.resolve(request).then(attemptAsAnyCaller);
    });
  }

  // Headers that never come must not keep a limiter's slot or a throttle's window.
  return (request) => {
    const { attempts } = request;
    const result = hasScopeFunction ? attemptAsAnyCaller(request) : attempt(request);
    const isUnsent = isPromise(result) && request.attempts === attempts;
    return isUnsent ? untilAborted(request as CoreRequest, result) : result;
  };
}
