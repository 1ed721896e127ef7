import type { CallOutcome } from "../flow/pacing/report";
import type { PacerStatus } from "../flow/pacing/status";
import * as limiter from "../flow/request-limiter";
import type { RequestLimiterOptions } from "../flow/request-limiter";
import type { Awaitable } from "../platform/awaitable";

/** Reports how a request ended. `"overload"` means that adaptive rejection did not send it. */
export type Report = (outcome: CallOutcome | "overload") => void;

/** What a limiter needs to know about one HTTP request. */
export interface LimitedRequest {
  /** Requests of one group share a limiter. */
  readonly group: string;
  /** Set it if a cache may serve the request, so that cached quotas are ignored. Default: none. */
  readonly url?: string;
  /** What is learned applies within one group and scope. Default: no scope. */
  readonly scope?: string;
  /** Higher goes first. Default 0. */
  readonly priority?: number;
  /** How much of each rate it uses. Default 1. */
  readonly weight?: number;
  /** Aborts the wait. Once the request has started, the sender must handle the signal. */
  readonly signal?: AbortSignal;
}

/** One request's handle on its limiter. */
export interface RequestHandle {
  /** Queues the request, and calls `send`, which must report its outcome, when the limits allow. */
  run<Value>(send: (report: Report) => Promise<Value>): Promise<Value>;
  /** Applies the rates and the interval again, just before sending. Call it inside `run`. */
  depart<Value>(send: () => Awaitable<Value>): Promise<Value>;
  /** Raises the request's priority while it is queued. */
  raise(priority: number): void;
  /** The current load of its limiter, and what has been learned from the server. */
  status(): PacerStatus & { readonly running: number; readonly queued: number };
}

/** @deprecated Use `rateLimitPlugin`, or `guardFetch` from `headgate/flow`. */
export function createRequestLimiter(
  options: RequestLimiterOptions,
  user: string,
): (request: LimitedRequest) => RequestHandle {
  const begin = limiter.createRequestLimiter(options, user);
  return (request) => {
    const attempt = begin(request);
    return {
      run: (send) => attempt.run(send),
      depart: (send) => attempt.sendSpaced(send),
      raise: (priority) => attempt.raise(priority),
      status: () => attempt.status(),
    };
  };
}
