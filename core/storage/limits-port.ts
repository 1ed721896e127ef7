import type { Awaitable } from "../platform/awaitable";

/** One rate, as a limits port is given it. Without `burst`, no span of `per` milliseconds holds more than `limit` weight. */
export interface RateRule {
  /** The weight allowed in one span. */
  readonly limit: number;
  /** Milliseconds. */
  readonly per: number;
  /** Makes it a leaky bucket of this size that drains `limit` every `per`. */
  readonly burst?: number;
}

/** The limits that one decision must keep to, already checked. They may differ between decisions. */
export interface LimitRules {
  /** Tasks running at once, whatever their weight; `Infinity` for no limit. */
  readonly concurrency: number;
  /** All of them hold. */
  readonly rates: readonly RateRule[];
  /** Least gap before a start, in milliseconds; 0 for none. */
  readonly interval: number;
  /** With `"finish"` and a gap, nothing starts while a task runs. */
  readonly intervalFrom: "start" | "finish";
  /** Milliseconds after its holder dies that a shared slot lapses. The port renews it meanwhile. */
  readonly lease: number;
}

/** Permission to start one task. Neither method throws, and each counts only once. */
export interface Grant {
  /** The task has ended: frees its slot. */
  release(): void;
  /** The task used nothing: gives its weight back to the rates. The slot stays until `release`. */
  refund(): void;
}

/** One limiter's view of the limits that share a name. A rejection means the engine is unreachable. */
export interface LimitGate {
  /**
   * Atomically admits a task of `weight`, or answers with the milliseconds after which asking again
   * may succeed; `Infinity` when only a release can help. With `force` (default false) it admits
   * whatever the limits say, and still counts the task.
   */
  take(rules: LimitRules, weight: number, force?: boolean): Awaitable<Grant | number>;
  /** The wait that `take` would answer with, or 0 when it would admit. Counts nothing. */
  peek(rules: LimitRules, weight: number): Awaitable<number>;
  /**
   * Calls `wake` whenever a release or refund, here or elsewhere, may have made room. A limiter
   * watches only while tasks wait.
   * @returns A function that stops watching.
   */
  watch(wake: () => void): () => void;
}

/** Concurrency and rate limits, shared by everyone who opens the same name. */
export interface LimitsPort {
  /** Cheap, and holds no resource until the gate is used. */
  open(name: string): LimitGate;
}
