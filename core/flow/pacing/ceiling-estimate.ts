import { MAX_AGE_MS, type CallLog } from "./call-log";
import type { LearnedRate } from "./learned-rate";

/** A second with fewer calls than this may have been cut short by a small burst. Per millisecond. */
const MIN_TELLING_RATE = 0.03;
const MIN_MEASURE_MS = 1000;

/**
 * Works out a server's highest rate from the calls that it took between refusals. Rates are calls a
 * millisecond, and each `time` is when a run of refusals began.
 */
export class CeilingEstimate {
  /** When the last few runs of refusals began, latest first. */
  #refusalTimes: number[] = [];
  /** How many calls the server took in a row, when they were not spaced. */
  #burst = 0;

  constructor(private readonly log: CallLog) {}

  get lastRefusalAt(): number {
    return this.#refusalTimes[0] ?? -Infinity;
  }

  recordRefusal(time: number): void {
    this.#refusalTimes = [time, ...this.#refusalTimes.slice(0, 3)];
  }

  /** How many calls the server has taken since the last refusal. */
  countAccepted(time: number): number {
    return this.log.counted(this.lastRefusalAt, time).length;
  }

  /** The rate of the last second. */
  recentRate(time: number): number {
    return Math.max(1, this.log.counted(time - 1000, time).length) / 1000;
  }

  /** A bucket is empty at each refusal, so between two of them it has refilled at least this fast. */
  rateSinceLastRefusal(time: number): number {
    // A shorter time may lie wholly in the spent part of a one-second window.
    const isLongEnough = (earlier: number): boolean => time - earlier >= MIN_MEASURE_MS;
    const since = this.#refusalTimes.find(isLongEnough) ?? this.#refusalTimes.at(-1) ?? -Infinity;
    return (this.log.counted(since, time).length + 0.5) / Math.min(time - since, MAX_AGE_MS);
  }

  /** The ceiling after calls that were not spaced, or `Infinity` if they tell too little. */
  afterBurst(time: number): number {
    const recent = this.recentRate(time);
    this.#burst = this.log.lastRun(time);
    return recent >= MIN_TELLING_RATE ? recent : Infinity;
  }

  /** The ceiling after calls that were spaced: the fastest that the server is known to refill. */
  afterPacing({ rate, provenRate }: LearnedRate, time: number): number {
    const calls = this.log.counted(this.lastRefusalAt, time);
    let refillRate = this.rateSinceLastRefusal(time);
    // What the latest calls took beyond a whole burst must have been refilled in their time.
    calls.forEach(({ startedAt }, index) => {
      const refilled = calls.length - index - this.#burst;
      refillRate = Math.max(refillRate, refilled / (time - startedAt));
    });
    // A bucket that was full for a while has refilled less than it can.
    const mayHaveOverflowed = this.#burst <= 3 || calls.length >= this.#burst * 0.8;
    // The smaller the burst, the closer the pace of the last calls is to the limit.
    const isSmallBurst = this.#burst <= provenRate * MIN_MEASURE_MS;
    const share = isSmallBurst ? 0.75 : 0.4;
    const floor = provenRate * (this.#burst === 1 ? 0.85 : share);
    return Math.min(rate, Math.max(refillRate * 1.05, mayHaveOverflowed ? floor : 0));
  }
}
