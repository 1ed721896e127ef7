import type {
  AnySelector,
  Entry,
  Plugin,
  PrefetchOptions,
  Request,
  RequestOptions,
  Result,
  ReadSelector,
  Parsed,
} from "headgate";
import { answerIfFresh, checkNumbers, createFlights } from "headgate/kit";
import {
  InFlight,
  isWorkerd,
  allowFastPath,
  warnOfUnknownOptions,
  type ReadHints,
} from "../core/internal";
import { PREFETCH_PRIORITY } from "./priorities";

declare module "headgate" {
  interface PluginMethods<Schema, DefaultError, Installed> {
    /**
     * Loads a read before it is needed. Equal prefetches in flight return the same promise.
     *
     * With async credentials and no `scope`, they share only the request.
     */
    prefetch<Data, ErrorBody, Output = never>(
      selector: ReadSelector<Schema, DefaultError, Installed, Data, ErrorBody, unknown, Output>,
      options?: PrefetchOptions<Schema, Installed, Output> &
        ReadHints<Schema, Installed | "staleTime" | "retries">,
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

const DEFAULT_STALE_TIME = 30_000;
const DEFAULT_TIMEOUT = 30_000;

/** A prefetch in flight, whose promise equal prefetches return too. */
interface PendingPrefetch {
  promise: Promise<Result>;
  /** The store's tick when it began. */
  tick: number;
  schema: unknown;
  /** Aborts the calls of the later prefetches that were given this one's promise. */
  duplicates: AbortController[];
}

/** How long one prefetched response is fresh. It stops applying when another replaces it. */
interface Freshness {
  /** The entry's `sequence` while it holds that response. */
  sequence: number;
  staleTime: number;
}

/** Adds `prefetch`, which loads at priority -1 until a real reader joins it. */
export function prefetchPlugin(config: PrefetchConfig = {}): Plugin<"prefetch"> {
  warnOfUnknownOptions("prefetchPlugin", config, ["staleTime", "timeout"]);
  checkNumbers({ staleTime: config.staleTime });
  checkNumbers({ timeout: config.timeout }, 1);
  return {
    name: "prefetch",
    priority: PREFETCH_PRIORITY,
    setup(host) {
      const { store } = host;
      const flights = createFlights(host);
      const pending = new InFlight<PendingPrefetch>();
      const freshness = new WeakMap<Entry, Freshness>();

      function staleTimeFor(request: Request): number {
        const { staleTime } = request.options;
        return staleTime ?? config.staleTime ?? host.staleTime(request) ?? DEFAULT_STALE_TIME;
      }

      function canShare({ options }: Request): boolean {
        if (options.force || options.signal || options.store === false) return false;
        // On workerd, a promise ends with the request that made it.
        return host.forked || !isWorkerd();
      }

      /** An equal prefetch in flight that began after the key was last invalidated. */
      function findPending({ key, options }: Request): PendingPrefetch | undefined {
        const found = pending.get(key);
        if (!found || found.schema !== options.schema) return undefined;
        const invalidatedAt = store.get(key)?.generation ?? 0;
        return found.tick > invalidatedAt ? found : undefined;
      }

      /** @param staleTime The caller's own option, if any. */
      function recordFreshness(request: Request, staleTime: number | undefined): void {
        const { entry } = request;
        if (!entry) return;
        // Worked out again, because the response may have brought a lifetime of its own.
        const current = staleTimeFor(request.with({ options: { staleTime } }));
        freshness.set(entry, { sequence: entry.sequence, staleTime: current });
      }

      function prefetch(selector: AnySelector, options: RequestOptions = {}): Promise<Result> {
        const { timeout = config.timeout ?? DEFAULT_TIMEOUT, ...rest } = options;
        const built = host.build(selector, { priority: -1, ...rest }, "prefetch");
        const keyBeforeRun = built.key;
        const staleTime = staleTimeFor(built);
        const isShareable = canShare(built);
        const earlier = isShareable ? findPending(built) : undefined;
        const controller = earlier ? new AbortController() : undefined;
        // As the call's deadline, the timeout ends the prefetch but not a request that it shares.
        const deadline = Math.min(timeout, built.options.deadline ?? Infinity);
        const request = built.with({
          options: { staleTime, deadline },
          signal: controller?.signal,
        });
        const tick = store.tick();

        // A duplicate runs too: it may add tags, and it finds out if the credentials have changed.
        const promise: Promise<Result> = Promise.resolve(host.run(request)).then((result) => {
          pending.forget(key, current);
          // Nobody waits for the duplicates, so they must not keep a request alive.
          for (const duplicate of current.duplicates) duplicate.abort();
          if (result.ok) recordFreshness(request, built.options.staleTime);
          return result;
        });
        // Running the call changes its key if the credentials have changed.
        const { key, entry } = request;
        const { schema } = built.options;
        const current: PendingPrefetch = { promise, tick, schema, duplicates: [] };

        // Until async credentials resolve, it is not known which user this prefetch is for.
        if (!entry) return promise;
        // Checked again: this call's tags may match an invalidation since the earlier one began.
        if (earlier && key === keyBeforeRun && earlier.tick > entry.generation) {
          earlier.duplicates.push(controller!);
          return earlier.promise;
        }
        if (isShareable) pending.set(key, current);
        return promise;
      }

      return {
        prepare: ({ options }) => checkNumbers({ staleTime: options.staleTime }),

        staleTime: allowFastPath("stale-time", ({ cause, options, key }) => {
          if (cause === "prefetch") return options.staleTime;
          const entry = store.get(key);
          if (!entry || options.staleTime !== undefined) return undefined;
          const prefetched = freshness.get(entry);
          return prefetched?.sequence === entry.sequence ? prefetched.staleTime : undefined;
        }),

        handle(request, next) {
          if (!request.entry) return next(request);
          const hit = answerIfFresh(host, request);
          if (hit) return hit;
          const joined = request.options.force ? undefined : flights.join(request);
          if (joined) return joined;
          return request.cause === "prefetch" ? flights.start(request, next) : next(request);
        },

        methods: { prefetch: prefetch as never },
      };
    },
  };
}
