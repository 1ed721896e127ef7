import type { Failure, Result } from "headgate";
import { backoff, isTransient, timeUntilRetry, withJitter } from "../../core/internal";
import type { StoredWrite, WriteState } from "./formats";
import { toStoredResult } from "./stored-results";

/** Milliseconds before a write is tried again, at first and at most. */
const FIRST_DELAY = 500;
const MAX_DELAY = 30_000;
/** After this many server errors in a row, a write has failed. */
const MAX_ERRORS = 10;
/** How often a repeat is tried again while the server says that the first is still running. */
const MAX_CONFLICTS = 5;

/** How one attempt at a write ended. */
export interface Attempt<Outcome extends Result = Result> {
  readonly result: Outcome;
  readonly wasSent: boolean;
  readonly mayHaveApplied: boolean;
  /** Whether it carried an idempotency key. */
  readonly hadKey: boolean;
  /** Whether the network seemed reachable when it ended. */
  readonly wasOnline: boolean;
}

/** Milliseconds to wait after `failures` earlier waits. */
export function delayAfter(failures: number): number {
  return withJitter(backoff(FIRST_DELAY, failures, MAX_DELAY));
}

/** Whether the server has taken the write, even if its answer is of no use. */
export function isDelivered({ ok, error }: Result): boolean {
  return ok || error.kind === "invalid-response";
}

/** `state` as an attempt begins. */
export function toSending(state: WriteState): WriteState {
  const sentAt = Date.now();
  const { attempts, firstSentAt = sentAt } = state;
  return { ...state, status: "sending", attempts: attempts + 1, firstSentAt, sentAt };
}

/** The state of a write that was `before` when an attempt began, after that attempt has failed. */
export function afterFailure(
  write: StoredWrite,
  before: WriteState,
  sending: WriteState,
  attempt: Attempt<Failure>,
): WriteState {
  const { result, wasSent, mayHaveApplied, hadKey, wasOnline } = attempt;
  const { error, status } = result;
  const last = before.backoff ?? { failures: 0, errors: 0, conflicts: 0 };
  // A token function may throw for as long as the network is down.
  const isError = error.kind === "http" ? status >= 500 : error.kind === "plugin" && wasOnline;
  const isConflict = status === 409 && hadKey && !!before.mayHaveArrived;
  const errors = isError ? last.errors + 1 : 0;
  const conflicts = last.conflicts + (isConflict ? 1 : 0);
  const isRejected = error.kind === "http" && !isError && !isTransient(result) && status !== 401;
  const hasFailed =
    error.kind === "invalid-input" ||
    errors >= MAX_ERRORS ||
    (isConflict ? conflicts > MAX_CONFLICTS : isRejected);

  const state: WriteState = {
    ...(wasSent ? sending : before),
    mayHaveArrived: before.mayHaveArrived || mayHaveApplied,
    failure: toStoredResult(result),
    backoff: undefined,
  };
  if (!write.resend && mayHaveApplied) return { ...state, status: "uncertain" };
  if (hasFailed) return { ...state, status: "failed" };
  const serverDelay = "retryAt" in error ? Math.max(0, timeUntilRetry(error)) : 0;
  const delay = delayAfter(last.failures);
  const failures = last.failures + 1;
  return {
    ...state,
    status: "waiting",
    backoff: { failures, errors, conflicts, failedAt: Date.now(), delay, serverDelay },
  };
}

/** The state of a write whose sender died, or lost its lock, before it had recorded the answer. */
export function afterInterruption(
  write: StoredWrite,
  state: WriteState,
  failure: Failure,
): WriteState {
  const status = write.resend ? "waiting" : "uncertain";
  return { ...state, status, mayHaveArrived: true, failure: toStoredResult(failure) };
}
