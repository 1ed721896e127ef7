import { failure, type Result } from "../call/result";
import { isPromise, type Awaitable } from "../platform/awaitable";
import type { CoreRequest } from "./core-request";
import { abortFailure, ensureResult } from "./lifetime";
import type { Handler, Host, Next } from "./plugin";
import type { Request } from "./request";

/** A step of the core's own. Every request in the chain is a `CoreRequest`. */
export type CoreHandler = (request: CoreRequest, next: Next) => Awaitable<Result>;

/** One step of a chain: a plugin's hook, or one of the core's own. */
export type Step =
  { handle: Handler; plugin: { name: string } } | { handle: CoreHandler; plugin?: undefined };

/**
 * Runs `work` as a caller who still waits for `request`. A shared request goes on in the context of
 * the call that began it, so after a wait, use this to call a user's function.
 */
export function runAsCaller<Value>(
  request: Request,
  work: () => Awaitable<Value>,
): Awaitable<Value> {
  const { context } = (request as CoreRequest).lifetime;
  return context ? context.run(work) : work();
}

/**
 * Composes `steps`, outermost first, around `last`. Whatever a plugin throws or returns, the step
 * before it gets a result, and no step runs for a request that has aborted. A core step whose
 * promise can reject must be waited for with `untilAborted`.
 */
export function compose(
  steps: Step[],
  last: (request: CoreRequest) => Awaitable<Result>,
  emit: Host["emit"],
): Next {
  return steps.reduceRight((next, step) => link(step, next, emit), last as Next);
}

function link({ handle, plugin }: Step, next: Next, emit: Host["emit"]): Next {
  function run(request: CoreRequest): Awaitable<Result> {
    if (request.aborted) return abortFailure(request);
    if (plugin?.name) emit("plugin", { plugin: plugin.name }, request);
    try {
      const result = handle(request, next);
      if (!plugin) return result;
      if (!isPromise(result)) return ensureResult(request, result, plugin.name);
      if (result === request.lifetime.abortable) return result;
      return result.then(
        (value) => ensureResult(request, value, plugin.name),
        (cause) => failure(request, "plugin", cause),
      );
    } catch (cause) {
      return failure(request, "plugin", cause);
    }
  }

  return (given) => {
    const request = given as CoreRequest;
    const { context } = request.lifetime;
    return context ? context.run(() => run(request)) : run(request);
  };
}
