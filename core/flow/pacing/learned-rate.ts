import type { RateSnapshot } from "./limit-snapshot";
import { waitFor, type Wait } from "./wait";

/** The share of the ceiling at which the slow climb begins. */
const BACKOFF = 0.88;
/** The factor by which the rate may grow in one round trip. */
const GROWTH = 1.4;
/** Timers fire late, and fast rates need several starts in a millisecond. */
const TIMER_SLACK_MS = 2;
const MAX_IDLE_MS = 2000;

/** How slowly a rate returns to its ceiling. It takes both this many calls and this long. */
export interface Climb {
  readonly calls: number;
  readonly duration: number;
}

/**
 * Spaces calls evenly, and speeds up as they succeed: fast up to `BACKOFF` of the ceiling, slowly
 * near the ceiling, and ever faster beyond it, as in CUBIC. Rates are calls per millisecond.
 */
export class LearnedRate {
  /** The rate before the last step of a fast climb, which has not been refused. */
  provenRate: number;
  /** 1 at the ceiling. */
  #progress: number;
  #nextStartAt: number;
  #hasStarted = false;
  /** The longest time for which it has allowed a call that did not come. */
  #idleTime = 0;
  #raisedAt = -Infinity;
  /** Calls that this rate held back, and that have yet to succeed. Only they can prove it. */
  #pacedCalls = 0;

  constructor(
    public rate: number,
    /** The rate at which refusals are expected, or `Infinity` if that is unknown. */
    public ceiling: number,
    private climb: Climb,
    lastStartAt: number,
    /** If not, the ceiling may well be too low, and the climb begins there. */
    isConfirmed: boolean,
  ) {
    this.#progress = isConfirmed ? 0 : 1;
    this.rate = Math.min(rate, this.#target);
    this.provenRate = this.rate;
    this.#nextStartAt = lastStartAt + 1 / this.rate;
  }

  /** Whether calls have kept to it lately, rather than come in bursts with rests between them. */
  get wasBinding(): boolean {
    return this.#idleTime < MAX_IDLE_MS + 2 / this.rate;
  }

  /** Whether it is still far below its ceiling. */
  get isSlowStart(): boolean {
    return this.rate < this.ceiling * BACKOFF;
  }

  get #target(): number {
    const beyond = this.#progress - 1;
    return (
      this.ceiling *
      (beyond < 0 ? 1 - (1 - BACKOFF) * beyond ** 2 : 1 + beyond / 10 + beyond ** 2 / 2)
    );
  }

  snapshot(): RateSnapshot {
    const { rate, provenRate, ceiling, climb } = this;
    return { rate, provenRate, ceiling, progress: this.#progress, climb };
  }

  adopt({ rate, provenRate, ceiling, progress, climb }: RateSnapshot, lastStartAt: number): void {
    Object.assign(this, { rate, provenRate, ceiling, climb });
    this.#progress = progress;
    this.#nextStartAt = lastStartAt + 1 / rate;
  }

  getWait(time: number): Wait | undefined {
    return waitFor("learned-rate", this.#nextStartAt - time);
  }

  start(time: number): void {
    const interval = 1 / this.rate;
    const delay = time - this.#nextStartAt;
    if (delay < interval / 2 + TIMER_SLACK_MS) this.#pacedCalls++;
    // The first call waits for the pause.
    if (this.#hasStarted) this.#idleTime = Math.max(this.#idleTime, delay);
    this.#hasStarted = true;
    this.#nextStartAt = Math.max(this.#nextStartAt, time - TIMER_SLACK_MS) + interval;
  }

  /** A call that started at `startedAt` has succeeded. */
  accept(startedAt: number, time: number): void {
    if (!this.#pacedCalls) return;
    this.#pacedCalls--;
    if (!this.isSlowStart) {
      const step = Math.min(1 / this.climb.calls, 1 / this.rate / this.climb.duration);
      // Well past the ceiling, the limit has evidently risen.
      this.#progress += this.#progress > 1.5 ? 2 * step : step;
      this.rate = this.#target;
      this.provenRate = this.rate;
    } else if (startedAt >= this.#raisedAt) {
      this.provenRate = this.rate;
      this.rate = Math.min(this.rate * GROWTH, this.#target);
      this.#raisedAt = time;
    }
  }
}
