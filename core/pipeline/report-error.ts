import type { Result } from "../call/result";
import { isolate } from "../platform/listeners";
import type { CoreRequest } from "./core-request";
import type { PipelineParts } from "./parts";

/** Tells the `onError` option of a failure, unless a call that shared the request has told it. */
export function reportError(
  { options: { onError }, owners }: Pick<PipelineParts, "options" | "owners">,
  request: CoreRequest,
  { error }: Result,
): void {
  if (!onError || !error || error.kind === "aborted") return;
  // A toast would put the last user's data before the next.
  if (request.session !== owners.session()) return;
  const log = request.state.attemptLog;
  if (log.isErrorReported) return;
  log.isErrorReported = true;
  const { kind, method, route, path, options } = request;
  isolate(() => onError(error, { kind, method, route, path, context: options.context }));
}
