import type { Ticket } from "./ticket";

/** Enough to count the calls of a window of a minute, and the one before. */
export const MAX_AGE_MS = 130_000;
const MAX_CALLS = 4096;
/** A full log is trimmed at this size, so that trimming is rare and yet holds little extra memory. */
const MAX_TRIM_SIZE = MAX_CALLS + 512;
/** How many of the latest calls the latency is averaged over. */
const LATENCY_SAMPLES = 12;

/** The recent calls under one limit, oldest first. */
export class CallLog {
  #tickets: Ticket[] = [];
  #nextTrimSize = 32;

  add(ticket: Ticket): void {
    this.#tickets.push(ticket);
    if (this.#tickets.length < this.#nextTrimSize) return;
    const isRecent = ({ startedAt }: Ticket): boolean => ticket.startedAt - startedAt < MAX_AGE_MS;
    this.#tickets = this.#tickets.slice(-MAX_CALLS).filter(isRecent);
    this.#nextTrimSize = Math.min(Math.max(32, this.#tickets.length * 2), MAX_TRIM_SIZE);
  }

  /** The calls that the server counted and that started from `from` to `to`. */
  counted(from: number, to = Infinity): Ticket[] {
    return this.#tickets.filter(
      ({ isCounted, startedAt }) => isCounted && startedAt >= from && startedAt <= to,
    );
  }

  /** When the counted call that is `place` from the end started. */
  startOfLatest(place: number): number {
    let left = place;
    for (let index = this.#tickets.length - 1; index >= 0; index--) {
      const ticket = this.#tickets[index]!;
      if (ticket.isCounted && --left <= 0) return ticket.startedAt;
    }
    return -Infinity;
  }

  /** The share of the latest `count` calls that were not counted. */
  refusedShare(count: number): number {
    const latest = this.#tickets.slice(-count);
    return latest.filter(({ isCounted }) => !isCounted).length / latest.length;
  }

  /** The mean duration of the latest counted calls, or `NaN` if none has ended. */
  latency(): number {
    const ended = this.#tickets
      .slice(-8 * LATENCY_SAMPLES)
      .filter(({ isCounted, endedAt }) => isCounted && endedAt < Infinity)
      .slice(-LATENCY_SAMPLES);
    const total = ended.reduce((sum, { startedAt, endedAt }) => sum + endedAt - startedAt, 0);
    return total / ended.length;
  }

  /** How many counted calls started before `time`, since the last second without any. */
  lastRun(time: number): number {
    const calls = this.counted(-Infinity, time);
    let first = calls.length - 1;
    while (first > 0 && calls[first]!.startedAt - calls[first - 1]!.endedAt < 1000) first--;
    return calls.length - Math.max(0, first);
  }

  /** The most counted calls that were in flight at once, from `from` on. */
  peakInFlight(from: number): number {
    let running: Ticket[] = [];
    let peak = 0;
    for (const ticket of this.counted(from)) {
      running = [...running.filter(({ endedAt }) => endedAt > ticket.startedAt), ticket];
      peak = Math.max(peak, running.length);
    }
    return peak;
  }

  /** How many counted calls were in flight when `ticket` started. */
  inFlightAtStartOf({ startedAt: time }: Ticket): number {
    return this.counted(-Infinity, time).filter(({ endedAt }) => endedAt > time).length;
  }
}
