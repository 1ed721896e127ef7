import type { Climb } from "./learned-rate";

/** A limit on calls at once. Now and then it allows one more, to see whether the server does. */
export class LearnedConcurrency {
  /** Successes at the limit, since it was found. */
  acceptedCount = 0;
  private isTrying = false;
  /** Successes at the limit, since it last changed. */
  private streak = 0;
  private readonly initialLimit: number;

  constructor(
    private provenLimit: number,
    private readonly climb: Climb,
    private changedAt: number,
  ) {
    this.initialLimit = provenLimit;
  }

  get limit(): number {
    return this.isTrying ? this.provenLimit + 1 : this.provenLimit;
  }

  /** A call has succeeded, with `inFlight` calls running, itself included. */
  accept(inFlight: number, time: number): void {
    if (inFlight < this.limit) return;
    this.acceptedCount++;
    this.streak++;
    if (this.isTrying) {
      if (this.streak < 2 * this.limit + 2) return;
      this.provenLimit++;
    } else if (this.streak < this.climb.calls || time - this.changedAt < this.climb.duration) {
      return;
    }
    this.isTrying = true;
    this.streak = 0;
  }

  /** Takes back a rise, after a refusal. Returns false if there was none to take back. */
  stepBack(time: number): boolean {
    if (!this.isTrying && this.provenLimit <= this.initialLimit) return false;
    if (!this.isTrying) this.provenLimit--;
    this.isTrying = false;
    this.streak = 0;
    this.changedAt = time;
    return true;
  }
}
