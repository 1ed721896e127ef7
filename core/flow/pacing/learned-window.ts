import type { CallLog } from "./call-log";
import type { WindowSnapshot } from "./limit-snapshot";
import { PROBE_INTERVAL_MS } from "./probe";
import { waitFor, type Wait } from "./wait";

/** Added to a window's length, since calls reach the server with some jitter. */
const MARGIN_MS = 500;
const CLOSE_BOUNDS = 0.85;
/** More brief refusals than this show that the limit is no window. */
const MAX_EARLY_STARTS = 3;

/**
 * A limit of `size` calls in `length` milliseconds, as found from a long pause. The calls of a
 * window go at once, because spreading them would make the end of a job late by up to a window.
 */
export class LearnedWindow {
  #startedCount = 1;
  #acceptedCount = 1;
  #earlyStarts = 0;

  /** @param trustedCalls How many calls keep to it, before one tries whether there is room for more. */
  constructor(
    readonly size: number,
    readonly length: number,
    private readonly trustedCalls: number,
    /** It is known to be longer than this. Without a named wait, `length` may be well above. */
    readonly minLength: number,
  ) {}

  static from({ size, length, trustedCalls, startedCount }: WindowSnapshot): LearnedWindow {
    const window = new LearnedWindow(size, length, trustedCalls, length / 2);
    window.#startedCount = startedCount;
    window.#acceptedCount = startedCount;
    return window;
  }

  snapshot(): WindowSnapshot {
    const { size, length, trustedCalls } = this;
    const startedCount = this.#startedCount;
    return { size, length, trustedCalls, startedCount };
  }

  /** Whether the next call should go beyond it. */
  get isUsedUp(): boolean {
    return this.#startedCount >= Math.ceil(this.trustedCalls / this.size) * this.size;
  }

  /** The length to try first: halfway between its bounds, while those are far apart. */
  get lengthToTry(): number {
    const { length, minLength } = this;
    return minLength < length * CLOSE_BOUNDS ? (minLength + length) / 2 : length;
  }

  getWait(log: CallLog, inFlight: number, time: number): Wait | undefined {
    if (this.#startedCount >= this.size) {
      return waitFor("learned-rate", log.startOfLatest(this.size) + this.length + MARGIN_MS - time);
    }
    // The calls in flight double with each round trip, in case the window has not fully reset.
    if (inFlight <= this.#acceptedCount) return undefined;
    return waitFor("probe", log.startOfLatest(1) + PROBE_INTERVAL_MS - time);
  }

  /**
   * A sliding window frees its calls one by one, so a call may be a moment early. Returns whether
   * that can explain a refusal with a brief wait.
   */
  excuseEarlyStart(): boolean {
    return !this.isUsedUp && ++this.#earlyStarts <= MAX_EARLY_STARTS;
  }

  start(): void {
    this.#startedCount++;
  }

  accept(): void {
    this.#acceptedCount++;
  }
}
