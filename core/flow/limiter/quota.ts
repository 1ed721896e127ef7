import type { QuotaReading } from "./limit-headers";

/** Servers round a reset to whole seconds, so two readings of one reset differ by up to this. */
const RESET_ROUNDING_MS = 1000;
/** Absorbs floating-point error in sums of fractional costs. */
const EPSILON = 1e-9;

/**
 * An estimate of one of a server's quotas, kept up to date from response headers. Calls are
 * numbered in the order they start: a `sequence` is one such number, and `startedCount` is the
 * latest.
 */
export class LearnedQuota {
  /** What is left, not counting calls still in flight. */
  remaining = Infinity;
  limit = NaN;
  /** When it resets, or `NaN` if that is unknown. */
  resetAt = NaN;
  /** The reset time has passed, but no response has confirmed the new `remaining` yet. */
  private isResetAssumed = false;
  /** The server has sent a 429 after an assumed reset, so its reset times need a safety margin. */
  private isResetUnreliable = false;
  /** The last call that may have started on an assumed reset. */
  private assumedThrough = -1;
  /** What `charge` has subtracted from `remaining`, and no response has confirmed yet. */
  private unconfirmedCost = 0;
  /** For a leaky bucket, how much comes back each millisecond. Otherwise 0. */
  private refillRate = 0;
  private updatedAt = 0;
  /** The `startedCount` when `remaining` was last set. */
  private updatedAtSequence = 0;

  /** Whether it is overdrawn, and no reset or refill is known that would end that. */
  get isStuck(): boolean {
    return this.remaining < 0 && !this.refillRate && isNaN(this.resetAt);
  }

  /** Applies the refill or the reset that is due by `time`. Returns whether the quota reset. */
  advance(time: number, startedCount: number): boolean {
    if (this.refillRate) {
      const refilled = (time - this.updatedAt) * this.refillRate;
      this.remaining = Math.min(this.limit, this.remaining + refilled);
      this.updatedAt = time;
    }
    if (isNaN(this.resetAt) || this.resetAt > time) return false;
    // With 0 remaining and no reset time, the pacer sends one probe at a time.
    this.remaining = this.isResetUnreliable || isNaN(this.limit) ? 0 : this.limit;
    this.resetAt = NaN;
    this.isResetAssumed = true;
    this.unconfirmedCost = 0;
    this.updatedAtSequence = startedCount;
    return true;
  }

  /** Milliseconds until `cost` fits on top of `inFlightCost`. `NaN` if only a response can tell. */
  getWait(cost: number, inFlightCost: number, time: number): number {
    const shortfall = Math.min(cost, this.limit || cost) + inFlightCost - this.remaining;
    if (shortfall <= EPSILON) return 0;
    return this.refillRate ? shortfall / this.refillRate : this.resetAt - time;
  }

  /** Applies the headers of one response. `sequence` is that of its call, if it is known. */
  update(
    reading: QuotaReading,
    cost: number,
    sequence: number | undefined,
    startedCount: number,
    time: number,
  ): void {
    const startedAfterUpdate = sequence !== undefined && sequence > this.updatedAtSequence;
    // A call from before the reset may describe either window, so only its cost is counted.
    if (this.isResetAssumed && sequence !== undefined && !startedAfterUpdate) {
      this.remaining -= cost;
      return;
    }
    let { remaining } = reading;
    if (isNaN(remaining)) remaining = Math.min(this.remaining, reading.limit) - cost;
    else if (this.unconfirmedCost) this.confirmCharges(remaining);

    const resetAt = time + this.estimateReset(reading, remaining, time);
    const isLaterWindow = sequence === undefined && resetAt > this.resetAt + RESET_ROUNDING_MS;
    // Responses arrive out of order. Of two overlapping calls, the lower count is the newer one.
    const hasNotRisen = remaining <= this.remaining;
    const isCurrent = startedAfterUpdate || isLaterWindow || this.isResetAssumed || hasNotRisen;
    if (!isCurrent) return;

    const isSameReset = hasNotRisen && Math.abs(resetAt - this.resetAt) < RESET_ROUNDING_MS;
    this.resetAt = isSameReset ? Math.min(resetAt, this.resetAt) : resetAt;
    this.remaining = remaining;
    this.limit = reading.limit;
    this.refillRate = reading.refillRate ?? 0;
    this.updatedAt = time;
    this.updatedAtSequence = startedCount;
    if (this.isResetAssumed) this.assumedThrough = startedCount;
    this.isResetAssumed = false;
  }

  /** Counts a finished call whose response may still reach `update`, without a sequence. */
  charge(cost: number): void {
    this.remaining -= cost;
    this.unconfirmedCost += cost;
  }

  /** Records a 429. If that call started on an assumed reset, resets are no longer trusted. */
  recordRejection(sequence: number): void {
    if (this.isResetAssumed || sequence <= this.assumedThrough) this.isResetUnreliable = true;
  }

  /** The time at which the server said to retry replaces the reset time of an exhausted quota. */
  overrideReset(time: number): void {
    if (this.remaining < 1 && !this.refillRate) this.resetAt = time;
  }

  /** Undoes the charges that a response already includes: its own call, and any others it shows. */
  private confirmCharges(reportedRemaining: number): void {
    const reportedUse = this.remaining + this.unconfirmedCost - reportedRemaining;
    const confirmed = Math.min(this.unconfirmedCost, Math.max(1, reportedUse));
    this.unconfirmedCost -= confirmed;
    this.remaining += confirmed;
  }

  /** Milliseconds until the quota resets, or `NaN` if there is nothing to go by. */
  private estimateReset(reading: QuotaReading, remaining: number, time: number): number {
    if (!isNaN(reading.reset) || reading.refillRate) {
      return this.isResetUnreliable ? reading.reset + RESET_ROUNDING_MS : reading.reset;
    }
    const untilKnownReset = this.resetAt - time;
    if (untilKnownReset) return untilKnownReset;
    if (reading.window) return reading.window;
    return remaining < 1 ? RESET_ROUNDING_MS : NaN;
  }
}
