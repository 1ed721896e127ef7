import type { LimitRules, RateRule } from "../../storage/limits-port";

/** Absorbs the rounding of sums of fractional weights. */
const TOLERANCE = 1e-9;

/** The starts that still count against one sliding window, oldest first. */
interface Window {
  /** When each entry stops counting. Strictly ascending. */
  ends: number[];
  weights: number[];
  /** Index of the oldest entry that still counts. */
  head: number;
  total: number;
}

/** A leaky bucket's level at a moment. */
interface Bucket {
  level: number;
  at: number;
}

/**
 * The history that rates and gaps are judged by. It survives `JSON.stringify`. The functions that
 * take one change it in place and read no clock: `time` is milliseconds on any one steady clock.
 */
export interface Ledger {
  windows: Record<string, Window>;
  buckets: Record<string, Bucket>;
  lastStart: number | null;
  lastFinish: number | null;
  /** From this time on, and with nothing running, it decides as a new ledger would. */
  expires: number;
}

/** What {@link recordRefund} needs to undo one start. */
export interface Receipt {
  readonly rates: readonly RateRule[];
  readonly weight: number;
  readonly time: number;
  /** For each rate, the end of the window entry that holds the weight. */
  readonly ends: readonly number[];
}

/** A ledger with no history. */
export function createLedger(): Ledger {
  return { windows: {}, buckets: {}, lastStart: null, lastFinish: null, expires: 0 };
}

/** History is filed by span rather than by limit, so that it outlives a change of the limit. */
function nameOf(rates: readonly RateRule[], index: number): string {
  const { per, burst } = rates[index]!;
  let name = `${per}ms`;
  for (let other = 0; other < index; other++) {
    if (rates[other]!.per === per && !rates[other]!.burst === !burst) name += "+";
  }
  return name;
}

function windowAt(ledger: Ledger, name: string, time: number): Window {
  const window = (ledger.windows[name] ??= { ends: [], weights: [], head: 0, total: 0 });
  const { ends, weights } = window;
  while (window.head < ends.length && ends[window.head]! <= time) {
    window.total -= weights[window.head++]!;
  }
  // Dropping the spent half at once keeps the cost per entry constant.
  if (window.head && window.head * 2 >= ends.length) {
    ends.splice(0, window.head);
    weights.splice(0, window.head);
    window.head = 0;
  }
  if (!ends.length) window.total = 0;
  return window;
}

function bucketAt(ledger: Ledger, name: string, rate: RateRule, time: number): Bucket {
  const bucket = (ledger.buckets[name] ??= { level: 0, at: time });
  const drained = (Math.max(0, time - bucket.at) * rate.limit) / rate.per;
  bucket.level = Math.max(0, bucket.level - drained);
  bucket.at = time;
  return bucket;
}

function waitForRate(
  ledger: Ledger,
  name: string,
  rate: RateRule,
  weight: number,
  time: number,
): number {
  // A weight above the limit asks for all of it, and so starts alone.
  if (rate.burst) {
    const { level } = bucketAt(ledger, name, rate, time);
    const excess = level + Math.min(weight, rate.burst) - rate.burst;
    return excess > TOLERANCE ? Math.ceil(((excess - TOLERANCE) * rate.per) / rate.limit) : 0;
  }
  const { ends, weights, head, total } = windowAt(ledger, name, time);
  let excess = total + Math.min(weight, rate.limit) - rate.limit;
  let index = head;
  while (excess > TOLERANCE && index < ends.length) excess -= weights[index++]!;
  return index > head ? ends[index - 1]! - time : 0;
}

/**
 * Milliseconds until a task of `weight` may start beside `running` others: 0 for now, and
 * `Infinity` when one of them must end first. Counts nothing.
 */
export function waitToStart(
  ledger: Ledger,
  rules: LimitRules,
  weight: number,
  running: number,
  time: number,
): number {
  const { rates, interval } = rules;
  const fromFinish = interval > 0 && rules.intervalFrom === "finish";
  if (running >= (fromFinish ? 1 : rules.concurrency)) return Infinity;
  const last = fromFinish ? ledger.lastFinish : ledger.lastStart;
  let wait = interval && last !== null ? Math.max(0, last + interval - time) : 0;
  for (let index = 0; index < rates.length; index++) {
    wait = Math.max(wait, waitForRate(ledger, nameOf(rates, index), rates[index]!, weight, time));
  }
  return wait;
}

/** Counts a start of `weight`, whether or not the rules allow it. */
export function recordStart(
  ledger: Ledger,
  rules: LimitRules,
  weight: number,
  time: number,
): Receipt {
  const { rates } = rules;
  const ends = rates.map((rate, index) => {
    const name = nameOf(rates, index);
    if (rate.burst) {
      const bucket = bucketAt(ledger, name, rate, time);
      bucket.level += weight;
      return time + (bucket.level * rate.per) / rate.limit;
    }
    if (!weight) return time;
    const window = windowAt(ledger, name, time);
    // Whole milliseconds, so that a window never holds more entries than it has milliseconds.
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
  });
  ledger.lastStart = time;
  ledger.expires = Math.max(ledger.expires, time + rules.interval);
  for (const end of ends) ledger.expires = Math.max(ledger.expires, end);
  return { rates, weight, time, ends };
}

/** Notes that a task has ended, for gaps counted from the finish. */
export function recordFinish(ledger: Ledger, rules: LimitRules, time: number): void {
  ledger.lastFinish = time;
  ledger.expires = Math.max(ledger.expires, time + rules.interval);
}

/** Gives back as much of a start's weight as still counts. Call it at most once a receipt. */
export function recordRefund(ledger: Ledger, receipt: Receipt, time: number): void {
  const { rates, weight } = receipt;
  rates.forEach((rate, index) => {
    const name = nameOf(rates, index);
    if (rate.burst) {
      // What has drained since the start has already come back.
      const left = weight - (Math.max(0, time - receipt.time) * rate.limit) / rate.per;
      const bucket = bucketAt(ledger, name, rate, time);
      bucket.level = Math.max(0, bucket.level - Math.max(0, left));
      return;
    }
    const window = windowAt(ledger, name, time);
    const { ends, weights } = window;
    const end = receipt.ends[index]!;
    let low = window.head;
    for (let high = ends.length; low < high;) {
      const middle = (low + high) >> 1;
      if (ends[middle]! < end) low = middle + 1;
      else high = middle;
    }
    if (ends[low] !== end) return;
    const returned = Math.min(weight, weights[low]!);
    weights[low]! -= returned;
    window.total -= returned;
    // An emptied last entry would lend its late end to the starts that follow.
    while (ends.length > window.head && weights.at(-1)! <= TOLERANCE) {
      ends.pop();
      weights.pop();
    }
  });
}

/** The weight that counts against the first rate at `time`; 0 without a rate. */
export function weightUsed(ledger: Ledger, { rates }: LimitRules, time: number): number {
  const rate = rates[0];
  if (!rate) return 0;
  const name = nameOf(rates, 0);
  return rate.burst ? bucketAt(ledger, name, rate, time).level : windowAt(ledger, name, time).total;
}
