import type { LimitRules, RateRule } from "./limits-port";

/** Absorbs floating-point error in sums of fractional weights. */
const EPSILON = 1e-9;

/** The starts that still count against one sliding window, oldest first. */
interface SlidingWindow {
  /** When each entry stops counting. Strictly ascending. */
  ends: number[];
  /** The weight of each entry. */
  weights: number[];
  /** Index of the oldest entry that still counts. */
  head: number;
  /** The sum of the weights from `head` on. */
  total: number;
}

/** A leaky bucket's `level` at the time `at`. */
interface LeakyBucket {
  level: number;
  at: number;
}

/**
 * The past starts and finishes that rate limits and intervals are checked against. Backends store
 * it as JSON, so its field names are part of a stored format.
 *
 * The functions in this file mutate it and read no clock: `time` is milliseconds on whichever
 * monotonic clock the caller uses.
 */
export interface RateHistory {
  windows: Record<string, SlidingWindow>;
  buckets: Record<string, LeakyBucket>;
  lastStart: number | null;
  lastFinish: number | null;
  /** From this time on, if nothing is running, it is equivalent to an empty history. */
  expires: number;
}

/** What {@link recordRefund} needs to undo one start. */
export interface StartReceipt {
  readonly rates: readonly RateRule[];
  readonly weight: number;
  readonly time: number;
  /** For each rate, the end of the window entry that holds the weight. */
  readonly ends: readonly number[];
}

/** An empty history. */
export function createRateHistory(): RateHistory {
  return { windows: {}, buckets: {}, lastStart: null, lastFinish: null, expires: 0 };
}

/**
 * Keyed by the window's length and not by its limit, so that history survives a change of the
 * limit. Rates of the same kind and length are told apart by "+" suffixes.
 */
function historyKey(rates: readonly RateRule[], index: number): string {
  const { per, burst } = rates[index]!;
  let name = `${per}ms`;
  for (let other = 0; other < index; other++) {
    const earlier = rates[other]!;
    const isSameKind = Boolean(earlier.burst) === Boolean(burst);
    if (isSameKind && earlier.per === per) name += "+";
  }
  return name;
}

/** The window called `name`, without the entries that have expired by `time`. */
function advanceWindow(history: RateHistory, name: string, time: number): SlidingWindow {
  history.windows[name] ??= { ends: [], weights: [], head: 0, total: 0 };
  const window = history.windows[name];
  const { ends, weights } = window;
  while (window.head < ends.length && ends[window.head]! <= time) {
    window.total -= weights[window.head]!;
    window.head++;
  }
  // Compacting only once half has expired keeps the amortized cost per entry constant.
  if (window.head && window.head * 2 >= ends.length) {
    ends.splice(0, window.head);
    weights.splice(0, window.head);
    window.head = 0;
  }
  if (!ends.length) window.total = 0;
  return window;
}

/** The bucket called `name`, drained up to `time`. */
function advanceBucket(
  history: RateHistory,
  name: string,
  rate: RateRule,
  time: number,
): LeakyBucket {
  history.buckets[name] ??= { level: 0, at: time };
  const bucket = history.buckets[name];
  const drained = (Math.max(0, time - bucket.at) * rate.limit) / rate.per;
  bucket.level = Math.max(0, bucket.level - drained);
  bucket.at = time;
  return bucket;
}

function waitForRate(
  history: RateHistory,
  name: string,
  rate: RateRule,
  weight: number,
  time: number,
): number {
  // A weight above the limit is capped to it, so that the task starts alone instead of never.
  if (rate.burst) {
    const { level } = advanceBucket(history, name, rate, time);
    const excess = level + Math.min(weight, rate.burst) - rate.burst;
    return excess > EPSILON ? Math.ceil(((excess - EPSILON) * rate.per) / rate.limit) : 0;
  }
  const { ends, weights, head, total } = advanceWindow(history, name, time);
  let excess = total + Math.min(weight, rate.limit) - rate.limit;
  let index = head;
  while (excess > EPSILON && index < ends.length) {
    excess -= weights[index]!;
    index++;
  }
  return index > head ? ends[index - 1]! - time : 0;
}

/**
 * Milliseconds until a task of `weight` may start alongside `running` others: 0 for now, and
 * `Infinity` when one of them must end first. Records nothing.
 */
