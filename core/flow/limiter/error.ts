const EXPLANATIONS = {
  "queue-full": "the queue is full. Try again later, or raise maxQueue.",
  "wait-too-long":
    "the wait is longer than the limiter's maxWait (by default, a minute for a wait that the server asks for). Try again later, or raise maxWait.",
  overload: "the server is overloaded. Try again later.",
  cleared: "the queue was cleared.",
};

/** A task or a guarded `fetch` was refused, and did not run. */
export class LimiterError extends Error {
  /** Identifies the error where `instanceof` fails, as between the ESM and CommonJS copies. */
  override readonly name = "LimiterError";

  constructor(
    /** Why it was refused. */
    readonly reason: "queue-full" | "wait-too-long" | "overload" | "cleared",
    /** When another try may succeed, in epoch milliseconds, if that is known. */
    readonly retryAt?: number,
    options?: { cause?: unknown },
  ) {
    super(`Headgate: not started, because ${EXPLANATIONS[reason]}`, options);
  }
}

/** The error for the tasks that were waiting when a server had refused everything for too long. */
export function serverRefusesError(retryAt: number | undefined): LimiterError {
  const error = new LimiterError("overload", retryAt);
  error.message =
    "Headgate: not started, because the server still refuses every call after five pauses. Check its quota and your account, or try again later.";
  return error;
}
