import type { StartMessage } from "./formats";

/** A process that has lost this many claims in a row asks to go first. */
const MAX_LOSSES = 8;
/** How long the others then hold back their claims, at most. */
const YIELD_MS = 25;

/**
 * Decides which process starts the next call. A channel delivers in one order to all, so all agree:
 *
 *   A  ── claims turn 8 ───────── sees its claim first: sends ──────────────────
 *   B  ──── claims turn 8 ─────── sees A's claim first: counts it, and looks again
 */
export class Turns {
  /** The turn of the last claim that won. */
  last = 0;
  #losses = 0;
  #passedOver = 0;
  /** Set while the next turn is left to another process. It runs from when this one wants it. */
  #yielding: { until?: number } | undefined;

  /** Without this, the process nearest to the backend would get every turn. */
  get isStarved(): boolean {
    return this.#losses >= MAX_LOSSES;
  }

  /** Milliseconds for which this process should not claim. */
  yieldFor(time: number): number {
    if (!this.#yielding || this.isStarved) return 0;
    this.#yielding.until ??= time + YIELD_MS;
    return this.#yielding.until - time;
  }

  /**
   * Another process has won a turn while calls wait here. Returns whether to ask for the next. A distant
   * process hears of each start just before its own is due, so it never gets as far as a claim.
   */
  passOver(): boolean {
    this.#passedOver = (this.#passedOver + 1) % MAX_LOSSES;
    return this.#passedOver === 0;
  }

  /** Returns whether the call may start. */
  decide({ turn, isStarved }: StartMessage, isOwn: boolean): boolean {
    if (turn === undefined) return true;
    const hasWon = turn > this.last;
    if (isOwn) this.#losses = hasWon ? 0 : this.#losses + 1;
    if (hasWon && isOwn) this.#passedOver = 0;
    if (hasWon) {
      this.last = turn;
      this.#yielding = undefined;
    } else if (isStarved && !isOwn) {
      this.#yielding ??= {};
    }
    return hasWon;
  }
}
