// Lower runs further out. Responses are stored between the negative priorities and the rest.

/** The priority of `otelPlugin`: outermost, so that a span covers the whole call. */
export const OTEL_PRIORITY = -1000;
/** The priority of `optimisticPlugin`: outside invalidation, so that an edit outlasts its write. */
export const OPTIMISTIC_PRIORITY = -60;
/** The priority of `invalidationPlugin`. */
export const INVALIDATION_PRIORITY = -50;
/** The priority of `validatePlugin`: outside the cache, so that stored data is checked too. */
export const VALIDATE_PRIORITY = -45;
/** The priority of `httpCachePlugin`. */
export const HTTP_CACHE_PRIORITY = -41;
/** The priority of `cachePlugin`. Plugins with a higher one never see a cache hit. */
export const CACHE_PRIORITY = -40;
/** The priority of `prefetchPlugin`. */
export const PREFETCH_PRIORITY = -30;
/** The priority of `deduplicationPlugin`. Plugins with a higher one see a shared request once. */
export const DEDUPLICATION_PRIORITY = -20;
/** The priority of `persistPlugin`. */
export const PERSIST_PRIORITY = -10;
/** The priority of `syncPlugin`. */
export const SYNC_PRIORITY = -9;
/** The priority of `authPlugin`: outside retry, so that a 401 is not retried with the old token. */
export const AUTH_PRIORITY = 20;
/** The priority of `retryPlugin`. Plugins with a higher one see every attempt. */
export const RETRY_PRIORITY = 40;
/** The priority of `throttlePlugin`. */
export const THROTTLE_PRIORITY = 100;
/** The priority of `rateLimitPlugin`: inside retry, so that retries count toward the limit. */
export const RATE_LIMIT_PRIORITY = 110;
/** The priority of `adaptivePlugin`. */
export const ADAPTIVE_PRIORITY = 120;
