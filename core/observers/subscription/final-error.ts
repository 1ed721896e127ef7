/** An error that another attempt would not cure, so that it ends a subscription at once. */
export class FinalError extends Error {
  constructor(
    /** The kind of the `RequestError` that it becomes. */
    readonly kind: "invalid-input" | "invalid-response",
    message: string,
  ) {
    super(`Headgate: ${message}`);
  }
}
