import type { QuotaReading } from "./limit-headers";

/** Servers round a reset to whole seconds, so two readings of one reset differ by up to this. */
export const RESET_ROUNDING_MS = 1000;
/** Absorbs floating-point error in sums of fractional costs. */
const EPSILON = 1e-9;

/**
 * An estimate of a quota that is renewed all at once, kept up to date from responses. Calls are
 * numbered in the order they start: a `sequence` is one such number, and `startedCount` is the
 * latest.
 */
export class WindowQuota {
  /** What is left, not counting calls still in flight. */
  remaining = Infinity;
  limit = NaN;
  /** When it resets, or `NaN` if that is unknown. */
  resetAt = NaN;
  /** The reset time has passed, but no response has confirmed the new `remaining` yet. */
  #isResetAssumed = false;
  /** The server has refused a call after an assumed reset, so its reset times need a safety margin. */
  #isResetUnreliable = false;
  /** The last call that may have started on an assumed reset. */
  #assumedThrough = -1;
  /** What `charge` has subtracted from `remaining`, and no response has confirmed yet. */
  #unconfirmedCost = 0;
  /** The `startedCount` when `remaining` was last set. */
  #updatedAtSequence = 0;

  /** Whether it is overdrawn, and no reset is known that would end that. */
  get isStuck(): boolean {
    return this.remaining < 0 && isNaN(this.resetAt);
  }

  /** By how many milliseconds `resetAt` may be late. */
  get grace(): number {
    return this.#isResetUnreliable ? 2 * RESET_ROUNDING_MS : RESET_ROUNDING_MS;
  }

  /** Applies the reset, if it is due by `time`. */
  advance(time: number, startedCount: number): void {
    if (isNaN(this.resetAt) || this.resetAt > time) return;
    // With 0 remaining and no reset time, the pacer sends one probe at a time.
    this.remaining = this.#isResetUnreliable || isNaN(this.limit) ? 0 : this.limit;
    this.resetAt = NaN;
    this.#isResetAssumed = true;
    this.#unconfirmedCost = 0;
    this.#updatedAtSequence = startedCount;
  }

  /** Milliseconds until `cost` fits on top of `inFlightCost`. `NaN` if only a response can tell. */
  getWait(cost: number, inFlightCost: number, time: number): number {
    const shortfall = Math.min(cost, this.limit || cost) + inFlightCost - this.remaining;
    if (shortfall <= EPSILON) return 0;
    return this.resetAt - time;
  }

  /** Applies the headers of one response. `sequence` is that of its call, if it is known. */
  update(
    reading: QuotaReading,
    cost: number,
    sequence: number | undefined,
    startedCount: number,
    time: number,
  ): void {
    const startedAfterUpdate = sequence !== undefined && sequence > this.#updatedAtSequence;
    // A call from before the reset may describe either window, so only its cost is counted.
    if (this.#isResetAssumed && sequence !== undefined && !startedAfterUpdate) {
      this.remaining -= cost;
      return;
    }
    let { remaining } = reading;
    if (isNaN(remaining)) remaining = Math.min(this.remaining, reading.limit) - cost;
    else if (this.#unconfirmedCost) this.#confirmCharges(remaining);

    const resetAt = time + this.#estimateReset(reading, remaining, time);
    const isLaterWindow = sequence === undefined && resetAt > this.resetAt + RESET_ROUNDING_MS;
    // Responses arrive out of order. Of two overlapping calls, the lower count is the newer one.
    const hasNotRisen = remaining <= this.remaining;
    const isCurrent = startedAfterUpdate || isLaterWindow || this.#isResetAssumed || hasNotRisen;
    if (!isCurrent) return;

    const isSameReset = hasNotRisen && Math.abs(resetAt - this.resetAt) < RESET_ROUNDING_MS;
    this.resetAt = isSameReset ? Math.min(resetAt, this.resetAt) : resetAt;
    this.remaining = remaining;
    this.limit = reading.limit;
    this.#updatedAtSequence = startedCount;
    if (this.#isResetAssumed) this.#assumedThrough = startedCount;
    this.#isResetAssumed = false;
  }

  /** Counts a finished call whose response may still reach `update`, without a sequence. */
  charge(cost: number): void {
    this.remaining -= cost;
    this.#unconfirmedCost += cost;
  }

  /** Records a refusal. If that call started on an assumed reset, resets are no longer trusted. */
  recordRejection(sequence: number): void {
    if (this.#isResetAssumed || sequence <= this.#assumedThrough) this.#isResetUnreliable = true;
  }

  /** Undoes the charges that a response already includes: its own call, and any others it shows. */
  #confirmCharges(reportedRemaining: number): void {
    const reportedUse = this.remaining + this.#unconfirmedCost - reportedRemaining;
    const confirmed = Math.min(this.#unconfirmedCost, Math.max(1, reportedUse));
    this.#unconfirmedCost -= confirmed;
    this.remaining += confirmed;
  }

  /** Milliseconds until the quota resets, or `NaN` if there is nothing to go by. */
  #estimateReset(reading: QuotaReading, remaining: number, time: number): number {
    if (!isNaN(reading.reset)) {
      return this.#isResetUnreliable ? reading.reset + RESET_ROUNDING_MS : reading.reset;
    }
    const untilKnownReset = this.resetAt - time;
    if (untilKnownReset) return untilKnownReset;
    if (reading.window) return reading.window;
    return remaining < 1 ? RESET_ROUNDING_MS : NaN;
  }
}