export function waitToStart(
  history: RateHistory,
  rules: LimitRules,
  weight: number,
  running: number,
  time: number,
): number {
  const { rates, interval } = rules;
  const fromFinish = interval > 0 && rules.intervalFrom === "finish";
  const concurrency = fromFinish ? 1 : rules.concurrency;
  if (running >= concurrency) return Infinity;
  const last = fromFinish ? history.lastFinish : history.lastStart;
  let wait = interval && last !== null ? Math.max(0, last + interval - time) : 0;
  for (let index = 0; index < rates.length; index++) {
    wait = Math.max(
      wait,
      waitForRate(history, historyKey(rates, index), rates[index]!, weight, time),
    );
  }
  return wait;
}

/** Adds `weight` to `bucket`, and returns the time at which the bucket will be empty. */
function addToBucket(bucket: LeakyBucket, rate: RateRule, weight: number, time: number): number {
  bucket.level += weight;
  return time + (bucket.level * rate.per) / rate.limit;
}

/** Adds `weight` to `window`, and returns the time at which it stops counting. */
function addToWindow(window: SlidingWindow, rate: RateRule, weight: number, time: number): number {
  // Rounded to whole milliseconds, so that a window never has more entries than milliseconds.
  const end = Math.ceil(time + rate.per * Math.max(1, weight / rate.limit));
  const last = window.ends.length - 1;
  window.total += weight;
  if (last >= 0 && window.ends[last]! >= end) {
    window.weights[last]! += weight;
    return window.ends[last]!;
  }
  window.ends.push(end);
  window.weights.push(weight);
  return end;
}

/** Records a start of `weight`, whether or not the rules allow it. */
export function recordStart(
  history: RateHistory,
  rules: LimitRules,
  weight: number,
  time: number,
): StartReceipt {
  const { rates } = rules;
  const ends = rates.map((rate, index) => {
    const name = historyKey(rates, index);
    if (rate.burst)
      return addToBucket(advanceBucket(history, name, rate, time), rate, weight, time);
    if (!weight) return time;
    return addToWindow(advanceWindow(history, name, time), rate, weight, time);
  });
  history.lastStart = time;
  history.expires = Math.max(history.expires, time + rules.interval);
  for (const end of ends) history.expires = Math.max(history.expires, end);
  return { rates, weight, time, ends };
}

/** Records that a task has ended, for intervals measured from the finish. */
export function recordFinish(history: RateHistory, rules: LimitRules, time: number): void {
  history.lastFinish = time;
  history.expires = Math.max(history.expires, time + rules.interval);
}

/** Binary search for the first unexpired entry that ends at `end` or later. */
function findEntry({ ends, head }: SlidingWindow, end: number): number {
  let low = head;
  let high = ends.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (ends[middle]! < end) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Takes `weight` out of the entry that ends at `end`, unless that entry has expired. */
function removeFromWindow(window: SlidingWindow, end: number, weight: number): void {
  const { ends, weights } = window;
  const index = findEntry(window, end);
  if (ends[index] !== end) return;
  const refunded = Math.min(weight, weights[index]!);
  weights[index]! -= refunded;
  window.total -= refunded;
  // Later starts would merge into an empty last entry, and count until its late end.
  while (ends.length > window.head && weights.at(-1)! <= EPSILON) {
    ends.pop();
    weights.pop();
  }
}

/** Refunds as much of a start's weight as still counts. Call it at most once per receipt. */
export function recordRefund(history: RateHistory, receipt: StartReceipt, time: number): void {
  const { rates, weight } = receipt;
  rates.forEach((rate, index) => {
    const name = historyKey(rates, index);
    if (rate.burst) {
      // The part that has drained since the start must not be refunded twice.
      const undrained = weight - (Math.max(0, time - receipt.time) * rate.limit) / rate.per;
      const bucket = advanceBucket(history, name, rate, time);
      bucket.level = Math.max(0, bucket.level - Math.max(0, undrained));
    } else {
      removeFromWindow(advanceWindow(history, name, time), receipt.ends[index]!, weight);
    }
  });
}

/** The weight that counts against the first rate at `time`; 0 without a rate. */
export function weightUsed(history: RateHistory, { rates }: LimitRules, time: number): number {
  const rate = rates[0];
  if (!rate) return 0;
  const name = historyKey(rates, 0);
  return rate.burst
    ? advanceBucket(history, name, rate, time).level
    : advanceWindow(history, name, time).total;
}
