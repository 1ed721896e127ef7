import type { Store } from "headgate";

/** How many moments are kept by which to place copies from storage and other tabs. */
const MAX_MOMENTS = 1000;
/** Milliseconds after a moment at which a copy ranks halfway to the next tick. */
const HALF_TICK = 10_000;

/** Puts updates in order, by the store's ticks. Only copies from elsewhere need the wall clock. */
export class Ranks {
  private moments: { tick: number; time: number }[] = [];

  constructor(private readonly store: Store) {}

  /** The rank of what happens now. */
  now(): number {
    const tick = this.store.tick();
    this.moments.push({ tick, time: Date.now() });
    if (this.moments.length > 2 * MAX_MOMENTS) this.moments = this.moments.slice(-MAX_MOMENTS);
    return tick;
  }

  /**
   * The rank of a response that another client requested at `sentAt`, in epoch milliseconds: after
   * every moment up to the first that it is not known to follow. 0 means that it is before all.
   */
  ofCopy(sentAt: number): number {
    const firstLater = this.moments.findIndex(({ time }) => time >= sentAt);
    const moment = firstLater < 0 ? this.moments.at(-1) : this.moments[firstLater - 1];
    if (!moment) return 0;
    const delay = sentAt - moment.time;
    return moment.tick + delay / (delay + HALF_TICK);
  }
}
