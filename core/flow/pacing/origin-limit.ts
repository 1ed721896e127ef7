import { Backpressure } from "./backpressure";
import type { Ticket } from "./ticket";
import { UnannouncedLimit } from "./unannounced-limit";
import { WaitList } from "./wait";

/** Two users' refusals count as one event if they are this close, with no success between them. */
const COINCIDENCE_MS = 3000;
/** Before any success it takes more than two, since their keys may simply be spent. */
const MIN_USERS_AT_START = 5;
/** So many users rarely meet their own limits in the same moment. */
const CONFIRMING_USERS = 3;
/** After that, the refusal of a user with at most this share of the calls counts for all. */
const MINOR_SHARE = 0.2;
/** The time over which the rate of all users together is measured. */
const MEASURE_MS = 3000;
/** Below this share of the rate that was refused, some users have evidently finished. */
const SPARE_BELOW = 0.75;

/** An unannounced limit that all users share, as one by address is. */
export class OriginLimit {
  readonly backpressure = new Backpressure(new UnannouncedLimit());
  readonly waitList = new WaitList();
  #lastRefusal: { user: Backpressure; sequence: number; time: number } | undefined;
  /** How many users have been refused since the last success. */
  #refusedUsers = 0;
  /** Calls a millisecond of all users at the last refusal, if others than the refused one had a part. */
  #refusedRate = 0;
  #measuredAt = 0;
  #isConfirmed = false;

  answer(user: Backpressure, ticket: Ticket, isAccepted: boolean, time: number): void {
    this.backpressure.answer(ticket, isAccepted, time);
    if (!isAccepted || !this.#lastRefusal) return;
    if (ticket.sequence > this.#lastRefusal.sequence) this.#refusedUsers = 0;
    // What a user took for its own limit may have been its share of this one.
    const hasRoom = this.#refusedRate > 0 && time - this.#measuredAt > MEASURE_MS;
    if (hasRoom && rateOf(this.backpressure, time) < this.#refusedRate * SPARE_BELOW) {
      user.limit?.raiseCeiling(this.#refusedRate);
    }
  }

  /** `user` was refused, and no quota explains it. */
  refuse(user: Backpressure, ticket: Ticket, time: number): void {
    const { backpressure } = this;
    const last = this.#lastRefusal;
    this.#lastRefusal = { user, sequence: ticket.sequence, time };
    if (last && ticket.startedAt - last.time > COINCIDENCE_MS) this.#refusedUsers = 0;
    if (!this.#refusedUsers || last?.user !== user) this.#refusedUsers++;
    // A user who is refused again and again says nothing about the others.
    if (user.pauseCount > 1) return;
    const [own, total] = [rateOf(user, time), rateOf(backpressure, time)];
    if (total > 0) this.#refusedRate = own < total ? total : 0;
    this.#measuredAt = time;

    if (!last || last.user === user) return;
    const isCoincidence =
      this.#refusedUsers >= (backpressure.hasSucceeded ? 2 : MIN_USERS_AT_START);
    this.#isConfirmed ||= this.#refusedUsers >= CONFIRMING_USERS;
    // A user who has hardly called is unlikely to have met a limit of its own.
    const isMinor = own <= Math.max(1 / MEASURE_MS, this.#isConfirmed ? total * MINOR_SHARE : 0);
    const isKnownLimit = backpressure.limit!.interval !== undefined && isMinor;
    if (!isCoincidence && !isKnownLimit) return;
    // The users may merely have met their own limits together, so their waits hold nobody else.
    backpressure.refuse(ticket, { wait: undefined, slowsDown: true, pauses: "flat" }, time);
  }
}

function rateOf({ limit }: Backpressure, time: number): number {
  return limit!.countSince(time - MEASURE_MS) / MEASURE_MS;
}
