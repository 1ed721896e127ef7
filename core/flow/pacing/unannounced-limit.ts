import { CallLog } from "./call-log";
import { CeilingEstimate } from "./ceiling-estimate";
import { LearnedConcurrency } from "./learned-concurrency";
import { LearnedRate, type Climb } from "./learned-rate";
import { LearnedWindow } from "./learned-window";
import type { LimitSnapshot } from "./limit-snapshot";
import { RandomRefusals } from "./random-refusals";
import type { Ticket } from "./ticket";
import type { Wait } from "./wait";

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
/** Up to this many 503s at once, after this many successes, are more likely chance than a limit. */
const LONE_REFUSALS = 2;
const MIN_CALLS_BEFORE_CHANCE = 10;
/** Over how many calls the share of refusals is taken. */
const SHARE_SAMPLES = 40;
/** Refusals that survive several slowdowns are taken to be at least this share. */
const MIN_FUTILE_SHARE = 0.2;
const TRIAL_SPEEDUP = 3;
/** The least rate to begin with, if a pause of about a second was enough. */
const MIN_START_RATE = 0.0014;
/** Two ceilings that differ by less than this share confirm each other. */
const CONFIRMING_DIFFERENCE = 0.2;
/** 503s that imply a rate below this, in calls a millisecond, more likely come from a failing server. */
const MIN_LIKELY_RATE = 0.0006;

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
  readonly #log = new CallLog();
  #rate: LearnedRate | undefined;
  #concurrency: LearnedConcurrency | undefined;
  #window: LearnedWindow | undefined;
  #episode: Episode | undefined;
  readonly #estimate = new CeilingEstimate(this.#log);
  /** When calls began again after the last long pause. */
  #windowBeganAt = -Infinity;
  /** How many other calls were in flight at the last refusal. */
  #lastInFlight = 0;
  #concurrencyMistakes = 0;
  /** It falls with each trial, so that a limit that is really so low is left in peace. */
  #leastLikelyRate = MIN_LIKELY_RATE;
  #windowMistakes = 0;
  #hasPausedLong = false;
  readonly #random = new RandomRefusals();
  #rateBeforeTrial: LearnedRate | undefined;
  /** The refusals that it last slowed down for. */
  #lastRefused: readonly Ticket[] = [];
  #inFlight = 0;

  /** The limit as it stands. The rate is in calls a second. */
  get status(): { rate?: number; concurrency?: number } {
    const rate = this.#rate;
    const window = this.#window;
    const concurrency = this.#concurrency;
    if (concurrency) return { concurrency: concurrency.limit };
    if (window) return { rate: (window.size / window.length) * 1000 };
    return rate ? { rate: rate.rate * 1000 } : {};
  }

  /** Milliseconds between starts, if calls are being spaced. */
  get interval(): number | undefined {
    return this.#rate && !this.#window && !this.#concurrency ? 1 / this.#rate.rate : undefined;
  }

  /** The longest that it may keep calls waiting, in milliseconds. */
  get longestGap(): number {
    return this.#window?.length ?? this.interval ?? 0;
  }

  /** Milliseconds until a known window may reset, or with `isCertain` must. 0 or less if there is none. */
  untilReset(time: number, isCertain: boolean): number {
    const window = this.#window;
    return window
      ? this.#windowBeganAt + (isCertain ? window.length : window.lengthToTry) - time
      : 0;
  }

  /** Whether it last slowed down for nothing but calls that were themselves at fault. */
  get isUnfounded(): boolean {
    return !this.#episode && this.#lastRefused.length > 0 && this.#lastRefused.every(isOwnFault);
  }

  /** How many calls the server has taken from `time` on. */
  countSince(time: number): number {
    return this.#log.counted(time).length;
  }

  /** Climbs quickly toward `ceiling`, in calls a millisecond, if the learned rate is below it. */
  raiseCeiling(ceiling: number): void {
    const rate = this.#rate;
    const log = this.#log;
    if (!rate || this.#window || rate.ceiling >= ceiling) return;
    this.#rate = new LearnedRate(rate.rate, ceiling, climbAfter(1, 0), log.startOfLatest(1), true);
  }

  getWait(time: number): Wait | undefined {
    const window = this.#window;
    const concurrency = this.#concurrency;
    const log = this.#log;
    if (window && !window.isUsedUp) return window.getWait(log, this.#inFlight, time);
    if (!concurrency) return this.#rate?.getWait(time);
    return concurrency.getWait(log, this.#inFlight, time);
  }

  /** The first call after a pause starts at `time`. */
  resume(pausedUntil: number, time: number): void {
    const episode = this.#episode;
    if (!episode) return;
    const isLate = time - pausedUntil > MAX_RESUME_DELAY_MS;
    episode.resumedAt = isLate ? pausedUntil : time;
    // Time without a call to send, or without a slot for it, is not the server's doing.
    if (isLate && (episode.namedWait ?? 0) < MIN_WINDOW_PAUSE_MS) episode.mayBeWindow = false;
  }

  start(ticket: Ticket): void {
    this.#inFlight++;
    this.#log.add(ticket);
    if (this.#window && !this.#window.isUsedUp) this.#window.start();
    else if (!this.#concurrency) this.#rate?.start(ticket.startedAt);
  }

  finish(): void {
    this.#inFlight = Math.max(0, this.#inFlight - 1);
  }

  accept(ticket: Ticket, time: number): void {
    if (this.#episode) return;
    this.#random.accept();
    if (this.#rateBeforeTrial && this.#random.isConfirmed) {
      this.#rate = undefined;
      this.#rateBeforeTrial = undefined;
      this.#leastLikelyRate = MIN_LIKELY_RATE;
    }
    this.#window?.accept();
    this.#concurrency?.accept(this.#inFlight, time);
    if (ticket.startedAt >= this.#estimate.lastRefusalAt)
      this.#rate?.accept(ticket.startedAt, time);
  }

  /** Handles a refusal that needs no slowdown, and returns whether this is one. */
  absorb(namedWait: number | undefined, time: number): boolean {
    if (this.#episode) return false;
    if (this.#random.excuse(namedWait !== undefined)) return true;
    this.#rate = this.#rateBeforeTrial ?? this.#rate;
    this.#rateBeforeTrial = undefined;
    const isBrief = namedWait !== undefined && namedWait < MIN_WINDOW_PAUSE_MS;
    if (isBrief && this.#window?.excuseEarlyStart()) return true;
    return this.#concurrency?.stepBack(time) ?? false;
  }

  /** Notes a refusal. Nothing changes until `adjust`, when more is known. */
  refuse(ticket: Ticket, namedWait: number | undefined, mayBeWindow: boolean, time: number): void {
    this.#episode ??= { refused: [], beganAt: time, mayBeWindow, namedWait, resumedAt: NaN };
    this.#episode.refused.push(ticket);
    this.#episode.namedWait = namedWait;
  }

  /**
   * Slows down, once for all the refusals since the last call of this.
   * @param provenConcurrency Set if the end of a call has made room for the next.
   */
  adjust(time: number, provenConcurrency: number | undefined): void {
    const episode = this.#episode;
    if (!episode) return;
    this.#episode = undefined;
    if (episode.refused.every(isOwnFault)) return;
    episode.resumedAt ||= episode.beganAt;
    const acceptedCount = this.#log.counted(-Infinity, episode.beganAt).length;
    this.#lastRefused = episode.refused;
    if (provenConcurrency) this.#adoptConcurrency(provenConcurrency, episode, time);
    else if (this.#isChance(episode, acceptedCount))
      this.#random.tolerate(this.#log.refusedShare(SHARE_SAMPLES));
    else if (acceptedCount && !this.#adoptWindow(episode))
      this.#adoptRateOrConcurrency(episode, time);
    this.#estimate.recordRefusal(episode.beganAt);
  }

  /** The limit for another process to `adopt`, unless refusals are about to change it. */
  snapshot(): LimitSnapshot | undefined {
    if (this.#episode) return undefined;
    return {
      rate: this.#rate?.snapshot(),
      concurrency: this.#concurrency?.snapshot(),
      window: this.#window?.snapshot(),
    };
  }

  adopt({ rate, concurrency, window }: LimitSnapshot, time: number): void {
    this.#rate =
      rate && (this.#rate ?? new LearnedRate(rate.rate, rate.ceiling, rate.climb, 0, true));
    if (rate) this.#rate!.adopt(rate, this.#log.startOfLatest(1));
    this.#concurrency =
      concurrency &&
      (this.#concurrency ??
        new LearnedConcurrency(concurrency.provenLimit, concurrency.climb, time));
    if (concurrency) this.#concurrency!.adopt(concurrency, time);
    this.#window = window && LearnedWindow.from(window);
  }

  /** Returns whether the episode looks like the end of a long window. */
  #adoptWindow(episode: Episode): boolean {
    const { beganAt, resumedAt, mayBeWindow, namedWait, refused } = episode;
    const pause = resumedAt - beganAt;
    const shortest = Math.min(MIN_WINDOW_PAUSE_MS, (this.#window?.length ?? Infinity) / 3);
    const isLong = pause >= Math.max(shortest, 4 * (this.interval ?? 0));
    if (!mayBeWindow || !isLong) return false;
    const isPenalty = namedWait !== undefined && namedWait % PENALTY_STEP_MS === 0;
    const since = isPenalty
      ? beganAt - pause
      : resumedAt - (this.#window?.length ?? Infinity) * 1.5;
    const calls = this.#log.counted(Math.max(this.#windowBeganAt, since), resumedAt);
    this.#windowBeganAt = resumedAt;
    if (this.#window && calls.length < this.#window.size / 3) this.#windowMistakes++;
    if (calls.length < MIN_WINDOW_CALLS || this.#windowMistakes >= MAX_MISTAKES) return false;

    // An app that calls now and then is not held to a window after a single long wait.
    const hasRested = this.#log.lastRun(beganAt) < calls.length / 2;
    const isFirstLongPause = !this.#hasPausedLong;
    this.#hasPausedLong = true;
    if (isFirstLongPause && hasRested && namedWait && !this.#rate) return true;

    const length = isPenalty ? pause : resumedAt - calls[0]!.startedAt;
    // A penalty begins only when the window's calls have been sent, so that time is lost.
    const isCostly = isPenalty && beganAt - calls[0]!.startedAt > pause / 10;
    const isSingleLongPause = !this.#window && pause >= PENALTY_STEP_MS;
    const trustedCalls = Math.max(
      isSingleLongPause ? 1 : CALLS_PER_TRY / 2,
      isCostly ? 3 * calls.length : 0,
    );
    // An older bound fades, in case it came from a call that was refused for another reason.
    const earlierMinLength = (this.#window?.minLength ?? 0) * 0.9;
    const refusedAfter = refused.at(-1)!.startedAt - calls[0]!.startedAt;
    const minLength = namedWait ? length : Math.max(refusedAfter, earlierMinLength);
    this.#window = new LearnedWindow(calls.length, length, trustedCalls, minLength);
    this.#rate = new LearnedRate(
      calls.length / length,
      Infinity,
      climbAfter(1, 0),
      -Infinity,
      false,
    );
    this.#concurrency = undefined;
    return true;
  }

  #adoptConcurrency(limit: number, { namedWait = 0 }: Episode, time: number): void {
    const climb = climbAfter(1, namedWait);
    this.#concurrency = new LearnedConcurrency(limit, climb, time);
    this.#rate = new LearnedRate(
      limit / (this.#log.latency() || 1000),
      Infinity,
      climb,
      time,
      false,
    );
    this.#window = undefined;
    this.#lastInFlight = limit;
  }

  #adoptRateOrConcurrency(episode: Episode, time: number): void {
    const { refused, namedWait = 0, beganAt } = episode;
    const concurrency = this.#concurrency;
    const lastInFlight = this.#lastInFlight;
    const estimate = this.#estimate;
    const log = this.#log;
    const climb = climbAfter(refused.length, namedWait);
    const inFlight = Math.min(...refused.map((ticket) => log.inFlightAtStartOf(ticket)));
    this.#lastInFlight = inFlight;
    this.#concurrency = concurrency?.lowerTo(inFlight, time);
    if (this.#concurrency) return;
    if (concurrency) this.#concurrencyMistakes++;

    const wasPaced = !concurrency && this.#rate?.wasBinding && (this.#window?.isUsedUp ?? true);
    const previous = this.#rate?.ceiling ?? Infinity;
    const ceiling = wasPaced
      ? estimate.afterPacing(this.#rate!, beganAt)
      : this.#guessCeiling(beganAt, !!concurrency);
    this.#window = undefined;
    const isConfirmed = !wasPaced || Math.abs(ceiling / previous - 1) < CONFIRMING_DIFFERENCE;
    const least = episode.resumedAt - beganAt < 1500 ? MIN_START_RATE : 0;
    const start =
      ceiling < Infinity ? ceiling : Math.max(least, estimate.recentRate(beganAt) * 0.7);
    const nextClimb = isConfirmed ? climb : searchAfter(namedWait);
    this.#rate = new LearnedRate(start, ceiling, nextClimb, log.startOfLatest(1), isConfirmed);
    if (this.#hasBeenFutile(episode, ceiling, previous)) return this.#startTrial(this.#rate);
    if (!wasPaced || this.#concurrencyMistakes >= MAX_MISTAKES) return;

    // Both refusals came with as many calls in flight as the server has ever taken. One more may
    // seem to be in flight, while its response is on the way.
    const peak = log.peakInFlight(estimate.lastRefusalAt);
    const mostExpected = Math.min(previous === Infinity ? Infinity : inFlight, lastInFlight + 1);
    const isSameLevel = inFlight >= lastInFlight && peak <= mostExpected;
    const isAsFast = lastInFlight / log.latency() >= ceiling * 0.85;
    // A rate with no burst also takes just one of the first calls, so that needs a second sign.
    const isDoubtful = lastInFlight === 1 && previous === Infinity;
    if (!isSameLevel || !isAsFast || isDoubtful) return;
    this.#concurrency = new LearnedConcurrency(lastInFlight, climb, time);
  }

  /** The ceiling after calls that kept to no rate. */
  #guessCeiling(time: number, hadConcurrency: boolean): number {
    const estimate = this.#estimate;
    const window = this.#window;
    if (hadConcurrency) return Math.min(estimate.recentRate(time), this.#rate!.ceiling);
    const wasNoWindow = window && estimate.countAccepted(time) < window.size / 3;
    return wasNoWindow ? estimate.rateSinceLastRefusal(time) : estimate.afterBurst(time);
  }

  /** Whether slowing down, now from the ceiling `previous`, seems not to help. */
  #hasBeenFutile(episode: Episode, ceiling: number, previous: number): boolean {
    if (episode.namedWait) return false;
    if (!episode.mayBeWindow && ceiling < this.#leastLikelyRate) {
      this.#leastLikelyRate = ceiling / 1.5;
      return true;
    }
    const accepted = this.#estimate.countAccepted(episode.beganAt);
    return previous < Infinity && this.#random.isFutile(ceiling, previous, accepted);
  }

  /** Whether an episode was a 503 or two amid calls that ran at full speed. */
  #isChance({ refused, mayBeWindow, namedWait }: Episode, acceptedCount: number): boolean {
    const isLone = refused.length <= LONE_REFUSALS && acceptedCount >= MIN_CALLS_BEFORE_CHANCE;
    const isBare503 = !mayBeWindow && namedWait === undefined;
    return isLone && isBare503 && !this.#rate && this.#random.isLikely;
  }

  /** Speeds up despite refusals, to see whether their share stays the same. */
  #startTrial(rate: LearnedRate): void {
    this.#random.tolerate(Math.max(MIN_FUTILE_SHARE, this.#log.refusedShare(SHARE_SAMPLES)));
    this.#rateBeforeTrial = rate;
    this.#rate = new LearnedRate(
      rate.rate * TRIAL_SPEEDUP,
      Infinity,
      climbAfter(1, 0),
      -Infinity,
      false,
    );
  }
}

function isOwnFault(ticket: Ticket): boolean {
  return ticket.isOwnFault;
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
