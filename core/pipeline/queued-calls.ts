import type { Call } from "../call/call";
import type { Cause } from "../call/events";
import type { CoreRequest } from "./core-request";
import { Lifetime } from "./lifetime";
import type { Host } from "./plugin";
import type { Request } from "./request";

// What a plugin needs in order to hold a call, and send it later as another.

/** A scope, in one session of a client. */
export interface ScopedSession {
  readonly scope: string;
  /** The scope and the count of resets. It is also the start of that user's keys. */
  readonly session: string;
}

/**
 * Builds a request that is sent as `user` or not at all, whoever the user is now. Unless it
 * `reportsErrors`, its failure is kept from `onError`.
 */
export function createRequestFor(
  host: Host,
  { scope, session }: ScopedSession,
  call: Call,
  cause: Cause,
  reportsErrors = false,
): Request {
  const request = host.createRequest(call, cause) as CoreRequest;
  request.state.reportsOwnError = !reportsErrors;
  return Object.assign(request, { scope, session, owner: session });
}

/** Whether the caller has aborted `request`, as opposed to a deadline or the end of its session. */
export function isCancelled(request: Request): boolean {
  const { lifetime, options } = request as CoreRequest;
  return lifetime.aborted && (lifetime.reason === undefined || !!options.signal?.aborted);
}

/** Tells the write observer that made `request`, if one did, that it is stored. */
export function reportQueued(request: Request): void {
  (request as CoreRequest).state.onQueued?.();
}

/** Notes that the server may have acted on `request`, though another request was sent for it. */
export function markApplied(host: Host, request: Request): void {
  const { attemptLog } = (request as CoreRequest).state;
  attemptLog.sent++;
  attemptLog.sequence = host.store.tick();
}

/** Hands the refetches that `request` causes to `defer`, unless a queue already times them. */
export function deferRefetchOf(request: Request, defer: Request["deferRefetch"]): void {
  (request as CoreRequest).deferRefetch ??= defer;
}

/**
 * The last of `requests`, to be sent for them all. Only `signal` aborts it, and its attempts count
 * toward each. With `merged`, it has that body.
 */
export function coalesceRequests(
  host: Host,
  requests: readonly Request[],
  signal: AbortSignal,
  merged?: { body: unknown },
): Request {
  const lifetime = new Lifetime(
    requests.reduce((highest, { priority }) => Math.max(highest, priority), -Infinity),
  );
  lifetime.abortOn(signal);
  const copies = requests.map((request) =>
    Object.assign((request as CoreRequest).copy(), { lifetime }),
  );
  const last = copies.pop()!;
  // It takes their place, and so must not count as a later write that they may not follow.
  for (const copy of copies) copy.state = { ...copy.state, orderedWrite: undefined };
  last.members = copies;
  last.options = { ...last.options, ...merged };
  if (!merged) return last;
  const { encoded, body, fault } = host.createRequest(last) as CoreRequest;
  if (fault) throw fault.cause;
  return Object.assign(last, { encoded, body });
}
