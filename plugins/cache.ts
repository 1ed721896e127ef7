import type { Host, Plugin, Request, Result } from "headgate";
import { after, ageOf, answerIfFresh, check, checkNumbers, isValid } from "headgate/kit";

declare module "headgate" {
  interface PluginReadOptions {
    /** Milliseconds of age up to which stored data answers this read. Default: the plugin's. */
    staleTime?: number;
  }
  interface PluginMethods {
    /** Drops all stored data, persisted copies too. Mounted readers load again. */
    clearCache(): void;
  }
}

/** The configuration of {@link cachePlugin} and `httpCachePlugin`. */
export interface CacheConfig {
  /** Milliseconds, counted from the fetch, for which a response is fresh. Default 0. */
  staleTime?: number;
  /**
   * Milliseconds past its stale time for which stored data, marked `stale`, stands in for a network
   * error, a timeout, a refusal or a 500, 502, 503 or 504. Invalidated data never does. Default 0.
   */
  staleIfError?: number;
  /** To follow HTTP's caching headers, install `httpCachePlugin` in place of `cachePlugin`. */
  http?: false;
}

/** `result`, or the stored data if `result` is an outage and the data is at most `grace` ms stale. */
export function orStale(host: Host, request: Request, result: Result, grace: number): Result {
  return grace &&
    /^(net|time|ref|http50[0234])/.test(`${result.error?.kind}${result.status}`) &&
    !request.options.force &&
    isValid(request.entry) &&
    ageOf(request.entry!) < (host.staleTime(request) ?? 0) + grace
    ? host.store.read(request.entry!, true)
    : result;
}

/** Answers reads from the store while its data is fresh. Failures are never cached. */
export function cachePlugin({ staleTime, staleIfError = 0, http }: CacheConfig = {}): Plugin<
  "staleTime" | "clearCache"
> {
  checkNumbers({ staleTime, staleIfError });
  check(!http, "http", "false: use httpCachePlugin");
  return {
    name: "cache",
    priority: -40,
    setup: (host) => ({
      prepare: ({ options }) => checkNumbers({ staleTime: options.staleTime }),
      staleTime: ({ options }) => options.staleTime ?? staleTime,
      handle: (request, next) =>
        answerIfFresh(host, request) ??
        (staleIfError
          ? after(next(request), (result) => orStale(host, request, result, staleIfError))
          : next(request)),
      methods: { clearCache: host.store.clear },
    }),
  };
}
