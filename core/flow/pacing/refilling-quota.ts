import type { QuotaReading } from "./limit-headers";

/** Until a reading shows the rate, a bucket is taken to refill in this time. */
const DEFAULT_REFILL_MS = 60_000;
/** How much earlier or later than expected a call may reach the server. */
const JITTER_MS = 100;
/** The reserve never takes more than this share of the bucket. */
const MAX_RESERVE = 0.8;
/** The reserve that refusals have taught shrinks by this factor with each reading. */
const RESERVE_DECAY = 0.995;

/**
 * An estimate of a token bucket on a server. Calls leave a reserve in it for what cannot be known.
 * That costs time once and no throughput, because a bucket refills just as fast above its reserve.
 */
export class RefillingQuota {
  limit = NaN;
  /** What is left, with the calls in flight taken off. */
  remaining = 0;
  /** How much comes back each millisecond. */
  refillRate = 0;
  #updatedAt = 0;
  /** The lowest reading of the calls that started last. */
  #latest = { startedAt: -Infinity, remaining: Infinity };
  #refusalReserve = 0;
  #reserveRaisedAt = -Infinity;
  /** How empty the bucket was in the reading that gave `refillRate`. */
  #measuredDeficit = 0;

  /** When it will be full. */
  get resetAt(): number {
    return this.#updatedAt + (this.limit - this.remaining) / this.refillRate;
  }

  advance(time: number): void {
    const refilled = Math.max(0, time - this.#updatedAt) * this.refillRate;
    this.remaining = Math.min(this.limit || Infinity, this.remaining + refilled);
    this.#updatedAt = Math.max(time, this.#updatedAt);
  }

  /** Milliseconds until it holds `amount`, or is full. */
  timeUntil(amount: number): number {
    const shortfall = Math.min(amount, this.limit || amount) - this.remaining;
    return shortfall > 1e-9 ? shortfall / this.refillRate : 0;
  }

  /** What a call should leave in it, given how far off the estimate of its cost may be. */
  reserveFor(uncertainty: number): number {
    const reserve = Math.floor(this.refillRate * JITTER_MS) + uncertainty + this.#refusalReserve;
    return Math.min(reserve, this.limit * MAX_RESERVE || reserve);
  }

  /**
   * Applies the reading that a call brought.
   * @param costSince Gives the cost of the other calls in flight that started from a time on.
   * @param mayRaise Whether the reading may say that more is left than was counted here.
   */
  update(
    reading: QuotaReading,
    startedAt: number,
    costSince: (time: number) => number,
    mayRaise: boolean,
    time: number,
  ): void {
    this.advance(time);
    this.#measureRate(reading);
    this.#refusalReserve *= RESERVE_DECAY;
    // Calls that start together reach the server in any order, so their lowest reading is the last.
    const latest = this.#latest;
    if (startedAt < latest.startedAt - JITTER_MS) return;
    if (startedAt > latest.startedAt + JITTER_MS) this.#latest = { startedAt, remaining: Infinity };
    this.#latest.remaining = Math.min(this.#latest.remaining, reading.remaining);
    // A server may take the reading when a call arrives or when it ends. Counting the refill only
    // as far as other calls have used it is right for the first, and safe for the second.
    const refilled = (time - startedAt) * this.refillRate;
    const unseen = Math.max(0, costSince(startedAt - JITTER_MS) - refilled);
    // What does not fit is refused, so a bucket is never overdrawn.
    const remaining = Math.max(0, this.#latest.remaining - unseen);
    const isFirst = latest.startedAt === -Infinity;
    this.remaining = mayRaise || isFirst ? remaining : Math.min(this.remaining, remaining);
  }

  /** A call that was expected to need `cost` was refused with `remaining` left. */
  recordRefusal(cost: number, remaining: number, startedAt: number, time: number): void {
    // Calls that were in flight together tell the same thing.
    if (startedAt < this.#reserveRaisedAt) return;
    this.#reserveRaisedAt = time;
    const missing = Math.max(this.#refusalReserve, remaining - cost);
    this.#refusalReserve = Math.min(1.25 * missing + cost / 2, this.limit || Infinity);
  }

  /** Both figures are rounded, so the emptier the bucket, the better they tell the rate. */
  #measureRate({ limit, remaining, reset, refillRate }: QuotaReading): void {
    if (limit !== this.limit) {
      this.#measuredDeficit = 0;
      this.refillRate = limit / DEFAULT_REFILL_MS;
    }
    this.limit = limit;
    const deficit = limit - remaining;
    if (refillRate) {
      this.refillRate = refillRate;
    } else if (reset > 0 && deficit > this.#measuredDeficit / 2) {
      this.refillRate = deficit / reset;
      this.#measuredDeficit = Math.max(deficit, this.#measuredDeficit);
    }
  }
}
