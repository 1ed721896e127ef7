// A call passes through the `handle` hooks from the lowest priority to the highest, and its result
// comes back the other way. "Outside" means a lower priority, and "inside" a higher one. A response
// is stored after the plugins at 0 and above have returned it, before the negative ones see it.

/** The priority of `otelPlugin`: outermost, so that a span covers the whole call. */
export const OTEL_PRIORITY: number = -1000;
/** The priority of `entitiesPlugin`: outside all that change what readers see, which work on its data. */
export const ENTITIES_PRIORITY: number = -65;
/**
 * The priority of `optimisticPlugin`: outside invalidation, so that when a write ends it can see
 * which entries the write has invalidated.
 */
export const OPTIMISTIC_PRIORITY: number = -60;
/** The priority of `invalidationPlugin`: outside retry, so that a write invalidates only once. */
export const INVALIDATION_PRIORITY: number = -50;
/** The priority of `validatePlugin`: outside the cache, so that stored data is validated too. */
export const VALIDATE_PRIORITY: number = -45;
/**
 * The priority of `outboxPlugin`: inside those above, which act once on a queued write's result, and
 * outside all that send it.
 */
export const OUTBOX_PRIORITY: number = -44;
/**
 * The priority of `httpCachePlugin`: just outside `cachePlugin`, so that the headers are checked
 * first if both are installed.
 */
export const HTTP_CACHE_PRIORITY: number = -41;
/** The priority of `cachePlugin`. The `handle` hook of a plugin inside it never sees a cache hit. */
export const CACHE_PRIORITY: number = -40;
/**
 * The priority of `pollingPlugin`, `refetchPlugin` and `debouncePlugin`: inside the cache, so that
 * a cache hit is never delayed, and outside the plugins that share or send requests.
 */
export const REFETCH_PRIORITY: number = -35;
/** The priority of `prefetchPlugin`. */
export const PREFETCH_PRIORITY: number = -30;
/** The priority of `serialPlugin`: outside deduplication and retry, so that a write's turn covers both. */
export const SERIAL_PRIORITY: number = -25;
/** The priority of `deduplicationPlugin`. A plugin inside it sees a shared request once. */
export const DEDUPLICATION_PRIORITY: number = -20;
/** The priority of `persistPlugin`. */
export const PERSIST_PRIORITY: number = -10;
/** The priority of `syncPlugin`. */
export const SYNC_PRIORITY: number = -9;
/**
 * The priority of `batchPlugin`: inside the step that stores responses, so that each read is stored by
 * itself, and outside token refresh, retry and the limiter, to which a batch is one call.
 */
export const BATCH_PRIORITY: number = 10;
/**
 * The priority of `authPlugin`: outside retry, so that a call that is resent after a token refresh
 * can be retried too.
 */
export const AUTH_PRIORITY: number = 20;
/** The priority of `retryPlugin`. The `handle` hook of a plugin inside it runs for every retry. */
export const RETRY_PRIORITY: number = 40;
/** The priority of `throttlePlugin`: inside retry, so that retries are throttled too. */
export const THROTTLE_PRIORITY: number = 100;
/** The priority of `rateLimitPlugin`: inside retry, so that retries count toward the limit. */
export const RATE_LIMIT_PRIORITY: number = 110;
/** The priority of `adaptivePlugin`: inside the rate limiter, so that it decides after any queuing. */
export const ADAPTIVE_PRIORITY: number = 120;
