import { recordSend } from "../cache/entry";
import type { HeaderRecord } from "../call/headers";
import { failure, type Result } from "../call/result";
import { credentialsIn } from "../identity/secrets";
import { after, isPromise, type Awaitable } from "../platform/awaitable";
import { hasHttpCache } from "../platform/runtime";
import { runAsCaller, compose, type Step } from "./chain";
import type { CoreRequest } from "./core-request";
import type { Credentials } from "./credentials";
import { outcomeOf } from "./events";
import { abortFailure, DISPOSED, SESSION_ENDED, untilAborted } from "./lifetime";
import type { PipelineParts } from "./parts";
import type { Next } from "./plugin";
import { warnOfNewCredentials } from "./warnings";

/** Milliseconds. Writes and downloads have no timeout by default. */
const DEFAULT_READ_TIMEOUT = 30_000;
/** Why an attempt must be made again: the caller that it ran as has left a shared request. */
const CALLER_LEFT = "its caller has left";

/** The inner end of the chain: completes the headers, runs the `attempt` hooks and sends. */
export function createAttempt(
  parts: PipelineParts,
  attemptHooks: Step[],
): (request: CoreRequest) => Awaitable<Result> {
  const { options, store, events, owners } = parts;
  const hasScopeFunction = typeof options.scope === "function";

  /** The failure of a call whose client or user has gone. Every wait must be followed by this. */
  function checkSession(request: CoreRequest): Result | undefined {
    if (parts.isDisposed()) request.lifetime.abort(DISPOSED);
    if (owners.session() !== request.session) {
      // A scope function answers for one caller, and others may share the request.
      const ended = hasScopeFunction ? request.lifetime.root : request.lifetime;
      ended.abort(SESSION_ENDED);
      if (!request.aborted) return failure(request, "aborted", CALLER_LEFT);
    }
    return request.aborted ? abortFailure(request) : undefined;
  }

  function addHeaders(request: CoreRequest, next: Next): Awaitable<Result> {
    const { state, lifetime } = request;
    const proceed = (clientHeaders: HeaderRecord): Awaitable<Result> =>
      checkSession(request) ?? next(withClientHeaders(request, clientHeaders));
    if (state.areClientHeadersCurrent) return proceed(state.clientHeaders!);
    // Checked before and after the headers are read: they must not be those of another user.
    const ended = checkSession(request);
    if (ended) return ended;

    const { context } = lifetime;
    const hasNewCaller = (): boolean => lifetime.context !== context;
    const readAgain = (): Awaitable<Result> =>
      runAsCaller(request, () => addHeaders(request, next));
    const onCredentials = ({ headers, owner }: Credentials): Awaitable<Result> => {
      if (hasNewCaller()) return readAgain();
      if (owner === request.owner) return proceed(headers);
      keepOutOfStore(request);
      return after(proceed(headers), (result) => {
        if (result.ok) discardOlderData(request, owner);
        return result;
      });
    };
    const credentials = parts.readCredentials(request);
    if (!isPromise(credentials)) return onCredentials(credentials);
    return credentials.then(onCredentials, (cause: unknown) =>
      hasNewCaller() ? readAgain() : failure(request, "plugin", cause),
    );
  }

  /** The token changed while the call waited. Its callers get the response; the old key does not. */
  function keepOutOfStore(request: CoreRequest): void {
    warnOfNewCredentials(request);
    for (const { state, entry } of request.withMembers()) {
      state.attemptLog.unstorable = "other-credentials";
      if (entry) store.expire(entry);
    }
  }

  /** Readers show that response until they follow its `owner`, whose data must not take them back. */
  function discardOlderData(request: CoreRequest, owner: string): void {
    for (const { state, entry, signature } of request.withMembers()) {
      const other = entry?.listeners?.size ? store.get(owner + signature) : undefined;
      if (other && !other.listeners?.size) store.discard(other, state.attemptLog.sequence ?? 0);
    }
  }

  function timeoutOf(request: CoreRequest): number {
    const hasDefault = request.kind === "read" && !request.sender.isDownload(request);
    return (
      request.options.timeout ?? options.timeout ?? (hasDefault ? DEFAULT_READ_TIMEOUT : Infinity)
    );
  }

  function send(request: CoreRequest): Awaitable<Result> {
    // An `attempt` hook may have waited.
    const ended = checkSession(request);
    if (ended) return ended;
    if (request.superseded) return supersededFailure(request);
    const sentFor = request.withMembers();
    const lifetime = request.lifetime.branch();
    for (const each of sentFor) each.onSend?.();
    const sequence = store.tick();
    const endLogs = sentFor.map((each) => logAttempt(each, request, sequence, events.time()));
    const cancelTimeout = lifetime.abortAfter(timeoutOf(request));
    events.emit("send", { attempt: request.attempts }, request);
    const sent = request.sender.send(request, request.encoded, {
      signal: lifetime.signal,
      sequence,
      user: request.user,
      onRedirect() {
        for (const { state } of sentFor) state.attemptLog.wasRedirected = true;
      },
    });
    return untilAborted(request, sent.result, lifetime).then((result) => {
      cancelTimeout();
      // The call's lifetime keeps this one, which must not keep the response.
      lifetime.abortable = undefined;
      for (const endLog of endLogs) endLog(result);
      sent.onEnd?.(result);
      events.emit("response", outcomeOf(result), request);
      return result;
    });
  }

  const attempt = compose([{ handle: addHeaders }, ...attemptHooks], send, events.emit);

  function attemptAsAnyCaller(request: CoreRequest): Awaitable<Result> {
    return after(attempt(request), (result) => {
      if (result.error?.cause !== CALLER_LEFT) return result;
      // Later, since thousands may leave one after another.
      return Promise.resolve(request).then(attemptAsAnyCaller);
    });
  }

  // Headers that never come must not keep a limiter's slot or a throttle's window.
  return (request) => {
    const attemptsBefore = request.attempts;
    const result = hasScopeFunction ? attemptAsAnyCaller(request) : attempt(request);
    const isUnsent = isPromise(result) && request.attempts === attemptsBefore;
    return isUnsent ? untilAborted(request, result) : result;
  };
}

