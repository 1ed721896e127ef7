import type { Plugin } from "headgate";
import { warnOfUnknownOptions } from "../core/internal";
import { cachePlugin } from "./cache";
import { deduplicationPlugin } from "./deduplication";
import type { CacheConfig } from "./internal/caching";
import { invalidationPlugin } from "./invalidation";
import { prefetchPlugin } from "./prefetch";
import { retryPlugin } from "./retry";

/**
 * The plugins that most apps want: cache, deduplication, invalidation, prefetch and retry, each with
 * its defaults. `staleTime` is the cache's, in milliseconds. Default 0.
 * @example new Headgate<Api>("/api").use(recommendedPlugins({ staleTime: 5000 }))
 */
export function recommendedPlugins(
  config: Pick<CacheConfig, "staleTime"> = {},
): Plugin<"staleTime" | "clearCache" | "dedupe" | "invalidate" | "prefetch" | "retries">[] {
  warnOfUnknownOptions("recommendedPlugins", config, ["staleTime"]);
  return [
    cachePlugin({ staleTime: config.staleTime }),
    deduplicationPlugin(),
    invalidationPlugin(),
    prefetchPlugin(),
    retryPlugin(),
  ];
}
