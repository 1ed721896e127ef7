import type { ClientOptions } from "../call/options";
import type { Result } from "../call/result";
import { isolate } from "../platform/listeners";
import type { CoreRequest } from "./core-request";

/** Tells the `onError` option of a failure, unless a call that shared the request has told it. */
export function reportError(
  { onError }: ClientOptions,
  request: CoreRequest,
  { error }: Result,
): void {
  if (!onError || !error || error.kind === "aborted") return;
  const log = request.state.attemptLog;
  // By message, since each caller makes its own error for a deadline or a schema.
  log.reportedErrors ??= new Set();
  if (log.reportedErrors.has(error.message)) return;
  log.reportedErrors.add(error.message);
  const { kind, method, route, path, options } = request;
  isolate(() => onError(error, { kind, method, route, path, context: options.context }));
}
