import { FullSlots } from "./full-slots";
import { Probe, PROBE_INTERVAL_MS } from "./probe";
import { currentSequence, type Ticket } from "./ticket";
import { UnannouncedLimit } from "./unannounced-limit";
import type { Wait } from "./wait";

/** After this many pauses with no success, the server counts as refusing everything. */
export const MAX_PAUSES = 5;
/** After this long without a call, a limit that was found from refusals is forgotten. */
export const IDLE_TIMEOUT_MS = 60_000;
/** The first pause, once calls are being spaced and a refusal only means "a little slower". */
const MIN_SHORT_PAUSE_MS = 250;

/** The pauses in a row, in seconds, where the server names no wait. */
export const PAUSES = {
  /** They end 1, 3, 10, 30 and 61 s after the first refusal, when common windows have reset. */
  limit: [1, 2, 7, 20, 31],
  /** The same, where the first pause is a short one. */
  paced: [0, 1, 4, 15, 41],
  /** A 503 may be an outage, and a server that has never accepted a call may never do so. */
  maybeOutage: [1, 1, 2, 4, 4],
  flat: [1, 1, 1, 1, 1],
};

/** One refusal. Durations are milliseconds. */
export interface Refusal {
  /** The wait that the server named, or that its quota implies. */
  readonly wait: number | undefined;
  /** How far `wait` may pass `maxWait`. */
  readonly grace?: number;
  /** Whether it tells of an unannounced limit. If not, it only pauses. */
  readonly slowsDown: boolean;
  readonly pauses: keyof typeof PAUSES;
}

/** Responds to refusals: it pauses, starts again with one call, and slows down. */
export class Backpressure {
  pausedUntil = 0;
  /** Pauses since the last success. */
  pauseCount = 0;
  /** The `sequence` of the latest call that has succeeded. */
  lastAccepted = 0;
  /** Whether the calls that are still running may be the cause of the last refusal. */
  mayBeFull = false;
  /** Whether it gave up on a server that said waiting is pointless. */
  isRefusalFinal = false;
  #grace = 0;
  /** Calls up to this `sequence` were sent before the last pause, so their refusals start no new pause. */
  #pausedAtSequence = 0;
  /** The last pause needed no slowdown, and so neither do the other refusals that belong to it. */
  #isPauseAbsorbed = false;
  /** Calls up to this `sequence` were waiting when it gave up. */
  #abandonedThrough = 0;
  #probe = new Probe(false);
  readonly #slots = new FullSlots();
  #lastActiveAt = -Infinity;
  #inFlight = 0;

  /** @param limit Without one, calls are logged only from the first refusal that slows down. */
  constructor(public limit?: UnannouncedLimit) {}

  get hasSucceeded(): boolean {
    return this.lastAccepted > 0;
  }

  get hasGivenUp(): boolean {
    return this.pauseCount > MAX_PAUSES;
  }

  /** Whether a refusal of this call would begin a new pause. */
  startsNewPause(ticket: Ticket): boolean {
    return ticket.sequence > this.#pausedAtSequence;
  }

  /** Ends the calls that are waiting now. Later ones wait for the pause, and then get their chance. */
  abandonWaitingCalls(isRefusalFinal: boolean): void {
    this.isRefusalFinal = isRefusalFinal;
    this.#abandonedThrough = currentSequence();
  }

  hasAbandoned(call: { sequence: number }): boolean {
    return call.sequence <= this.#abandonedThrough;
  }

