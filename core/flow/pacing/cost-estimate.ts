/** How much of its weight an earlier call keeps with each new one. */
const DECAY = 0.95;

/** A moving average of what calls spend of one unit. */
export class CostEstimate {
  /** `learn` gives each call's cost, so it need not be worked out from what remains. */
  isTaught = false;
  #spent = 0;
  #calls = 0;
  #squaredError = 0;
  #last: { remaining: number; callCount: number; time: number } | undefined;

  get mean(): number {
    return this.#calls ? Math.max(0, this.#spent / this.#calls) : 0;
  }

  /** The standard deviation of one call's cost. */
  get deviation(): number {
    return this.#calls ? Math.sqrt(this.#squaredError / this.#calls) : 0;
  }

  /** Records that `calls` calls together spent `spent`. */
  add(spent: number, calls: number): void {
    const kept = DECAY ** calls;
    const error = this.#calls ? spent - calls * this.mean : 0;
    this.#squaredError = this.#squaredError * kept + error ** 2;
    this.#spent = this.#spent * kept + spent;
    this.#calls = this.#calls * kept + calls;
  }

  /**
   * Compares a quota with its last reading.
   * @param callCount How many calls have been counted in it, up to the one that brought this reading.
   */
  observe(
    { remaining, limit }: { remaining: number; limit: number },
    refillRate: number,
    callCount: number,
    time: number,
  ): void {
    const last = this.#last;
    if (this.isTaught || (last && callCount <= last.callCount)) return;
    this.#last = { remaining, callCount, time };
    if (!last) {
      // Others may have spent some of it, so this is a guess on the safe side, and soon outweighed.
      if (limit >= remaining) this.add(limit - remaining, 1);
      this.#spent /= 100;
      this.#calls /= 100;
      return;
    }
    const refilled = last.remaining + refillRate * (time - last.time);
    const spent = Math.min(refilled, limit || Infinity) - remaining;
    const hasReset = !refillRate && spent < 0;
    if (!hasReset) this.add(spent, callCount - last.callCount);
  }
}
