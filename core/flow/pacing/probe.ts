import type { Ticket } from "./ticket";
import { waitFor, type Wait } from "./wait";

/** How long a probe may keep other calls waiting. */
export const PROBE_INTERVAL_MS = 1000;

/** Lets one call go alone, until it is answered or a second has passed. */
export class Probe {
  #ticket: Ticket | undefined;

  constructor(private isNeeded: boolean) {}

  /** Whether the call has yet to be sent. */
  get isDue(): boolean {
    return this.isNeeded && !this.#ticket;
  }

  getWait(time: number): Wait | undefined {
    if (!this.#ticket) return undefined;
    const wait = waitFor("probe", this.#ticket.startedAt + PROBE_INTERVAL_MS - time);
    if (!wait) this.answer(this.#ticket);
    return wait;
  }

  start(ticket: Ticket): void {
    if (this.isNeeded) this.#ticket ??= ticket;
  }

  answer(ticket: Ticket): void {
    if (ticket !== this.#ticket) return;
    this.isNeeded = false;
    this.#ticket = undefined;
  }

  /** If the call ends without an answer, the next one takes its place. */
  finish(ticket: Ticket): void {
    if (ticket === this.#ticket) this.#ticket = undefined;
  }
}
