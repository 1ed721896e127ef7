import { CallLog } from "./call-log";
import { LearnedConcurrency } from "./learned-concurrency";
import { LearnedRate, type Climb } from "./learned-rate";
import { LearnedWindow } from "./learned-window";
import type { Ticket } from "./ticket";
import { waitFor, type Wait } from "./wait";

/** Successes between two tries to go faster. It keeps refusals near 3%. */
const CALLS_PER_TRY = 25;
/** The least time between two such tries, and how many times the pause that one costs. */
const MIN_CLIMB_MS = 4000;
const CLIMB_PER_PAUSE = 8;
/** A pause this long, after at least this many calls, points to a window rather than a rate. */
const MIN_WINDOW_PAUSE_MS = 3000;
const MIN_WINDOW_CALLS = 4;
/** A wait that is a multiple of this is taken for a fixed penalty, not for the rest of a window. */
const PENALTY_STEP_MS = 30_000;
/** A kind of limit that has proved wrong this often is not tried again. */
const MAX_MISTAKES = 2;
/** If this many slowdowns in a row bring no relief, the refusals are not caused by the pace. */
const MAX_FUTILE_SLOWDOWNS = 5;
/** Such refusals are then ignored for this long, while they stay under this share. */
const TOLERANCE_MS = 60_000;
const TOLERATED_SHARE = 0.4;
/** Calls that hang must not close a learned limit of concurrency for good. */
const MIN_STALL_MS = 5000;

/** Refusals with no success in between. */
interface Episode {
  readonly refused: Ticket[];
  /** When the first of them came. */
  readonly beganAt: number;
  /** Whether its length may be that of a window. That of an outage is not. */
  mayBeWindow: boolean;
  /** The latest wait that the server named. */
  namedWait: number | undefined;
  /** When calls began again. */
  resumedAt: number;
}

/**
 * Finds a limit that the server does not announce, from its refusals alone. It is one of three:
 * a rate, a number of calls at once, or a number of calls in a long window.
 */
export class UnannouncedLimit {
  private readonly log = new CallLog();
  private rate: LearnedRate | undefined;
  private concurrency: LearnedConcurrency | undefined;
  private window: LearnedWindow | undefined;
  private episode: Episode | undefined;
  private lastEpisodeAt = -Infinity;
  private lastRefusedRate = Infinity;
  /** When calls began again after the last long pause. */
  private windowBeganAt = -Infinity;
  /** How many calls the server took at once, the first time that it refused one more. */
  private firstConcurrency = 0;
  private concurrencyMistakes = 0;
  private windowMistakes = 0;
  private futileSlowdowns = 0;
  private toleratedUntil = 0;
  private inFlight = 0;

  /** The limit as it stands. The rate is in calls a second. */
  get status(): { rate?: number; concurrency?: number } {
    const { rate, window, concurrency } = this;
    if (concurrency) return { concurrency: concurrency.limit };
    if (window) return { rate: (window.size / window.length) * 1000 };
    return rate ? { rate: rate.rate * 1000 } : {};
  }

  /** Milliseconds between starts, if calls are being spaced. */
  get interval(): number | undefined {
    return this.rate && !this.window ? 1 / this.rate.rate : undefined;
  }

  /** The longest that it may keep calls waiting, in milliseconds. */
  get longestGap(): number {
    return this.window?.length ?? this.interval ?? 0;
  }

  /** Milliseconds until a known window should reset. 0 or less if there is none. */
  untilReset(time: number): number {
    return this.window ? this.windowBeganAt + this.window.length - time : 0;
  }

  getWait(time: number): Wait | undefined {
    const { window, concurrency, log } = this;
    if (window && !window.isUsedUp) return window.getWait(log, this.inFlight, time);
    if (!concurrency) return this.rate?.getWait(time);
    if (this.inFlight < concurrency.limit) return undefined;
    const stall = Math.max(MIN_STALL_MS, 4 * log.latency() || 0);
    return waitFor("learned-concurrency", log.startOfLatest(1) + stall - time);
  }

  start(ticket: Ticket, isProbe: boolean): void {
    this.inFlight++;
    this.log.add(ticket);
    if (this.episode && isProbe) this.episode.resumedAt = ticket.startedAt;
    if (this.window && !this.window.isUsedUp) this.window.start();
    else this.rate?.start(ticket.startedAt);
  }

  finish(): void {
    this.inFlight = Math.max(0, this.inFlight - 1);
  }

  accept(ticket: Ticket, time: number): void {
    if (this.episode) return;
    this.window?.accept();
    this.concurrency?.accept(this.inFlight, time);
    if (ticket.startedAt >= this.lastEpisodeAt) this.rate?.accept(ticket.startedAt, time);
  }

  /** Handles a refusal that needs no slowdown, and returns whether this is one. */
  absorb(namedWait: number | undefined, time: number): boolean {
    if (this.episode) return false;
    const isTolerated = time < this.toleratedUntil && namedWait === undefined;
    if (isTolerated && this.log.refusedShare(20) <= TOLERATED_SHARE) return true;
    this.toleratedUntil = 0;
    return this.concurrency?.stepBack(time) ?? false;
  }

  /** Notes a refusal. Nothing changes until `adjust`, when more is known. */
  refuse(ticket: Ticket, namedWait: number | undefined, mayBeWindow: boolean, time: number): void {
    this.episode ??= { refused: [], beganAt: time, mayBeWindow, namedWait, resumedAt: NaN };
    this.episode.refused.push(ticket);
    this.episode.namedWait = namedWait;
  }

