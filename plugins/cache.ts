import type { Plugin } from "headgate";
import { answerIfFresh, checkNumbers } from "headgate/kit";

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

/** The configuration of {@link cachePlugin}. */
export interface CacheConfig {
  /** Milliseconds, counted from the fetch, for which a response is fresh. Default 0. */
  staleTime?: number;
}

/** Answers reads from the store while its data is fresh. Failures are never cached. */
export function cachePlugin({ staleTime }: CacheConfig = {}): Plugin<"staleTime" | "clearCache"> {
  checkNumbers({ staleTime });
  return {
    name: "cache",
    priority: -40,
    setup: (host) => ({
      prepare: ({ options }) => checkNumbers({ staleTime: options.staleTime }),
      staleTime: ({ options }) => options.staleTime ?? staleTime,
      handle: (request, next) => answerIfFresh(host, request) ?? next(request),
      methods: { clearCache: host.store.clear },
    }),
  };
}
