import { Backpressure } from "./backpressure";
import type { Ticket } from "./ticket";
import { UnannouncedLimit } from "./unannounced-limit";
import { WaitList } from "./wait";

/** Two users' refusals count as one event if they are this close, with no success between them. */
const COINCIDENCE_MS = 3000;

/** An unannounced limit that all users share, as one by address is. */
export class OriginLimit {
  readonly backpressure = new Backpressure(new UnannouncedLimit());
  readonly waitList = new WaitList();
  private lastRefusal: { user: object; sequence: number; time: number } | undefined;

  answer(ticket: Ticket, isAccepted: boolean, time: number): void {
    this.backpressure.answer(ticket, isAccepted, time);
    const isLater = ticket.sequence > (this.lastRefusal?.sequence ?? 0);
    if (isAccepted && isLater) this.lastRefusal = undefined;
  }

  /** `user` was refused, and no quota explains it. */
  refuse(user: object, ticket: Ticket, time: number): void {
    const last = this.lastRefusal;
    this.lastRefusal = { user, sequence: ticket.sequence, time };
    const isShared = last && last.user !== user && ticket.startedAt - last.time < COINCIDENCE_MS;
    if (!isShared || !this.backpressure.hasSucceeded) return;
    // The users may merely have met their own limits together, so their waits hold nobody else.
    this.backpressure.refuse(ticket, { wait: undefined, slowsDown: true, pauses: "flat" }, time);
  }
}
