import type { Reading } from "./limit-headers";

/** Servers round a reset to whole seconds, so two readings of one reset differ by up to this. */
const ROUNDING = 1000;

/** What is believed about one of a server's quotas. */
export class LearnedQuota {
  /** What is left, not counting calls still in flight. */
  remaining = Infinity;
  limit = NaN;
  /** When it renews; `NaN` while that is unknown. */
  resetAt = NaN;
  /** Whether `remaining` is presumed from a renewal that no response has confirmed. */
  private isPresumed = false;
  /** Whether the server has refused a call after a renewal, so that its resets need a margin. */
  private isDoubted = false;
  /** How many calls had started when the last presumption ended. */
  private presumedUpTo = -1;
  /** How much of what is used was counted by `charge`, and not yet by a response. */
  private charged = 0;
  private drain = 0;
  private updatedAt = 0;
  /** How many calls had started when `remaining` was last set. */
  private knownAfter = 0;

  /** Brings it up to `time`, by which `started` calls have started. Says whether it renewed. */
  advance(time: number, started: number): boolean {
    if (this.drain) {
      const drained = (time - this.updatedAt) * this.drain;
      this.remaining = Math.min(this.limit, this.remaining + drained);
      this.updatedAt = time;
    }
    if (!(this.resetAt <= time)) return false;
    this.remaining = (!this.isDoubted && this.limit) || 0;
    this.resetAt = NaN;
    this.isPresumed = true;
    this.charged = 0;
    this.knownAfter = started;
    return true;
  }

  /**
   * Milliseconds until there is room for `cost` beside what is in flight. `NaN` when only another
   * response can tell.
   */
  wait(cost: number, inFlight: number, time: number): number {
    const lack = Math.min(cost, this.limit || cost) + inFlight - this.remaining;
    if (lack <= 1e-9) return 0;
    return this.drain ? lack / this.drain : this.resetAt - time;
  }

  /** Takes in the response to the call that started as number `serial`, if that is known. */
  read(
    reading: Reading,
    cost: number,
    serial: number | undefined,
    started: number,
    time: number,
  ): void {
    const isNewer = serial !== undefined && serial > this.knownAfter;
    // A call from before the renewal may describe either window, so it only counts as used.
    if (this.isPresumed && serial !== undefined && !isNewer) {
      this.remaining -= cost;
      return;
    }
    let { remaining, reset } = reading;
    if (isNaN(remaining)) remaining = Math.min(this.remaining, reading.limit) - cost;
    else if (this.charged) {
      // The response accounts for its own call, and for as many as it shows to be used.
      const shown = this.remaining + this.charged - remaining;
      const settled = Math.min(this.charged, Math.max(1, shown));
      this.charged -= settled;
      this.remaining += settled;
    }
    if (isNaN(reset) && !reading.drain) {
      const guess = reading.window || (remaining < 1 ? ROUNDING : NaN);
      reset = this.resetAt - time || guess;
    } else if (this.isDoubted) reset += ROUNDING;
    const resetAt = time + reset;
    const isLaterWindow = resetAt > this.resetAt + ROUNDING && serial === undefined;
    // Responses overtake each other, and of two that overlapped the lower count is the later.
    if (isNewer || isLaterWindow || this.isPresumed || remaining <= this.remaining) {
      const isSameReset =
        remaining <= this.remaining && Math.abs(resetAt - this.resetAt) < ROUNDING;
      this.resetAt = isSameReset ? Math.min(resetAt, this.resetAt) : resetAt;
      this.remaining = remaining;
      this.limit = reading.limit;
      this.drain = reading.drain ?? 0;
      this.updatedAt = time;
      this.knownAfter = started;
      if (this.isPresumed) this.presumedUpTo = started;
      this.isPresumed = false;
    }
  }

  /** Whether it is overdrawn with no renewal in sight. */
  get isExhaustedBlindly(): boolean {
    return this.remaining < 0 && !this.drain && isNaN(this.resetAt);
  }

  /** Counts a call whose response may yet be read, without its serial. */
  charge(cost: number): void {
    this.remaining -= cost;
    this.charged += cost;
  }

  /** The server refused call `serial`. If a presumed renewal let it go, none is presumed again. */
  doubt(serial: number): void {
    this.isDoubted ||= this.isPresumed || serial <= this.presumedUpTo;
  }

  /** The server named the time to come back, which wins over the reset of a spent quota. */
  renewAt(time: number): void {
    if (this.remaining < 1 && !this.drain) this.resetAt = time;
  }
}
