import { now } from "../../platform/time";
import type { Cost } from "./learn";
import type { HandledRefusal, Pacer, PlannedCall } from "./pacer";
import type { LimitReport } from "./report";
import type { Route } from "./route";
import type { PacerSharing } from "./sharing/pacer-sharing";
import { nextSequence, type Ticket } from "./ticket";
import { waitFor, type Partition, type Wait, type WaitReason } from "./wait";

/** One attempt's way through a pacer. A limiter asks `getWait`, and calls `start` and `end`. */
export class PacedCall implements PlannedCall {
  /** With a backend it is set before `start`, once the other processes know of the call. */
  ticket: Ticket | undefined;
  /** Why it had to wait when it last asked. */
  waitReason: WaitReason | undefined;
  /** The same, for the last time that it had to. */
  lastWaitReason: WaitReason | undefined;
  /** The end of the wait that the server gave this very call, whatever bucket it is in by now. */
  notBefore = 0;
  #isEnded = false;

  constructor(
    readonly pacer: Pacer,
    private readonly sharing: PacerSharing | undefined,
    readonly route: Route | undefined,
    readonly cost: Cost | undefined,
    readonly sequence = nextSequence(),
  ) {
    pacer.callCount++;
    sharing?.join();
  }

  /** The partition that it should wait in. */
  get partition(): Partition {
    return this.pacer.partitionFor(this.route);
  }

  /** What it is expected to spend of `unit`. */
  costOf(unit: string): number {
    return this.pacer.bucketFor(this.route).quotas.costOf(this.cost, unit);
  }

  getWait(time: number): Wait | undefined {
    const { pacer } = this;
    this.sharing?.makeWayFor(this, time);
    // A refusal may come while a call that has its turn waits for a slot.
    const levels = this.ticket && [pacer.backpressure, pacer.bucketFor(this.route).backpressure];
    if (levels?.some(({ pausedUntil }) => pausedUntil > time)) this.returnTicket();
    if (this.ticket) return undefined;
    const ownWait = waitFor("rate-limited", this.notBefore - time);
    const wait = pacer.getWait(this, time) ?? ownWait ?? this.sharing?.claim(this, time);
    this.waitReason = wait?.reason;
    if (wait && wait.reason !== "backend") this.lastWaitReason = wait.reason;
    return wait;
  }

  start(time: number): Ticket {
    this.ticket ??= this.pacer.start(this, time);
    this.sharing?.start(this, this.ticket);
    return this.ticket;
  }

  learn(report: LimitReport): HandledRefusal | undefined {
    if (this.sharing) return this.sharing.learn(this.ticket!, report);
    return this.pacer.learn(this.ticket!, report, now());
  }

  /** The call has finished, or has left the queue. Default: it was sent if it has a response. */
  end(wasSent = this.ticket?.isAnswered ?? false): void {
    if (this.#isEnded) return;
    this.#isEnded = true;
    if (this.ticket) this.#finishTicket(this.ticket, wasSent);
    this.pacer.callCount--;
    this.sharing?.leave(this);
  }

  /** Gives back a turn that it has won and not used. */
  returnTicket(): void {
    this.#finishTicket(this.ticket!, false);
    this.ticket = undefined;
  }

  #finishTicket(ticket: Ticket, wasSent: boolean): void {
    this.pacer.finish(ticket, wasSent, now());
    this.sharing?.end(this, ticket, wasSent);
  }
}
