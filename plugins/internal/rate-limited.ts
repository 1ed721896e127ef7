// What rateLimitPlugin tells the plugins around it, without their importing the limiter.
import type { Request, RequestError, RequestOptions } from "headgate";

/** A failure that the limiter has recognised as a limit, and slowed down for. */
export interface RateLimitedFailure {
  /** Whether the server is sure not to have acted. After a 503 it is not. */
  readonly isDeclined: boolean;
  /** Whether the server said that a repeat is pointless. */
  readonly isFinal: boolean;
  /** `request` as it goes back into the queue, or `undefined` if the limiter has given up on it. */
  requeue(request: Request): Request | undefined;
}

export const rateLimitedFailures = /* @__PURE__ */ new WeakMap<RequestError, RateLimitedFailure>();

/** The option that carries an attempt's limiter to the plugins inside it. */
export const LIMITER = /* @__PURE__ */ Symbol("limiter");

type OptionsWithLimiter = RequestOptions & { [LIMITER]?: { handles(status: number): boolean } };

/** Whether a limiter will deal with a response of `status`, so that it is no sign of an outage. */
export function isHandledByLimiter({ options }: Request, status: number): boolean {
  return (options as OptionsWithLimiter)[LIMITER]?.handles(status) ?? false;
}
