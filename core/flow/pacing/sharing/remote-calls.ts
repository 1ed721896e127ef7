import { now } from "../../../platform/time";
import type { Pacer } from "../pacer";
import type { LimitReport } from "../report";
import { currentSequence, nextSequence, type Ticket } from "../ticket";
import { WindowQuota } from "../window-quota";
import type { EndMessage, ResponseMessage, StartMessage, StoredResponse } from "./formats";

/** How many calls are remembered whose response may come although they do not count as running. */
const MAX_INACTIVE = 200;

/** How much sooner than this process another may expect a reset, having heard of it sooner. */
const RESET_SKEW_MS = 100;

/** A call that does not count as running. It has a `ticket` if it once did. */
interface InactiveCall {
  readonly ticket?: Ticket;
  readonly sequence: number;
}

/** Counts the calls of other processes in a pacer, as if they were this process's own. */
export class RemoteCalls {
  /** In the order in which their leases lapse. */
  readonly #running = new Map<string, { ticket: Ticket; lapsesAt: number }>();
  readonly #inactive = new Map<string, InactiveCall>();
  /** Calls that this process did not see start come before this `sequence`. */
  #unseenSequence = 0;

  /**
   * @param lease Milliseconds after which a call that was not renewed is taken to have ended.
   * @param learn Applies a response to the pacer.
   */
  constructor(
    private readonly pacer: Pacer,
    private readonly lease: number,
    private readonly learn: (ticket: Ticket, report: LimitReport, time: number) => void,
  ) {}

  get count(): number {
    return this.#running.size;
  }

  has(id: string): boolean {
    return this.#running.has(id);
  }

  /** Whether the claim `id` lost, as this process saw it. */
  hasLost(id: string): boolean {
    return this.#inactive.has(id) && !this.#inactive.get(id)!.ticket;
  }

  /** Call it when messages may have been missed. */
  markGap(): void {
    this.#unseenSequence = nextSequence();
  }

  start(message: StartMessage, hasWon: boolean): void {
    const { id } = message;
    // Its process may think that it won, if that has missed some turns.
    if (!hasWon) return this.#setInactive(id, { sequence: nextSequence() });
    this.#inactive.delete(id);
    this.#applyResets(message);
    const ticket = this.pacer.start(message, now());
    this.#running.set(id, { ticket, lapsesAt: now() + this.lease });
  }

  renew(id: string): void {
    const call = this.#running.get(id);
    if (!call) return;
    this.#running.delete(id);
    this.#running.set(id, { ...call, lapsesAt: now() + this.lease });
  }

  respond({ id, route, report, isGuessed = false }: ResponseMessage): void {
    const inactive = this.#inactive.get(id);
    this.#inactive.delete(id);
    const ticket = (this.#running.get(id) ?? inactive)?.ticket;
    if (!ticket) return this.replay({ at: Date.now(), route, report }, inactive?.sequence);
    ticket.isGuessed = isGuessed;
    this.learn(ticket, report, now());
  }

  end({ id, wasSent, isGuessed = false }: Omit<EndMessage, "type">): void {
    const ticket = this.#running.get(id)?.ticket;
    this.#running.delete(id);
    if (!wasSent) this.#inactive.delete(id);
    if (!ticket) return;
    ticket.isGuessed = isGuessed;
    this.pacer.finish(ticket, wasSent, now());
    if (!wasSent || ticket.isAnswered) return;
    if (isGuessed) this.pacer.bucketFor(undefined).quotas.chargeUnanswered(ticket);
    // A late response must not be taken for one more call.
    this.#setInactive(id, { ticket, sequence: ticket.sequence });
  }

  /** Ends the calls whose lease has lapsed by `time`, since their process may be dead. */
  expire(time: number): void {
    for (const [id, { lapsesAt }] of this.#running) {
      if (lapsesAt > time) return;
      this.end({ id, wasSent: true });
    }
  }

  /** Applies a response whose call was not counted when it started. */
  replay({ at, route, report }: StoredResponse, sequence = this.#unseenSequence): void {
    const time = now() - (Date.now() - at);
    // It keeps its true place in the order of calls. Otherwise ten calls that were refused together
    // would count as ten pauses in a row, and the pacer would give up.
    const ticket = Object.assign(this.pacer.start({ route }, time), { sequence });
    this.learn(ticket, report, time);
    this.pacer.finish(ticket, true, time);
  }

  /** A call that started on a reset must count in the new window here too. */
  #applyResets({ route, cost }: StartMessage): void {
    const { quotas } = this.pacer.bucketFor(route);
    for (const { unit, quota } of quotas.list(now())) {
      const isSpent = quota instanceof WindowQuota && quota.remaining < quotas.costOf(cost, unit);
      if (isSpent) quota.advance(now() + RESET_SKEW_MS, currentSequence());
    }
  }

  #setInactive(id: string, call: InactiveCall): void {
    this.#inactive.set(id, call);
    if (this.#inactive.size > MAX_INACTIVE)
      this.#inactive.delete(this.#inactive.keys().next().value!);
  }
}
