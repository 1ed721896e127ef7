import { Backpressure } from "./backpressure";
import type { Cost } from "./learn";
import { Probe } from "./probe";
import { Quotas } from "./quotas";
import type { Ticket } from "./ticket";
import { longerWait, Partition, type Wait } from "./wait";

/** The calls that a server counts together. When it is spent, only they wait. */
export class Bucket {
  readonly quotas = new Quotas();
  readonly backpressure = new Backpressure();
  readonly partition = new Partition();
  readonly probe: Probe;
  /** As the server names it. */
  name: string | undefined;

  /** @param needsProbe Whether to send the first call alone, to learn the limits from it. */
  constructor(needsProbe: boolean) {
    this.probe = new Probe(needsProbe);
  }

  /** Whether it is unused, and knows nothing that would still delay a call. */
  canEvict(time: number): boolean {
    if (!this.backpressure.isIdle(time)) return false;
    return !this.quotas.list(time).some(({ quota }) => quota.remaining < 1 && quota.resetAt > time);
  }

  getWait(cost: Cost | undefined, time: number): Wait | undefined {
    const wait = longerWait(this.backpressure.getWait(time), this.quotas.getWait(cost, time));
    return longerWait(wait, this.probe.getWait(time));
  }

  start(ticket: Ticket, time: number): void {
    this.quotas.start(ticket, time);
    this.backpressure.start(ticket);
    this.probe.start(ticket);
  }

  /** Ends a call. With `isRefunded`, it never reached this bucket. */
  finish(ticket: Ticket, isRefunded: boolean, time: number): void {
    if (isRefunded) this.quotas.cancel(ticket, time);
    else this.quotas.inFlight.delete(ticket);
    this.backpressure.finish(ticket, time);
    this.probe.finish(ticket);
    this.partition.unblock?.();
  }
}
