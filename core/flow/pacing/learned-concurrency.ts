import type { CallLog } from "./call-log";
import type { Climb } from "./learned-rate";
import type { ConcurrencySnapshot } from "./limit-snapshot";
import { waitFor, type Wait } from "./wait";

/** Calls that hang must not close it for good. */
const MIN_STALL_MS = 5000;
/** The gap before one call more, as a share of the gap that evenly spread calls would have. */
const TRY_GAP = 0.8;

/** A limit on calls at once. Now and then it allows one more, to see whether the server does. */
export class LearnedConcurrency {
  /** How often it may yet be lowered. A refusal of one call more earns that trust. */
  #lowerings = 0;
  #isTrying = false;
  /** Successes at the limit, since it last changed. */
  #streak = 0;
  #initialLimit: number;

  constructor(
    private provenLimit: number,
    private readonly climb: Climb,
    private changedAt: number,
  ) {
    this.#initialLimit = provenLimit;
  }

  get limit(): number {
    return this.#isTrying ? this.provenLimit + 1 : this.provenLimit;
  }

  snapshot(): ConcurrencySnapshot {
    const { provenLimit, climb } = this;
    const isTrying = this.#isTrying;
    return { provenLimit, isTrying, climb };
  }

  adopt({ provenLimit, isTrying }: ConcurrencySnapshot, time: number): void {
    if (provenLimit === this.provenLimit && isTrying === this.#isTrying) return;
    this.provenLimit = provenLimit;
    this.#initialLimit = Math.min(this.#initialLimit, provenLimit);
    this.#isTrying = isTrying;
    this.#streak = 0;
    this.changedAt = time;
  }

  getWait(log: CallLog, inFlight: number, time: number): Wait | undefined {
    if (inFlight < this.provenLimit) return undefined;
    const latency = log.latency() || 0;
    // Two calls in one moment would also be refused by a rate, and so tell nothing.
    const gap =
      inFlight < this.limit
        ? (TRY_GAP * latency) / this.limit
        : Math.max(MIN_STALL_MS, 4 * latency);
    return waitFor("learned-concurrency", log.startOfLatest(1) + gap - time);
  }

  /** A call has succeeded, with `inFlight` calls running, itself included. */
  accept(inFlight: number, time: number): void {
    if (inFlight < this.limit) return;
    this.#streak++;
    if (this.#isTrying) {
      if (this.#streak < 2 * this.limit + 2) return;
      this.provenLimit++;
    } else if (this.#streak < this.climb.calls || time - this.changedAt < this.climb.duration) {
      return;
    }
    this.#isTrying = true;
    this.#streak = 0;
  }

  /** Lowers it after a refusal. Gives `undefined` if it has more likely been no limit of concurrency. */
  lowerTo(inFlight: number, time: number): this | undefined {
    if (!this.#lowerings || !inFlight || inFlight >= this.provenLimit) return undefined;
    this.#lowerings--;
    this.provenLimit = inFlight;
    this.#initialLimit = inFlight;
    this.#streak = 0;
    this.changedAt = time;
    return this;
  }

  /** Takes back a rise, after a refusal. Returns false if there was none to take back. */
  stepBack(time: number): boolean {
    if (!this.#isTrying && this.provenLimit <= this.#initialLimit) return false;
    if (!this.#isTrying) this.provenLimit--;
    else if (this.#streak <= this.limit) this.#lowerings = 2;
    this.#isTrying = false;
    this.#streak = 0;
    this.changedAt = time;
    return true;
  }
}
