import type { Backend } from "headgate";
import { otelPlugin } from "headgate/otel";
import {
  adaptivePlugin,
  authPlugin,
  cachePlugin,
  debouncePlugin,
  deduplicationPlugin,
  httpCachePlugin,
  invalidationPlugin,
  optimisticPlugin,
  persistPlugin,
  pollingPlugin,
  prefetchPlugin,
  rateLimitPlugin,
  refetchPlugin,
  retryPlugin,
  syncPlugin,
  throttlePlugin,
  validatePlugin,
  type AuthConfig,
} from "headgate/plugins";

export interface PluginSettings {
  backend: Backend;
  auth: AuthConfig;
  /** The two cache plugins exclude each other. */
  cache?: "plain" | "http";
}

/** Every built-in plugin. The limiter is narrow, so that calls queue. */
export const everyPlugin = ({ backend, auth, cache }: PluginSettings) => [
  otelPlugin(),
  optimisticPlugin(),
  invalidationPlugin(),
  validatePlugin(),
  cache === "http" ? httpCachePlugin() : cachePlugin(),
  prefetchPlugin(),
  deduplicationPlugin(),
  persistPlugin({ backend }),
  syncPlugin({ backend }),
  authPlugin({ backend, ...auth }),
  retryPlugin({ delay: 20 }),
  throttlePlugin(),
  rateLimitPlugin({ concurrency: 3 }),
  adaptivePlugin(),
  pollingPlugin(),
  refetchPlugin(),
  debouncePlugin(),
];
