import { failure, type CallEvent, type Plugin, type Request, type Result } from "headgate";
import { createAdaptiveThrottle, type AdaptiveOptions, type Grouping } from "headgate/flow";
import { after, checkFunctions } from "headgate/kit";
import { groupBy } from "../core/internal";
import { judgeOverload } from "./internal/overload";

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
  /** Which calls share their health. Default `"route"`. */
  group?: Grouping<Request>;
  /**
   * Says whether a result counts as overload; `undefined` leaves it to the default rule: a 5xx, a
   * timeout, a network error, or a 429 that names no wait.
   */
  isOverload?: (result: Result, request: Request) => boolean | undefined;
}

/** Refuses calls locally while a server fails them, so that it can recover. Forks share its figures. */
export function adaptivePlugin(config: AdaptiveConfig = {}): Plugin<"adaptive"> {
  const { group = "route", isOverload } = config;
  checkFunctions({ isOverload });
  const groupOf = groupBy(group);
  const throttle = createAdaptiveThrottle(config);
  return {
    name: "adaptive",
    priority: 120,
    setup: (host) => ({
      handle(request, next) {
        if (request.options.adaptive === false) return next(request);
        const key = groupOf(request);
        const { allowed, probability, retryAt, done } = throttle.attempt(key, request);
        // A query may hold a secret, and events must not.
        host.emit("adaptive", { group: key.split("?")[0]!, allowed, probability }, request);
        if (!allowed) {
          return failure(request, "refused", "not sent, because the server is overloaded", {
            reason: "overload",
            retryAt,
          });
        }
        let isSent = false;
        return after(next(request.with({ onSend: () => (isSent = true) })), (result) => {
          const overload = isSent ? judgeOverload(result) : undefined;
          if (overload !== undefined) done(!(isOverload?.(result, request) ?? overload));
          return result;
        });
      },
    }),
  };
}
