export { memoryBackend } from "../memory-backend";
export { createLimiter } from "./create-limiter";
export { LimiterError } from "./error";
export { limited } from "./limited";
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
} from "./types";
export {
  createAdaptiveThrottle,
  type AdaptiveAttempt,
  type AdaptiveOptions,
  type AdaptiveThrottle,
} from "../adaptive";
export { guardFetch, type GuardFetchOptions } from "../guard-fetch";
export { createMatcher, type Matcher, type MatchRule, type MatchRules } from "../matcher";
