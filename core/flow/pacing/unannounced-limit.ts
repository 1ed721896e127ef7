import { CallLog, MAX_AGE_MS } from "./call-log";
import { LearnedConcurrency } from "./learned-concurrency";
import { LearnedRate, type Climb } from "./learned-rate";
import { LearnedWindow } from "./learned-window";
import type { LimitSnapshot } from "./limit-snapshot";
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
/** A call that starts later than this after a pause was not waiting for it. */
const MAX_RESUME_DELAY_MS = 500;
/** A wait that is a multiple of this is taken for a fixed penalty, not for the rest of a window. */
const PENALTY_STEP_MS = 30_000;
/** A kind of limit that has proved wrong this often is not tried again. */
const MAX_MISTAKES = 2;
/** If this many slowdowns in a row bring no relief, the refusals are not caused by the pace. */
const MAX_FUTILE_SLOWDOWNS = 5;
/** A ceiling above this share of the last one has held. */
const SAME_CEILING = 0.97;
/** Such refusals are then ignored, while they stay under this share. */
const TOLERATED_SHARE = 0.4;
/** Two ceilings that differ by less than this share confirm each other. */
const CONFIRMING_DIFFERENCE = 0.2;
/** A second with fewer calls than this may have been cut short by a small burst. Per millisecond. */
const MIN_TELLING_RATE = 0.03;
const MIN_MEASURE_MS = 1000;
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
  /** When the last few episodes began, latest first. */
  private episodeTimes: number[] = [];
  /** How many calls the server took in a row, when they were not spaced. */
  private burst = 0;
  /** When calls began again after the last long pause. */
  private windowBeganAt = -Infinity;
  /** How many other calls were in flight at the last refusal. */
  private lastInFlight = 0;
  private concurrencyMistakes = 0;
  private windowMistakes = 0;
  private futileSlowdowns = 0;
  private rateBeforeSlowdowns = 0;
  private isTolerating = false;
  private hasToleranceFailed = false;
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
    return this.rate && !this.window && !this.concurrency ? 1 / this.rate.rate : undefined;
  }

  /** The longest that it may keep calls waiting, in milliseconds. */
  get longestGap(): number {
    return this.window?.length ?? this.interval ?? 0;
  }

  /** Milliseconds until a known window should reset. 0 or less if there is none. */
  untilReset(time: number): number {
    return this.window ? this.windowBeganAt + this.window.length - time : 0;
  }

  /** How many calls the server has taken from `time` on. */
  countSince(time: number): number {
    return this.log.counted(time).length;
  }

  /** Climbs quickly toward `ceiling`, in calls a millisecond, if the learned rate is below it. */
  raiseCeiling(ceiling: number): void {
    const { rate, log } = this;
    if (!rate || this.window || rate.ceiling >= ceiling) return;
    this.rate = new LearnedRate(rate.rate, ceiling, climbAfter(1, 0), log.startOfLatest(1), true);
  }

  getWait(time: number): Wait | undefined {
    const { window, concurrency, log } = this;
    if (window && !window.isUsedUp) return window.getWait(log, this.inFlight, time);
    if (!concurrency) return this.rate?.getWait(time);
    if (this.inFlight < concurrency.limit) return undefined;
    const stall = Math.max(MIN_STALL_MS, 4 * log.latency() || 0);
    return waitFor("learned-concurrency", log.startOfLatest(1) + stall - time);
  }

  /** The first call after a pause starts at `time`. */
  resume(pausedUntil: number, time: number): void {
    const { episode } = this;
    if (!episode) return;
    const isLate = time - pausedUntil > MAX_RESUME_DELAY_MS;
    episode.resumedAt = isLate ? pausedUntil : time;
    // Time without a call to send, or without a slot for it, is not the server's doing.
    if (isLate && (episode.namedWait ?? 0) < MIN_WINDOW_PAUSE_MS) episode.mayBeWindow = false;
  }

  start(ticket: Ticket): void {
    this.inFlight++;
    this.log.add(ticket);
    if (this.window && !this.window.isUsedUp) this.window.start();
    else if (!this.concurrency) this.rate?.start(ticket.startedAt);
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
    const isTolerated = this.isTolerating && namedWait === undefined;
    if (isTolerated && this.log.refusedShare(20) <= TOLERATED_SHARE) return true;
    this.hasToleranceFailed ||= this.isTolerating;
    this.isTolerating = false;
    const isBrief = namedWait !== undefined && namedWait < MIN_WINDOW_PAUSE_MS;
    if (isBrief && this.window?.excuseEarlyStart()) return true;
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
    episode.resumedAt ||= episode.beganAt;
    const hasSucceeded = this.log.counted(-Infinity, episode.beganAt).length > 0;
    if (hasSucceeded && !this.adoptWindow(episode)) this.adoptRateOrConcurrency(episode, time);
    this.episodeTimes = [episode.beganAt, ...this.episodeTimes.slice(0, 3)];
  }

  /** The limit for another process to `adopt`, unless refusals are about to change it. */
  snapshot(): LimitSnapshot | undefined {
    if (this.episode) return undefined;
    return {
      rate: this.rate?.snapshot(),
      concurrency: this.concurrency?.snapshot(),
      window: this.window?.snapshot(),
    };
  }

  adopt({ rate, concurrency, window }: LimitSnapshot, time: number): void {
    this.rate =
      rate && (this.rate ?? new LearnedRate(rate.rate, rate.ceiling, rate.climb, 0, true));
    if (rate) this.rate!.adopt(rate, this.log.startOfLatest(1));
    this.concurrency =
      concurrency &&
      (this.concurrency ??
        new LearnedConcurrency(concurrency.provenLimit, concurrency.climb, time));
    if (concurrency) this.concurrency!.adopt(concurrency, time);
    this.window = window && LearnedWindow.from(window);
  }

  private get lastEpisodeAt(): number {
    return this.episodeTimes[0] ?? -Infinity;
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
    this.rate = new LearnedRate(
      calls.length / length,
      Infinity,
      climbAfter(1, 0),
      -Infinity,
      false,
    );
    this.concurrency = undefined;
    return true;
  }

  private adoptRateOrConcurrency(episode: Episode, time: number): void {
    const { refused, namedWait = 0 } = episode;
    const climb = climbAfter(refused.length, namedWait);
    const inFlight = Math.min(...refused.map((ticket) => this.log.inFlightAtStartOf(ticket)));
    const { concurrency, lastInFlight } = this;
    this.lastInFlight = inFlight;
    this.concurrency = concurrency?.lowerTo(inFlight, time);
    if (this.concurrency) return;
    if (concurrency) this.concurrencyMistakes++;

    const wasPaced = !concurrency && this.rate?.wasBinding && (this.window?.isUsedUp ?? true);
    const ceiling = wasPaced
      ? this.measureCeiling(episode)
      : this.guessCeiling(episode, !!concurrency);
    const previous = this.rate?.ceiling ?? Infinity;
    const isConfirmed = !wasPaced || Math.abs(ceiling / previous - 1) < CONFIRMING_DIFFERENCE;
    const start = ceiling < Infinity ? ceiling : this.recentRate(episode) * 0.7;
    this.rate = new LearnedRate(
      start,
      ceiling,
      isConfirmed ? climb : searchAfter(namedWait),
      this.log.startOfLatest(1),
      isConfirmed,
    );
    this.window = undefined;
    if (!wasPaced) return;

    // Both refusals came with as many calls in flight as the server has ever taken. One more may
    // seem to be in flight, while its response is on the way.
    const peak = this.log.peakInFlight(this.lastEpisodeAt);
    const isSameLevel = inFlight >= lastInFlight && peak <= Math.min(inFlight, lastInFlight + 1);
    const isFirstTest =
      previous === Infinity && inFlight >= lastInFlight && peak <= lastInFlight + 1;
    const isAsFast = lastInFlight / this.log.latency() >= ceiling * 0.85;
    if ((isSameLevel || isFirstTest) && isAsFast && this.concurrencyMistakes < MAX_MISTAKES) {
      this.concurrency = new LearnedConcurrency(lastInFlight, climb, time);
    }
    if (!namedWait) this.checkForRelief(episode, ceiling, previous);
  }

  /** The rate of the second before an episode. */
  private recentRate({ beganAt }: Episode): number {
    return Math.max(1, this.log.counted(beganAt - 1000, beganAt).length) / 1000;
  }

  /** A bucket is empty at each refusal, so between two of them it has refilled at least this fast. */
  private rateSinceLastEpisode({ beganAt }: Episode): number {
    // A shorter time may lie wholly in the spent part of a one-second window.
    const isLongEnough = (time: number): boolean => beganAt - time >= MIN_MEASURE_MS;
    const since = this.episodeTimes.find(isLongEnough) ?? this.episodeTimes.at(-1) ?? -Infinity;
    return (this.log.counted(since, beganAt).length + 0.5) / Math.min(beganAt - since, MAX_AGE_MS);
  }

  /** The ceiling after calls that were not spaced, or `Infinity` if they tell too little. */
  private guessCeiling(episode: Episode, hadConcurrency: boolean): number {
    const recent = this.recentRate(episode);
    const accepted = this.log.counted(this.lastEpisodeAt, episode.beganAt).length;
    if (hadConcurrency) return Math.min(recent, this.rate!.ceiling);
    if (this.window && accepted < this.window.size / 3) return this.rateSinceLastEpisode(episode);
    this.burst = this.log.lastRun(episode.beganAt);
    return recent >= MIN_TELLING_RATE ? recent : Infinity;
  }

  /** The ceiling after calls that were spaced: the fastest that the server is known to refill. */
  private measureCeiling(episode: Episode): number {
    const { beganAt } = episode;
    const calls = this.log.counted(this.lastEpisodeAt, beganAt);
    let refillRate = this.rateSinceLastEpisode(episode);
    // What the latest calls took beyond a whole burst must have been refilled in their time.
    calls.forEach(({ startedAt }, index) => {
      const refilled = calls.length - index - this.burst;
      refillRate = Math.max(refillRate, refilled / (beganAt - startedAt));
    });
    const refusedRate = this.rate!.provenRate;
    // A bucket that was full for a while has refilled less than it can.
    const mayHaveOverflowed = this.burst <= 3 || calls.length >= this.burst * 0.8;
    return Math.min(
      this.rate!.rate,
      Math.max(refillRate * 1.05, mayHaveOverflowed ? refusedRate * 0.4 : 0),
    );
  }

  /** A server that fails at random would otherwise be called ever more slowly. */
  private checkForRelief({ beganAt }: Episode, ceiling: number, previous: number): void {
    const accepted = this.log.counted(this.lastEpisodeAt, beganAt).length;
    if (ceiling >= this.rateBeforeSlowdowns || accepted >= 2 * CALLS_PER_TRY) {
      this.rateBeforeSlowdowns = ceiling;
      this.futileSlowdowns = 0;
    } else if (ceiling > previous * SAME_CEILING) {
      this.futileSlowdowns = Math.max(0, this.futileSlowdowns - 1);
    } else if (accepted > 1) {
      this.futileSlowdowns++;
    }
    const isFutile =
      this.futileSlowdowns >= MAX_FUTILE_SLOWDOWNS && ceiling < this.rateBeforeSlowdowns / 2;
    if (!isFutile || this.hasToleranceFailed) return;
    this.isTolerating = true;
    this.rate = undefined;
    this.concurrency = undefined;
  }
}

/** The more that a try to go faster has cost, the later the next one comes. */
function climbAfter(refusals: number, pause: number): Climb {
  return {
    calls: CALLS_PER_TRY * Math.min(refusals, 4),
    duration: Math.max(MIN_CLIMB_MS, CLIMB_PER_PAUSE * pause),
  };
}

/** The climb from a ceiling that may well be too low. */
function searchAfter(pause: number): Climb {
  return { calls: CALLS_PER_TRY / 2, duration: Math.max(MIN_CLIMB_MS, 2 * pause) };
}
