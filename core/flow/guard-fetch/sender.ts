import { isStream } from "../../platform/objects";
import { countOutcome, isOverloadResponse, type AdaptiveAttempt } from "../adaptive";
import type { LimitedAttempt, RateLimited, Report } from "../limited-attempt";
import { LimiterError } from "../limiter/error";
import { peekData, rebuildResponse } from "./responses";

/** What a rule of overload sees of an attempt. The status is 0 when there was no response. */
export interface GuardedOutcome {
  ok: boolean;
  status: number;
  headers?: Headers;
}

/** One attempt that the limiter has let through. */
export interface Sending {
  readonly attempt: LimitedAttempt;
  readonly report: Report;
  readonly signal: AbortSignal | undefined;
  /** The decision of adaptive rejection, if it applies. */
  readonly adaptive: AdaptiveAttempt | undefined;
  readonly isOverload: ((outcome: GuardedOutcome) => boolean | undefined) | undefined;
  readonly readsBodies: boolean;
  fetch(): Promise<Response>;
}

export interface Sent {
  readonly response: Response;
  readonly rateLimited?: RateLimited | undefined;
}

/** An abort says nothing about the server's health, unless it comes from a timeout. */
function wasCancelled(signal: AbortSignal | undefined): boolean {
  if (!signal?.aborted) return false;
  return (signal.reason as Error | undefined)?.name !== "TimeoutError";
}

/** Sends an attempt, and tells the limiter and adaptive rejection how it went. */
export async function sendAttempt(sending: Sending): Promise<Sent> {
  const { attempt, report, adaptive } = sending;
  if (adaptive && !adaptive.allowed) {
    report("overload");
    throw new LimiterError("overload", adaptive.retryAt);
  }

  function record(outcome: GuardedOutcome, data?: unknown): RateLimited | undefined {
    const { status, headers } = outcome;
    const isOverload = isOverloadResponse(status, headers);
    const byDefaultRule = isOverload && attempt.handles(status) ? undefined : isOverload;
    const { rateLimited } = report({ status, headers, isOverload, data });
    if (adaptive) countOutcome(adaptive, sending.isOverload?.(outcome), byDefaultRule);
    return rateLimited;
  }

  let response: Response;
  try {
    response = await sending.fetch();
  } catch (error) {
    if (wasCancelled(sending.signal)) report({ status: 0 });
    else record({ ok: false, status: 0 });
    throw error;
  }
  const data = await peekData(response, sending.readsBodies);
  const { ok, headers, body } = response;
  // An opaque response has status 0, but the server did respond.
  const rateLimited = record({ ok, status: response.status || 200, headers }, data);
  if (rateLimited)
    return { response: ok ? rebuildResponse(response, body, 429) : response, rateLimited };
  const held = ok && isStream(body) ? attempt.holdFor(body) : body;
  return { response: held === body ? response : rebuildResponse(response, held) };
}