  /** Slows down, once for all the refusals since the last call of this. */
  adjust(time: number): void {
    const { episode } = this;
    if (!episode) return;
    this.episode = undefined;
    episode.resumedAt ||= time;
    const hasSucceeded = this.log.counted(-Infinity, episode.beganAt).length > 0;
    if (hasSucceeded && !this.adoptWindow(episode)) this.adoptRateOrConcurrency(episode, time);
    this.lastEpisodeAt = episode.beganAt;
  }

  /** Returns whether the episode looks like the end of a long window. */
  private adoptWindow({ beganAt, resumedAt, mayBeWindow, namedWait }: Episode): boolean {
    const pause = resumedAt - beganAt;
    const isLong = pause >= Math.max(MIN_WINDOW_PAUSE_MS, 4 * (this.interval ?? 0));
    if (!mayBeWindow || !isLong) return false;
    const isPenalty = namedWait !== undefined && namedWait % PENALTY_STEP_MS === 0;
    const since = isPenalty ? beganAt - pause : resumedAt - (this.window?.length ?? Infinity) * 1.5;
    const calls = this.log.counted(Math.max(this.windowBeganAt, since), resumedAt);
    this.windowBeganAt = resumedAt;
    if (this.window && calls.length < this.window.size / 3) this.windowMistakes++;
    if (calls.length < MIN_WINDOW_CALLS || this.windowMistakes >= MAX_MISTAKES) return false;

    const length = isPenalty ? pause : resumedAt - calls[0]!.startedAt;
    // A penalty begins only when the window's calls have been sent, so that time is lost.
    const isCostly = isPenalty && beganAt - calls[0]!.startedAt > pause / 10;
    const trustedCalls = Math.max(CALLS_PER_TRY / 2, isCostly ? 3 * calls.length : 0);
    this.window = new LearnedWindow(calls.length, length, trustedCalls);
    this.rate = new LearnedRate(calls.length / length, Infinity, climbAfter(1, 0), -Infinity);
    this.concurrency = undefined;
    return true;
  }

  private adoptRateOrConcurrency(episode: Episode, time: number): void {
    const { log, concurrency, rate: previous } = this;
    const { refused, beganAt, resumedAt, namedWait } = episode;
    const wasPaced = previous !== undefined && (this.window?.isUsedUp ?? true);
    const accepted = log.counted(this.lastEpisodeAt, beganAt).length;
    // A bucket is empty at each refusal, so between two of them it has refilled at least this fast.
    const measured = accepted / (beganAt - this.lastEpisodeAt);
    const recent = Math.max(1, log.counted(beganAt - 1000, beganAt).length) / 1000;
    const climb = climbAfter(refused.length, resumedAt - beganAt);
    const others = Math.min(...refused.map((ticket) => log.inFlightAtStartOf(ticket)));
    if (concurrency && concurrency.acceptedCount < CALLS_PER_TRY) this.concurrencyMistakes++;
    this.concurrency = undefined;
    const hadWindow = this.window !== undefined;
    this.window = undefined;

    if (!wasPaced) {
      this.firstConcurrency = others;
      const rate = hadWindow && accepted < MIN_WINDOW_CALLS ? measured || recent : recent * 0.7;
      this.rate = new LearnedRate(Math.min(rate, recent), Infinity, climb, log.startOfLatest(1));
      return;
    }
    const refusedRate = previous.provenRate;
    let ceiling = Math.min(refusedRate, measured * 1.15);
    if (previous.isSlowStart) ceiling = Math.max(refusedRate * 1.15, measured);
    else if (accepted < MIN_WINDOW_CALLS) ceiling = Math.max(ceiling, refusedRate * 0.7);
    const start = previous.isSlowStart || accepted >= MIN_WINDOW_CALLS ? ceiling : measured;
    this.rate = new LearnedRate(start || ceiling / 2, ceiling, climb, log.startOfLatest(1));

    // A limit of concurrency is used where it promises no less than the rate.
    const limit = others - this.firstConcurrency === 1 ? this.firstConcurrency || 1 : others;
    if (limit / log.latency() >= ceiling * 0.85 && this.concurrencyMistakes < MAX_MISTAKES) {
      this.concurrency = new LearnedConcurrency(limit, climb, time);
      this.rate = undefined;
    }
    if (namedWait === undefined) this.checkForRelief(refusedRate, accepted, time);
  }

  /** A server that fails at random would otherwise be called ever more slowly. */
  private checkForRelief(refusedRate: number, accepted: number, time: number): void {
    if (refusedRate >= this.lastRefusedRate) this.futileSlowdowns = 0;
    else if (accepted > 1) this.futileSlowdowns++;
    this.lastRefusedRate = refusedRate;
    if (this.futileSlowdowns < MAX_FUTILE_SLOWDOWNS) return;
    this.toleratedUntil = time + TOLERANCE_MS;
    this.rate = undefined;
    this.concurrency = undefined;
    this.lastRefusedRate = Infinity;
  }
}

/** The more that a try to go faster has cost, the later the next one comes. */
function climbAfter(refusals: number, pause: number): Climb {
  return {
    calls: CALLS_PER_TRY * Math.min(refusals, 4),
    duration: Math.max(MIN_CLIMB_MS, CLIMB_PER_PAUSE * pause),
  };
}
