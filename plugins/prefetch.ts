import type {
  AnySelector,
  Entry,
  Plugin,
  PrefetchOptions,
  Request,
  RequestOptions,
  Result,
  Selector,
  Parsed,
} from "headgate";
import { answerIfFresh, checkNumbers, createFlights } from "headgate/kit";
import { isWorkerd } from "../core/internal";

declare module "headgate" {
  interface PluginMethods<Schema, DefaultError, Installed> {
    /** Loads a read before it is needed. Equal prefetches in flight return the same promise. */
    prefetch<Data, ErrorBody, Output = never>(
      selector: Selector<Schema, DefaultError, Installed, Data, ErrorBody>,
      options?: PrefetchOptions<Schema, Installed, Output>,
    ): Promise<Result<Parsed<Data, Output>, ErrorBody>>;
  }
}

/** The configuration of {@link prefetchPlugin}. */
export interface PrefetchConfig {
  /**
   * Milliseconds for which a prefetched response is fresh for readers that pass no `staleTime`.
   * Default: the cache plugin's if that is set, else 30,000.
   */
  staleTime?: number;
  /** Milliseconds after which a prefetch gives up. A reader that joined it goes on. Default 30,000. */
  timeout?: number;
}

/** Adds `prefetch`, which loads at priority -1 until a real reader joins it. */
export function prefetchPlugin(config: PrefetchConfig = {}): Plugin<"prefetch"> {
  checkNumbers({ staleTime: config.staleTime });
  checkNumbers({ timeout: config.timeout }, 1);
  return {
    name: "prefetch",
    priority: -30,
    setup(host) {
      const { store } = host;
      const flights = createFlights(host);
      const pending = new Map<
        string,
        { promise: Promise<Result>; tick: number; repeats: AbortController[]; schema: unknown }
      >();
      // The freshness belongs to one response, and ends when another replaces it.
      const prefetched = new WeakMap<Entry, { sequence: number; staleTime: number }>();

      const staleTimeFor = (request: Request): number =>
        request.options.staleTime ?? config.staleTime ?? host.staleTime(request) ?? 30_000;

      function prefetch(selector: AnySelector, options: RequestOptions = {}): Promise<Result> {
        const { timeout = config.timeout ?? 30_000, ...rest } = options;
        const built = host.build(selector, { priority: -1, ...rest }, "prefetch");
        const { key } = built;
        const staleTime = staleTimeFor(built);
        const { force, signal, schema } = built.options;
        // On workerd, a promise ends with the request that made it.
        const isShareable = !force && !signal && (host.forked || !isWorkerd());
        const found = isShareable ? pending.get(key) : undefined;
        const isCurrent =
          found && found.schema === schema && found.tick > (store.get(key)?.generation ?? 0);
        const earlier = isCurrent ? found : undefined;
        // As the call's deadline, the timeout ends the prefetch but not a request that it shares.
        const deadline = Math.min(timeout, built.options.deadline ?? Infinity);
        const own = earlier && new AbortController();
        const request = built.with({ options: { staleTime, deadline }, signal: own?.signal });
        const tick = store.tick();
        const repeats: AbortController[] = [];
        // A repeat runs too: it may add tags, and it learns whether the credentials have changed.
        const promise = Promise.resolve(host.run(request)).then((result) => {
          const { entry } = request;
          if (pending.get(sharedKey)?.promise === promise) pending.delete(sharedKey);
          // Nobody waits for the repeats, which must not keep a request alive.
          for (const repeat of repeats) repeat.abort();
          if (result.ok && entry) {
            // Asked again, because the response may have brought a lifetime of its own.
            const kept = staleTimeFor(
              request.with({ options: { staleTime: built.options.staleTime } }),
            );
            prefetched.set(entry, { sequence: entry.sequence, staleTime: kept });
          }
          return result;
        });
        const sharedKey = request.key;
        // Until async credentials have answered, nobody knows whose prefetch this is.
        if (!request.entry) return promise;
        // This call's tags may have brought an invalidation that the earlier one predates.
        if (earlier && sharedKey === key && earlier.tick > request.entry.generation) {
          earlier.repeats.push(own!);
          return earlier.promise;
        }
        if (isShareable) pending.set(sharedKey, { promise, tick, schema, repeats });
        return promise;
      }

      return {
        prepare: ({ options }) => checkNumbers({ staleTime: options.staleTime }),

        staleTime({ cause, options, key }) {
          if (cause === "prefetch") return options.staleTime;
          const entry = store.get(key);
          const record = options.staleTime === undefined && entry && prefetched.get(entry);
          return record && record.sequence === entry.sequence ? record.staleTime : undefined;
        },

        handle(request, next) {
          if (!request.entry) return next(request);
          return (
            answerIfFresh(host, request) ||
            (!request.options.force && flights.join(request)) ||
            (request.cause === "prefetch" ? flights.start(request, next) : next(request))
          );
        },

        methods: { prefetch: prefetch as never },
      };
    },
  };
}
