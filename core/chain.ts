import { isPromise } from "./awaitable";
import { abortFailure, type CoreRequest } from "./request/request";
import { failure, type Result } from "./result";
import type { Handler, Host, Next } from "./types/plugin";

/** One link of a chain. The core's own have no name. */
export type Step = [handle: Handler | undefined, name?: string];

/**
 * Composes `steps`, outermost first, around `last`. Whatever a step throws or returns, the step
 * before it gets a result, and no step runs for a request that has aborted.
 */
export function compose(steps: Step[], last: Next, emit: Host["emit"]): Next {
  return steps.reduceRight<Next>((next, [handle, plugin]) => {
    if (!handle) return next;
    return (request) => {
      if (request.aborted) return abortFailure(request as CoreRequest);
      if (plugin) emit("plugin", { plugin }, request);
      const fail = (cause: unknown): Result => failure(request, "plugin", cause);
      const accept = (result: Result | undefined): Result =>
        result?.ok || result?.error ? result : fail(`the plugin "${plugin}" returned no result`);
      try {
        const result = handle(request, next);
        return isPromise(result) ? result.then(accept, fail) : accept(result);
      } catch (cause) {
        return fail(cause);
      }
    };
  }, last);
}