/** A write that must not be sent again ends with its last failure. */
function supersededFailure(request: CoreRequest): Result {
  const failures = new Set(
    (request.members ?? [request]).map(({ state }) => state.attemptLog.lastFailure),
  );
  const [common] = failures;
  if (common && failures.size === 1) return common;
  const why = "not sent, because a write in it was aborted or replaced. Send the rest again.";
  return failure(request, "aborted", why);
}

/** `request` with the client's headers beneath its own. */
function withClientHeaders(request: CoreRequest, clientHeaders: HeaderRecord): CoreRequest {
  const complete = request.copy();
  complete.headers = { ...request.encoded.defaultHeaders, ...clientHeaders, ...request.headers };
  // Only the order of writes and the browser's cache need to know the user.
  const needsUser = request.state.orderedWrite || request.members || hasHttpCache();
  if (needsUser) recordUser(request, complete);
  return complete;
}

/** Notes whom `complete`, which is `request` with all its headers, is sent as. */
function recordUser(request: CoreRequest, complete: CoreRequest): void {
  const { session, headers } = request;
  // A scope outlasts a rotated token. The browser's cache must still tell a call's own apart.
  const isScoped = request.scope !== undefined;
  const own = credentialsIn(headers);
  complete.user = `${session}${own}\n${isScoped ? "" : credentialsIn(complete.headers)}`;
  for (const each of request.withMembers()) {
    const { orderedWrite } = each.state;
    if (orderedWrite) orderedWrite.caller = isScoped ? session : session + own;
  }
}

/** Counts an attempt of `sent` toward `request`. Returns the function that takes its result. */
function logAttempt(
  request: CoreRequest,
  sent: CoreRequest,
  sequence: number,
  time: number,
): (result: Result) => void {
  const { attemptLog: log, orderedWrite } = request.state;
  const send = request.entry && recordSend(request.entry, sequence, time);
  orderedWrite?.recordAttempt(sent.user);
  if (!log.open) log.sequence = sequence;
  log.open++;
  log.sent++;
  return (result) => {
    log.open--;
    if (send) send.isOpen = false;
    if (result.ok) {
      log.sequenceByHeaders ??= new Map();
      log.sequenceByHeaders.set(result.headers, sequence);
    } else {
      log.lastFailure = result;
      if (sent.sender.wasDeclined(result) && !log.wasRedirected) log.declined++;
    }
  };
}
