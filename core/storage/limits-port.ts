import type { Awaitable } from "../platform/awaitable";

/**
 * One rate limit, as a limits port receives it. Without `burst` it is a sliding window: at most
 * `limit` weight starts in any `per` milliseconds.
 */
export interface RateRule {
  /** The weight allowed in one window. */
  readonly limit: number;
  /** The length of the window, in milliseconds. */
  readonly per: number;
  /** Makes it a leaky bucket of this size that drains `limit` every `per`. */
  readonly burst?: number;
}

/** The validated limits for one decision. They may change from one decision to the next. */
export interface LimitRules {
  /** Tasks running at once, whatever their weight; `Infinity` for no limit. */
  readonly concurrency: number;
  /** Every one of these rates applies. */
  readonly rates: readonly RateRule[];
  /** Minimum gap before a start, in milliseconds; 0 for none. */
  readonly interval: number;
  /** Where the gap is measured from. With `"finish"` and a gap, tasks run one at a time. */
  readonly intervalFrom: "start" | "finish";
  /** Milliseconds until a dead holder's slot expires. The port renews the lease of a live one. */
  readonly lease: number;
}

/** Permission to start one task. Neither method throws, and a repeated call does nothing. */
export interface Grant {
  /** The task has ended: frees its slot. */
  release(): void;
  /** The task used nothing: gives its weight back to the rates. The slot stays until `release`. */
  refund(): void;
}

/**
 * One limiter's view of the limits that share a name. A rejection means the backend is unreachable.
 */
export interface LimitGate {
  /**
   * Atomically admits a task of `weight`, or returns the milliseconds to wait before trying again
   * (`Infinity` if a slot must be released first). With `force` (default false) it admits the task
   * regardless of the limits, and still counts it.
   */
  take(rules: LimitRules, weight: number, force?: boolean): Awaitable<Grant | number>;
  /** The wait that `take` would return, or 0 if it would admit the task. Records nothing. */
  peek(rules: LimitRules, weight: number): Awaitable<number>;
  /**
   * Calls `wake` whenever a release or refund, in any process, may have freed capacity. A limiter
   * watches only while tasks wait.
   * @returns A function that stops watching.
   */
  watch(wake: () => void): () => void;
}

/**
 * Concurrency and rate limits, shared by everyone who opens the same name.
 *
 * In the built-in backends, a holder renews its slot three times per lease, and claims a lost slot
 * again at its next renewal. There is no queue between processes, but one that frees the last slot
 * or a lock lets waiting processes go first for 25 ms, so that none starves.
 */
export interface LimitsPort {
  /** Returns the gate for `name`. This is cheap, and holds no resource until the gate is used. */
  open(name: string): LimitGate;
}
