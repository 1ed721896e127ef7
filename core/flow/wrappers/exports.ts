export { memoize } from "./memoize";
export { memoizeAll, type MemoizeAllOptions } from "./memoize-all";
export type { Memoized, MemoizeEntry, MemoizeLifetime, MemoizeOptions } from "./memoize-types";
export { throttle, type Throttled, type ThrottleOptions } from "./throttle";
