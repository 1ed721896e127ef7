import { isPromise, type Awaitable } from "../platform/awaitable";
import { abortFailure, accept, type CoreRequest } from "./core-request";
import { failure, type Result } from "../call/result";
import type { Handler, Host, Next } from "./plugin";
import type { Request } from "./request";

/** One link of a chain: a plugin's hook and its name, or one of the core's own steps. */
export type Step = [handle: Handler | undefined, name: string] | [handle: Handler];

/**
 * Runs `work` as a caller who still waits for `request`. A shared request goes on in the context of
 * the call that began it, so after a wait, use this to call a user's function.
 */
export function asCaller<Value>(request: Request, work: () => Awaitable<Value>): Awaitable<Value> {
  const { context } = (request as CoreRequest).lifetime;
  return context ? context.run(work) : work();
}

/**
 * Composes `steps`, outermost first, around `last`. Whatever a plugin throws or returns, the step
 * before it gets a result, and no step runs for a request that has aborted. A core step whose
 * promise can reject must be waited for with `untilAborted`.
 */
export function compose(steps: Step[], last: Next, emit: Host["emit"]): Next {
  return steps.reduceRight<Next>((next, step) => {
    const [handle, plugin] = step;
    const isCore = step.length < 2;
    const who = `the plugin "${plugin}"`;
    if (!handle) return next;
    const run = (request: CoreRequest): Awaitable<Result> => {
      if (request.aborted) return abortFailure(request);
      if (plugin) emit("plugin", { plugin }, request);
      try {
        const result = handle(request, next);
        // Most plugins hand on the promise that they were given, which needs no second check.
        if (isCore || (result && result === request.lifetime.guarded)) return result;
        return isPromise(result)
          ? result.then(
              (value) => accept(request, value, who),
              (cause) => failure(request, "plugin", cause),
            )
          : accept(request, result, who);
      } catch (cause) {
        return failure(request, "plugin", cause);
      }
    };
    return ((request: CoreRequest) =>
      request.lifetime.context ? asCaller(request, () => run(request)) : run(request)) as Next;
  }, last);
}
