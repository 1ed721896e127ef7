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

/** `request`, aborted by `signal` alone. Its attempts still count toward its call. */
export function withOwnSignal(request: Request, signal: AbortSignal): Request {
  const derived = (request as CoreRequest).copy();
  derived.lifetime = new Lifetime(request.priority);
  derived.lifetime.abortOn(signal);
  return derived;
}
