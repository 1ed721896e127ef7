const CAUSES = {
  "queue-full": "the queue is full",
  "wait-too-long":
    "the wait is longer than the limiter's maxWait, or by default a minute if the server asked for it",
  overload: "the server is overloaded",
  cleared: "the queue was cleared",
};

/** A task or a guarded `fetch` was refused, and did not run. */
export class LimiterError extends Error {
  /** Tells it apart where `instanceof` cannot, as between the ESM and CommonJS copies. */
  override readonly name = "LimiterError";

  constructor(
    /** Why it was refused. */
    readonly reason: "queue-full" | "wait-too-long" | "overload" | "cleared",
    /** When another try may succeed, in epoch milliseconds, if that is known. */
    readonly retryAt?: number,
    options?: { cause?: unknown },
  ) {
    super(`Headgate: not started, because ${CAUSES[reason]}`, options);
  }
}
