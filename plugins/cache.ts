import type { Plugin } from "headgate";
import { after, answerIfFresh, checkNumbers } from "headgate/kit";
import { allowFastPath, warnOfUnknownOptions } from "../core/internal";
import { commonCacheHooks, fallBackToStale, type CacheConfig } from "./internal/caching";
import { CACHE_PRIORITY } from "./priorities";

/** Answers reads from the store while its data is fresh. Failures are never cached. */
export function cachePlugin(config: CacheConfig = {}): Plugin<"staleTime" | "clearCache"> {
  warnOfUnknownOptions("cachePlugin", config, ["staleTime", "staleIfError", "http"]);
  const { staleTime, staleIfError = 0, http } = config;
  checkNumbers({ staleTime, staleIfError });
  if (http) {
    throw new TypeError(
      "Headgate: cachePlugin does not read HTTP caching headers. Remove the http option, and use httpCachePlugin() in its place.",
    );
  }
  return {
    name: "cache",
    priority: CACHE_PRIORITY,
    setup: (host) => ({
      ...commonCacheHooks(host),
      staleTime: allowFastPath("stale-time", ({ options }) => options.staleTime ?? staleTime),
      handle: allowFastPath("cache", (request, next) => {
        const hit = answerIfFresh(host, request);
        if (hit) return hit;
        if (!staleIfError) return next(request);
        return after(next(request), (result) =>
          fallBackToStale(host, request, result, staleIfError),
        );
      }),
    }),
  };
}
