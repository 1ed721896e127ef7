export {
  createAdaptiveThrottle,
  type AdaptiveAttempt,
  type AdaptiveOptions,
  type AdaptiveThrottle,
} from "./adaptive";
export type { Backend, ChannelPort, LocksPort, StoragePort } from "../storage/backend";
export type { Grouping } from "./grouping";
export {
  guardFetch,
  type GuardedFetch,
  type GuardedLimiterOptions,
  type GuardFetchOptions,
} from "./guard-fetch/index";
export type { GuardedRequestDetails, GuardedRequest } from "./guard-fetch/arguments";
export type {
  Cost,
  LearnFunction,
  LearnInput,
  RateLimitInfo,
  RateLimitQuota,
} from "./pacing/learn";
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
export type { Grant, LimitGate, LimitRules, LimitsPort, RateRule } from "../storage/limits-port";
export { createMatcher, type Matcher, type MatchRule, type MatchRules } from "./matcher";
export { memoryBackend } from "../storage/memory/backend";
export type { RecordFault } from "../storage/records/store";
export type { RequestLimiterOptions } from "./request-limiter";
export { memoize } from "./memoize/memoize";
export { memoizeAll, type MemoizeAllOptions } from "./memoize/memoize-all";
export type {
  MemoizeCache,
  Memoized,
  MemoizeEntry,
  MemoizeLifetime,
  MemoizeOptions,
} from "./memoize/types";
export { throttle, type Throttled, type ThrottleOptions } from "./throttle";
