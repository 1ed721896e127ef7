/** Refusals for this long, while no call ends, may come from a limit on calls at once. */
const MIN_FULL_MS = 900;
/** Calls that run for longer than this may never end. */
const MAX_FULL_MS = 300_000;

/**
 * Finds a limit on calls at once, where calls are slow. Pauses alone would run out before one ends.
 *
 *   3 running ── refused ── pause ── refused ── one ends ── a probe passes: the limit is 3
 */
export class FullSlots {
  /** The first refusal since a call last ended. */
  #refusedSince: number | undefined;
  #suspected: { limit: number; notBefore: number } | undefined;
  /** The limit that the next probe tests. */
  #tested: number | undefined;
  #isRuledOut = false;

  /** Records a refusal beside `running` calls. Returns whether they may be its cause. */
  refuse(running: number, namedWait: number | undefined, time: number): boolean {
    this.#isRuledOut ||= this.#tested !== undefined;
    this.#tested = undefined;
    this.#refusedSince ??= time;
    const duration = time - this.#refusedSince;
    const isFull = running > 0 && duration >= MIN_FULL_MS && duration < MAX_FULL_MS;
    const notBefore = time + (namedWait ?? 0);
    this.#suspected = isFull && !this.#isRuledOut ? { limit: running, notBefore } : undefined;
    return isFull;
  }

  /** A call that the server took has ended. Returns when the pause may end, or `Infinity`. */
  free(time: number): number {
    const suspected = this.#suspected;
    this.#refusedSince = undefined;
    this.#suspected = undefined;
    if (!suspected) return Infinity;
    this.#tested = suspected.limit;
    return Math.max(time, suspected.notBefore);
  }

  /** Call it when a probe has passed. Returns the limit, if that proves one. */
  conclude(): number | undefined {
    const tested = this.#tested;
    this.#tested = undefined;
    this.#suspected = undefined;
    this.#isRuledOut = false;
    return tested;
  }
}
