import { failure, type CallEvent, type Plugin, type Request, type Result } from "headgate";
import { createAdaptiveThrottle, type AdaptiveOptions, type Grouping } from "headgate/flow";
import { after, checkFunctions } from "headgate/kit";
import { countOutcome, groupBy, isOutage, warnOfUnknownOptions } from "../core/internal";
import { groupLabel } from "./internal/group-label";
import { indicatesOverload } from "./internal/overload";
import { isHandledByLimiter } from "./internal/rate-limited";
import { ADAPTIVE_PRIORITY } from "./priorities";

declare module "headgate" {
  interface PluginReadOptions {
    /** With false, this call is never refused for overload, and is not counted. Default true. */
    adaptive?: boolean;
  }
  interface PluginWriteOptions {
    /** With false, this call is never refused for overload, and is not counted. Default true. */
    adaptive?: boolean;
  }
  interface EventFields {
    /** Adaptive rejection decided on an attempt, which it refuses with `probability`, from 0 to 1. */
    adaptive: CallEvent & { group: string; allowed: boolean; probability: number };
  }
}

/** The configuration of {@link adaptivePlugin}. */
export interface AdaptiveConfig extends AdaptiveOptions {
  /** Which calls are counted together. Default `"route"`. */
  group?: Grouping<Request>;
  /**
   * Says whether a result counts as overload; `undefined` leaves it to the default rule: a 5xx, a
   * timeout, a network error, or a 429 that does not say how long to wait. What
   * `rateLimitPlugin` takes for a limit is not counted.
   */
  isOverload?: (result: Result, request: Request) => boolean | undefined;
}

/**
 * Refuses calls locally while a server is failing, so that it can recover. Forks share its counts.
 * A refusal's `retryAt` is the time of the next probe. Aborted and unsent calls are not counted.
 */
export function adaptivePlugin(config: AdaptiveConfig = {}): Plugin<"adaptive"> {
  warnOfUnknownOptions("adaptivePlugin", config, ["group", "isOverload", "k", "window", "random"]);
  const { group = "route", isOverload } = config;
  checkFunctions({ isOverload });
  const groupOf = groupBy(group);
  const throttle = createAdaptiveThrottle(config);
  return {
    name: "adaptive",
    priority: ADAPTIVE_PRIORITY,
    setup: (host) => ({
      handle(request, next) {
        if (request.options.adaptive === false) return next(request);
        const key = groupOf(request);
        const attempt = throttle.attempt(key, request);
        const { allowed, probability, retryAt } = attempt;
        host.emit("adaptive", { group: groupLabel(key), allowed, probability }, request);
        if (!allowed) {
          return failure(request, "refused", "not sent, because the server is overloaded", {
            reason: "overload",
            retryAt,
          });
        }
        let wasSent = false;
        const onSend = (): void => {
          wasSent = true;
        };
        return after(next(request.with({ onSend })), (result) => {
          // What a function throws may be a lost connection. The limiter leaves it out, since it
          // would hold every function's calls for one function's errors.
          const hasThrown = request.source === "function" && !result.status && isOutage(result);
          const byDefaultRule = wasSent ? hasThrown || indicatesOverload(result) : undefined;
          // An attempt that says nothing about the server is not counted.
          if (byDefaultRule === undefined) return result;
          const isLimit = byDefaultRule && isHandledByLimiter(request, result.status);
          countOutcome(attempt, isOverload?.(result, request), isLimit ? undefined : byDefaultRule);
          return result;
        });
      },
    }),
  };
}
