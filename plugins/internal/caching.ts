// What `cachePlugin` and `httpCachePlugin` have in common.
import type { Host, PluginHooks, Request, Result } from "headgate";
import { ageOf, checkNumbers, isValid } from "headgate/kit";
import { isOutage } from "../../core/internal";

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

/** The configuration of `cachePlugin` and `httpCachePlugin`. */
export interface CacheConfig {
  /** Milliseconds, counted from the fetch, for which a response is fresh. Default 0. */
  staleTime?: number;
  /**
   * Milliseconds past its stale time for which stored data, marked `stale`, is returned instead of a
   * network error, a timeout, a refusal or a 500, 502, 503, 504 or 529. Invalidated data never is.
   * Default 0.
   */
  staleIfError?: number;
  /** To follow HTTP's caching headers, install `httpCachePlugin` in place of `cachePlugin`. */
  http?: false;
}

/** The hooks that check the `staleTime` option and add `clearCache`. */
export function commonCacheHooks(host: Host): Pick<PluginHooks, "prepare" | "methods"> {
  return {
    prepare: ({ options }) => checkNumbers({ staleTime: options.staleTime }),
    methods: { clearCache: host.store.clear },
  };
}

/**
 * Returns the stored data if `result` is an outage or a refusal, and the data is less than
 * `staleIfError` milliseconds past its stale time. Otherwise it returns `result`.
 */
export function fallBackToStale(
  host: Host,
  request: Request,
  result: Result,
  staleIfError: number,
): Result {
  const { entry, options } = request;
  const isUnavailable = isOutage(result) || result.error?.kind === "refused";
  if (!staleIfError || !isUnavailable || options.force) return result;
  if (!entry || !isValid(entry)) return result;
  const isRecentEnough = ageOf(entry) < (host.staleTime(request) ?? 0) + staleIfError;
  return isRecentEnough ? host.store.read(entry, true) : result;
}
