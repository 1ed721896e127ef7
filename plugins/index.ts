export { cachePlugin, type CacheConfig } from "./cache";
export { deduplicationPlugin, type DedupeMode, type DeduplicationConfig } from "./deduplication";
export { invalidationPlugin, type InvalidationConfig } from "./invalidation";
export { prefetchPlugin, type PrefetchConfig } from "./prefetch";
export { retryPlugin, type RetryBudget, type RetryConfig } from "./retry";
export { throttlePlugin } from "./throttle";
export * from "./flow-exports";
