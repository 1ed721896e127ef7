import { now } from "../../platform/time";
import { readLimits, readPause } from "./limit-headers";
import { LearnedQuota } from "./quota";

/** Milliseconds between probes, of the pause after a bare 429, and that a first call goes alone. */
const BEAT = 1000;
const FAILURES_BEFORE_HOLD = 5;
const LONGEST_HOLD = 30_000;
const MOST_QUOTAS = 8;
/** Milliseconds of silence after which what was learned may be forgotten. */
const MEMORY = 60_000;

/** One call in flight. */
export interface Ticket {
  readonly serial: number;
  readonly cost: number;
}

/** How a call that reached the network ended. */
export interface Outcome {
  /** 0 when there was no response. */
  readonly status: number;
  /** The response's, if there was one. */
  readonly headers?: Headers;
  /** Whether it points to an overloaded server; `undefined` when it tells nothing, as an abort. */
  readonly isOverload?: boolean;
}

/** What a server has said about its limits, and what is holding calls back. */
export interface Pace {
  /** The size of the quota with least left, if the server has named it. */
  readonly limit?: number;
  /** What is left of that quota. */
  readonly remaining?: number;
  /** When that quota renews, in epoch milliseconds. */
  readonly resetAt?: number;
  /** The end of a pause that the server asked for, in epoch milliseconds. */
  readonly pausedUntil?: number;
  /** Whether calls are held because of an outage. */
  readonly held: boolean;
}

/** A server counts every request, however light its caller thinks it. */
const costOf = (weight: number): number => Math.max(1, weight);

/** Paces calls by what their responses say: quotas, pauses and outages. */
export class Pacer {
  /** After `wait`: whether the server named that wait, and no call in flight can shorten it. */
  isFirm = false;
  /** Tasks that are queued or running under it. */
  users = 0;
  private readonly quotas: LearnedQuota[] = [];
  private started = 0;
  private inFlight = 0;
  private lastStart = -Infinity;
  private pausedUntil = 0;
  private failures = 0;
  private heldUntil = 0;
  private probedAt = 0;
  /** Responses given to `learn`, less the tasks that have ended. */
  private balance = 0;

  /** @param isUntried Whether the first call goes alone. */
  constructor(private isUntried: boolean) {}

  /** Milliseconds until a call of `weight` may start. An answer may shorten it. */
  wait(weight: number, time: number): number {
    const alone = this.inFlight ? this.lastStart + BEAT - time : 0;
    let named = this.pausedUntil - time;
    let wait = 0;
    if (this.isUntried && this.inFlight) {
      wait = alone;
      this.isUntried = alone > 0;
    }
    if (time < this.heldUntil) wait = Math.min(this.probedAt + BEAT, this.heldUntil) - time;
    for (const quota of this.quotas) {
      this.advance(quota, time);
      const cost = costOf(weight);
      const withOthers = quota.wait(cost, this.inFlight, time);
      wait = Math.max(wait, isNaN(withOthers) ? alone : withOthers);
      named = Math.max(named, quota.wait(cost, 0, time) || 0);
    }
    this.isFirm = named > 0 && named >= wait;
    return Math.ceil(Math.max(0, wait, named));
  }

  /** Counts a call as in flight. */
  start(weight: number, time: number): void {
    this.started++;
    this.inFlight += costOf(weight);
    this.lastStart = this.probedAt = time;
  }

  /** Like `start`, for a call whose own outcome will be given to `answer`. */
  issue(weight: number, time: number): Ticket {
    this.start(weight, time);
    return { serial: this.started, cost: costOf(weight) };
  }

  /** Ends the call of `ticket`. Without an `outcome`, it never reached the network. */
  answer(ticket: Ticket, outcome: Outcome | undefined): void {
    this.land(ticket.cost);
    if (!outcome) return;
    this.read(outcome, ticket.cost, ticket.serial, now());
    if (outcome.isOverload === undefined) return;
    this.isUntried = false;
    if (!outcome.isOverload) this.failures = this.heldUntil = 0;
    else this.countFailure();
  }

  /** Counts an overload failure towards a hold. */
  countFailure(): void {
    // Only a success resets the count, so an outage that outlasts its hold is not held again.
    if (++this.failures !== FAILURES_BEFORE_HOLD) return;
    this.probedAt = now();
    this.heldUntil = this.probedAt + LONGEST_HOLD;
  }

  /** Takes in a response without knowing which call it answers. */
  learn(status: number, headers: Headers): void {
    this.balance = Math.min(this.balance + 1, this.inFlight);
    this.read({ status, headers }, 0, undefined, now());
  }

  /** Ends a call begun with `start`. Until its response is learned, it counts as used. */
  finish(weight: number): void {
    const cost = costOf(weight);
    this.land(cost);
    if (this.balance-- > 0) return;
    this.forgetOverdrawn(0);
    for (const quota of this.quotas) quota.charge(cost);
  }

  /** Whether forgetting it loses nothing that still holds calls back. */
  get isSpent(): boolean {
    const time = now();
    const until = Math.max(this.lastStart + MEMORY, this.pausedUntil, this.heldUntil);
    const isBinding = (quota: LearnedQuota): boolean => quota.remaining < 1 && quota.resetAt > time;
    return !this.users && until <= time && !this.quotas.some(isBinding);
  }

  get pace(): Pace {
    const time = now();
    const toEpoch = (moment = NaN): number | undefined =>
      moment > time ? Math.round(Date.now() + moment - time) : undefined;
    const [least] = [...this.quotas].sort((one, other) => one.remaining - other.remaining);
    return {
      limit: least?.limit || undefined,
      remaining: least && Math.max(0, Math.floor(least.remaining)),
      resetAt: toEpoch(least?.resetAt),
      pausedUntil: toEpoch(this.pausedUntil),
      held: time < this.heldUntil,
    };
  }

  /** A quota that is no longer named, past the first `named`, must not hold calls back for ever. */
  private forgetOverdrawn(named: number): void {
    const { quotas } = this;
    while (quotas.length > named && quotas.at(-1)!.isExhaustedBlindly) quotas.pop();
  }

  private land(cost: number): void {
    this.inFlight -= cost;
    // Every cost is at least 1, so less than that is rounding.
    if (this.inFlight < 0.5) this.inFlight = 0;
  }

  private advance(quota: LearnedQuota, time: number): void {
    if (quota.advance(time, this.started)) this.balance = Math.max(0, this.balance);
  }

  private read(outcome: Outcome, cost: number, serial: number | undefined, time: number): void {
    const { status, headers } = outcome;
    const { quotas } = this;
    const readings = headers ? readLimits(headers).slice(0, MOST_QUOTAS) : [];
    const named = headers && [403, 429, 503].includes(status) ? readPause(headers) : undefined;
    const pause = named ?? (status === 429 ? BEAT : undefined);
    while (quotas.length < readings.length) quotas.push(new LearnedQuota());
    quotas.forEach((quota, index) => {
      this.advance(quota, time);
      if (status === 429) quota.doubt(serial ?? this.started);
      const reading = readings[index];
      if (reading) quota.read(reading, cost, serial, this.started, time);
      else quota.remaining -= cost;
      if (named !== undefined) quota.renewAt(time + named);
    });
    if (status >= 200 && status < 300) this.forgetOverdrawn(readings.length);
    if (pause !== undefined) this.pausedUntil = Math.max(this.pausedUntil, time + pause);
  }
}
