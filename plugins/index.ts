export { adaptivePlugin, type AdaptiveConfig } from "./adaptive";
export { authPlugin } from "./auth";
export type { AuthConfig, RefreshContext } from "./auth/types";
export { batchPlugin } from "./batch";
export type { BatchConfig, BatchRoute } from "./batch/types";
export { cachePlugin } from "./cache";
export { debouncePlugin } from "./debounce";
export { deduplicationPlugin, type DedupeMode, type DeduplicationConfig } from "./deduplication";
export { entitiesPlugin } from "./entities";
export type { EntitiesConfig } from "./entities/types";
export { httpCachePlugin } from "./http-cache";
export type { CacheConfig } from "./internal/caching";
export type { AppEnvironment } from "./internal/page-state";
export { invalidationPlugin, type InvalidationConfig } from "./invalidation";
export { only } from "./only";
export { optimisticPlugin } from "./optimistic";
export type { OptimisticCache, OptimisticEntityCache } from "./internal/optimistic-cache";
export { outboxPlugin } from "./outbox";
export { isTempId, tempId } from "./outbox/temp-ids";
export type { OutboxConfig, OutboxRoute, OutboxRoutes } from "./outbox/types";
export { persistPlugin, type PersistConfig } from "./persist";
export { pollingPlugin, type PollingConfig } from "./polling";
export { prefetchPlugin, type PrefetchConfig } from "./prefetch";
export {
  ADAPTIVE_PRIORITY,
  AUTH_PRIORITY,
  BATCH_PRIORITY,
  CACHE_PRIORITY,
  DEDUPLICATION_PRIORITY,
  ENTITIES_PRIORITY,
  HTTP_CACHE_PRIORITY,
  INVALIDATION_PRIORITY,
  OPTIMISTIC_PRIORITY,
  OTEL_PRIORITY,
  OUTBOX_PRIORITY,
  PERSIST_PRIORITY,
  PREFETCH_PRIORITY,
  RATE_LIMIT_PRIORITY,
  REFETCH_PRIORITY,
  RETRY_PRIORITY,
  SERIAL_PRIORITY,
  SYNC_PRIORITY,
  THROTTLE_PRIORITY,
  VALIDATE_PRIORITY,
} from "./priorities";
export type { LearnFunction } from "headgate/flow";
export { rateLimitPlugin, type LimitEvent, type RateLimitConfig } from "./rate-limit";
export { recommendedPlugins } from "./recommended";
export { refetchPlugin, type RefetchConfig, type RefetchPluginConfig } from "./refetch";
export { retryPlugin, type RetryBudget, type RetryConfig } from "./retry";
export { serialPlugin } from "./serial";
export { syncPlugin, type SyncConfig } from "./sync";
export { throttlePlugin } from "./throttle";
export { validatePlugin } from "./validate";
