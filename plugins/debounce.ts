import { failure, type Next, type Plugin, type Request, type Result } from "headgate";
import { checkNumbers, isValid, sleep } from "headgate/kit";
import { ROUND_PRIORITY, shareRounds } from "./internal/rounds";

declare module "headgate" {
  interface PluginObserverOptions {
    /** Milliseconds for which a new key must stay the same before it is loaded. Default 0. */
    debounce?: number;
  }
}

/**
 * Adds `debounce` to read observers. Only a change of key waits: the first load, a trigger, an
 * invalidation and fresh stored data do not.
 */
export function debouncePlugin(): Plugin<"debounce"> {
  return {
    name: "debounce",
    priority: ROUND_PRIORITY,
    setup(host) {
      const { store } = host;
      const share = shareRounds(host, "change");

      // No timer is ever restarted: the next change of key aborts this request.
      async function wait(request: Request, next: Next, delay: number): Promise<Result> {
        const { entry, signal, options } = request;
        const began = store.tick();
        await sleep(delay, signal);
        if (request.aborted) return failure(request, "aborted", signal.reason);
        const wasLoaded = entry && entry.sequence > began && isValid(entry) && !options.force;
        return wasLoaded ? store.read(entry, false) : share(request, next);
      }

      return {
        prepare: ({ options }) => checkNumbers({ debounce: options.debounce }),
        handle(request, next) {
          const { debounce } = request.options;
          return debounce && request.cause === "change"
            ? wait(request, next, debounce)
            : next(request);
        },
      };
    },
  };
}
