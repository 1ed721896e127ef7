export {
  createAdaptiveThrottle,
  type AdaptiveAttempt,
  type AdaptiveOptions,
  type AdaptiveThrottle,
} from "./adaptive";
export type { Backend, ChannelPort, LocksPort, StoragePort } from "./backend";
export type { Grouping } from "./grouping";
export {
  guardFetch,
  type GuardedFetch,
  type GuardedRequest,
  type GuardFetchOptions,
} from "./guard-fetch";
export { createLimiter } from "./limiter/create-limiter";
export { LimiterError } from "./limiter/error";
export { limited, type LimitedDecorator } from "./limiter/limited";
export type {
  Limiter,
  LimiterEvents,
  LimiterOptions,
  LimiterSettings,
  LimiterState,
  LimiterTask,
  Rate,
  TaskContext,
  TaskOptions,
  WrapOptions,
} from "./limiter/types";
export type { Grant, LimitGate, LimitRules, LimitsPort, RateRule } from "./limits-port";
export { createMatcher, type Matcher, type MatchRule, type MatchRules } from "./matcher";
export { memoryBackend } from "./memory-backend";
export type { RecordFault } from "./records/store";
export type { RequestLimiterOptions } from "./request-limiter";
export { memoize } from "./wrappers/memoize";
export { memoizeAll, type MemoizeAllOptions } from "./wrappers/memoize-all";
export type {
  MemoizeCache,
  Memoized,
  MemoizeEntry,
  MemoizeLifetime,
  MemoizeOptions,
} from "./wrappers/memoize-types";
export { throttle, type Throttled, type ThrottleOptions } from "./wrappers/throttle";
