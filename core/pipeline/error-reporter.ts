import type { ClientOptions } from "../call/options";
import type { Result } from "../call/result";
import type { Owners } from "../identity/owners";
import { isolate } from "../platform/listeners";
import type { CoreRequest } from "./core-request";

/** Calls one client's `onError` option. */
export interface ErrorReporter {
  /** Tells it of a failure, unless a call that shared the request has. */
  report(request: CoreRequest, result: Result): void;
  /** Runs the callback. An adapter replaces this, where its framework must notice what that does. */
  runCallback(callback: () => unknown): unknown;
}

/** Makes the reporter of a client with these options. */
export function createErrorReporter({ onError }: ClientOptions, owners: Owners): ErrorReporter {
  const reporter: ErrorReporter = {
    runCallback: (callback) => callback(),

    report(request, { error }) {
      if (!onError || !error || error.kind === "aborted") return;
      // A toast would put the last user's data before the next.
      if (request.session !== owners.session()) return;
      const log = request.state.attemptLog;
      if (log.isErrorReported) return;
      log.isErrorReported = true;
      const { kind, method, route, path, options } = request;
      const call = { kind, method, route, path, context: options.context };
      isolate(() => reporter.runCallback(() => onError(error, call)));
    },
  };
  return reporter;
}