  getWait(time: number): Wait | undefined {
    const delay = this.pausedUntil - time;
    if (delay > 0) return { reason: "rate-limited", delay, required: delay, grace: this.#grace };
    if (this.isIdle(time)) this.#forget();
    if (this.#probe.isDue) return undefined;
    const wait = this.#probe.getWait(time);
    if (wait) return wait;
    this.limit?.adjust(time, this.#slots.conclude());
    return this.limit?.getWait(time);
  }

  /** Whether what it has learned is too old to matter. */
  isIdle(time: number): boolean {
    const lastActiveAt = Math.max(this.#lastActiveAt, this.pausedUntil);
    const timeout = IDLE_TIMEOUT_MS + (this.limit?.longestGap ?? 0);
    return !this.#inFlight && time - lastActiveAt >= timeout;
  }

  start(ticket: Ticket): void {
    this.#inFlight++;
    this.#lastActiveAt = ticket.startedAt;
    if (this.#probe.isDue) this.limit?.resume(this.pausedUntil, ticket.startedAt);
    this.limit?.start(ticket);
    this.#probe.start(ticket);
  }

  finish(ticket: Ticket, time: number): void {
    this.#inFlight--;
    this.#lastActiveAt = Math.max(this.#lastActiveAt, time);
    this.limit?.finish();
    if (ticket.isCounted) this.pausedUntil = Math.min(this.pausedUntil, this.#slots.free(time));
    // No response will be matched to such a call before it has ended, if ever.
    if (ticket.isGuessed) this.#probe.answer(ticket);
    this.#probe.finish(ticket);
  }

  /** The call of `ticket` was answered with anything but a refusal. */
  answer(ticket: Ticket, isAccepted: boolean, time: number): void {
    this.#probe.answer(ticket);
    if (!isAccepted) return;
    this.pauseCount = 0;
    this.mayBeFull = false;
    this.#abandonedThrough = 0;
    this.lastAccepted = Math.max(this.lastAccepted, ticket.sequence);
    this.limit?.accept(ticket, time);
  }

  refuse(ticket: Ticket, refusal: Refusal, time: number): void {
    const { wait, slowsDown, grace = 0 } = refusal;
    const startsNewPause = this.startsNewPause(ticket);
    if (slowsDown) this.limit ??= new UnannouncedLimit();
    const isAbsorbed =
      slowsDown && (startsNewPause ? this.limit!.absorb(wait, time) : this.#isPauseAbsorbed);
    if (isAbsorbed && wait === undefined) return;
    const isPending = startsNewPause || this.pausedUntil > time || this.#probe.isDue;
    if (slowsDown && isPending && !isAbsorbed) {
      this.limit!.refuse(ticket, wait, refusal.pauses === "limit" || wait !== undefined, time);
    }
    if (!startsNewPause && wait === undefined) return;

    if (startsNewPause) {
      this.mayBeFull = slowsDown && this.#slots.refuse(this.#inFlight - 1, wait, time);
      // It does not give up while calls are running that may yet succeed.
      this.pauseCount = Math.min(this.pauseCount + 1, this.mayBeFull ? MAX_PAUSES - 1 : Infinity);
    }
    const pause = Math.max(this.#choosePause(refusal, time), this.#pauseWhileFull);
    if (startsNewPause) {
      this.#pausedAtSequence = currentSequence();
      this.#isPauseAbsorbed = isAbsorbed;
      const isBrief = pause < PROBE_INTERVAL_MS && this.limit?.interval !== undefined;
      this.#probe = new Probe(
        (refusal.pauses === "flat" && this.pauseCount > 1) ||
          (slowsDown && !isAbsorbed && !isBrief),
      );
    }
    if (time + pause <= this.pausedUntil) return;
    this.pausedUntil = time + pause;
    this.#grace = grace;
  }

  /** Starts again at full speed. The count of pauses stays. */
  forgetLimit(): void {
    this.limit &&= new UnannouncedLimit();
    this.#probe = new Probe(false);
  }

  /** Takes back what these attempts have taught, since they were bound to be refused. */
  disregard(attempts: readonly Ticket[]): void {
    for (const ticket of attempts) ticket.isOwnFault = true;
    if (this.limit?.isUnfounded) this.forgetLimit();
  }

  #forget(): void {
    this.forgetLimit();
    this.pauseCount = 0;
  }

  /** The end of a running call cuts this short. */
  get #pauseWhileFull(): number {
    return this.mayBeFull ? (PAUSES.limit[this.pauseCount - 1] ?? 0) * 1000 : 0;
  }

  #choosePause({ wait, pauses }: Refusal, time: number): number {
    const isFirst = this.pauseCount <= 1;
    // Five waits of a few milliseconds would say little about whether the server will recover.
    if (wait !== undefined) return isFirst ? wait : Math.max(wait, PROBE_INTERVAL_MS);
    const interval = this.limit?.interval;
    // A guess of over a minute would pass the default `maxWait`, and end the waiting calls.
    if (isFirst && interval)
      return Math.max(MIN_SHORT_PAUSE_MS, Math.min(interval, IDLE_TIMEOUT_MS));
    const seconds =
      PAUSES[pauses === "limit" && interval ? "paced" : pauses][this.pauseCount - 1] ?? 1;
    const untilReset = pauses === "limit" ? (this.limit?.untilReset(time, !isFirst) ?? 0) : 0;
    return Math.max(seconds * 1000, Math.min(untilReset, IDLE_TIMEOUT_MS));
  }
}
