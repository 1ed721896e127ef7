import { failure, type Next, type Plugin, type Request, type Result } from "headgate";
import { checkNumbers, isValid, sleep } from "headgate/kit";
import { shareRefetches } from "./internal/shared-refetch";
import { REFETCH_PRIORITY } from "./priorities";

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
    priority: REFETCH_PRIORITY,
    setup(host) {
      const { store } = host;
      const loadShared = shareRefetches(host, "change");

      // No timer is ever restarted: the next change of key aborts this request.
      async function loadAfterDelay(request: Request, next: Next, delay: number): Promise<Result> {
        const { entry, signal, options } = request;
        const startTick = store.tick();
        await sleep(delay, signal);
        if (request.aborted) return failure(request, "aborted", signal.reason);
        const wasLoadedMeanwhile = entry && entry.sequence > startTick && isValid(entry);
        if (wasLoadedMeanwhile && !options.force) return store.read(entry, false);
        return loadShared(request, next);
      }

      return {
        prepare: ({ options }) => checkNumbers({ debounce: options.debounce }),
        handle(request, next) {
          const { debounce } = request.options;
          if (!debounce || request.cause !== "change") return next(request);
          return loadAfterDelay(request, next, debounce);
        },
      };
    },
  };
}
