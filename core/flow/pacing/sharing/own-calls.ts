import type { LimitReport } from "../report";
import type { Ticket } from "../ticket";
import type { LimitView } from "./formats";
import type { PacingChannel } from "./pacing-channel";

/** Tells the other processes of this one's calls. */
export class OwnCalls {
  readonly #ids = new WeakMap<Ticket, string>();
  readonly #running = new Set<Ticket>();

  constructor(private readonly channel: PacingChannel) {}

  get count(): number {
    return this.#running.size;
  }

  /** The others know of the call of `ticket` from the claim `id`. */
  setId(ticket: Ticket, id: string): void {
    this.#ids.set(ticket, id);
  }

  start(ticket: Ticket, getView: () => LimitView | undefined): void {
    this.#running.add(ticket);
    if (this.#ids.has(ticket)) return;
    this.#ids.set(ticket, this.channel.createId());
    this.publishStart(ticket, getView());
  }

  respond(ticket: Ticket, report: LimitReport): void {
    const id = this.#ids.get(ticket) ?? this.channel.createId();
    const isGuessed = ticket.isGuessed || undefined;
    this.channel.publish({ type: "response", id, route: ticket.route, report, isGuessed });
  }

  end(ticket: Ticket, wasSent: boolean): void {
    this.#running.delete(ticket);
    const isGuessed = ticket.isGuessed || undefined;
    this.channel.publish({ type: "end", id: this.#ids.get(ticket)!, wasSent, isGuessed });
  }

  /** Renews the lease of each call that started before `time`. */
  renew(time: number): void {
    for (const ticket of this.#running) {
      if (ticket.startedAt > time) continue;
      this.channel.publish({ type: "renew", id: this.#ids.get(ticket)! });
    }
  }

  /** Tells again of the calls that await their response, for a process that has just joined. */
  repeatStarts(): void {
    for (const ticket of this.#running) if (!ticket.isAnswered) this.publishStart(ticket);
  }

  /** Tells of a call that has no need to win a turn, or has won it already. */
  publishStart(ticket: Ticket, limit?: LimitView): void {
    const { route, cost } = ticket;
    this.channel.publish({ type: "start", id: this.#ids.get(ticket)!, route, cost, limit });
  }
}
