import { now } from "../../platform/time";
import { readLimits, readPause } from "./limit-headers";
import { LearnedQuota } from "./quota";

/** While the limits are unknown or the server is down, one call is let through this often. */
const PROBE_INTERVAL_MS = 1000;
/** The pause after a 429 that does not say how long to wait. */
const DEFAULT_PAUSE_MS = 1000;
/** This many overload failures in a row count as an outage. */
const OUTAGE_THRESHOLD = 5;
/** How long an outage may hold calls back. */
const MAX_HOLD_MS = 30_000;
const MAX_QUOTAS = 8;
/** After this long without a call, what was learned may be evicted. */
const IDLE_TIMEOUT_MS = 60_000;
/** The statuses with which servers ask for a pause. */
const PAUSE_STATUSES = [403, 429, 503];

/** Identifies one call in flight, so that its response can be matched to it. */
export interface Ticket {
  /** 1 for the pacer's first call, 2 for its second, and so on. */
  readonly sequence: number;
  readonly cost: number;
}

/** How a call that reached the network ended. */
export interface CallOutcome {
  /** 0 when there was no response. */
  readonly status: number;
  /** The response's headers, if there was a response. */
  readonly headers?: Headers;
  /** Whether it points to an overloaded server. `undefined` if it says nothing, as for an abort. */
  readonly isOverload?: boolean;
}

/** What a server has said about its limits, and what is holding calls back. */
export interface PacerStatus {
  /** The size of the quota with the least remaining, if the server has sent it. */
  readonly limit?: number;
  /** What remains of that quota. */
  readonly remaining?: number;
  /** When that quota resets, in epoch milliseconds. */
  readonly resetAt?: number;
  /** The end of a pause that the server asked for, in epoch milliseconds. */
  readonly pausedUntil?: number;
  /** Whether calls are held because of an outage. */
  readonly held: boolean;
}

/** A server counts every request, even one with a weight below 1. */
const costOf = (weight: number): number => Math.max(1, weight);

/**
 * Delays calls according to what responses say: quotas, requested pauses and outages.
 *
 * Use `startTracked` and `finishTracked` when each response can be matched to its call. Otherwise,
 * as for `limiter.learn`, use `start`, `learn` and `finish`.
 */
export class Pacer {
  /** Set by `getWait`: the server asked for that wait, and no call in flight can shorten it. */
  isWaitCertain = false;
  /** How many queued or running tasks use this pacer. */
  taskCount = 0;
  private readonly quotas: LearnedQuota[] = [];
  private startedCount = 0;
  private inFlightCost = 0;
  private lastStartAt = -Infinity;
  private pausedUntil = 0;
  private consecutiveFailures = 0;
  private heldUntil = 0;
  private lastProbeAt = 0;
  /** The calls of `learn` minus the calls of `finish`. Negative while responses are outstanding. */
  private unmatchedResponses = 0;

  /** @param needsProbe Whether to send the first call alone, to learn the limits from it. */
  constructor(private needsProbe: boolean) {}

  /** Milliseconds until a call of `weight` may start. A response may shorten it. */
  getWait(weight: number, time: number): number {
    const probeWait = this.inFlightCost ? this.lastStartAt + PROBE_INTERVAL_MS - time : 0;
    // The wait that the server demands, even with nothing in flight.
    let serverWait = this.pausedUntil - time;
    // The wait that is only a precaution.
    let wait = 0;
    if (this.needsProbe && this.inFlightCost) {
      wait = probeWait;
      this.needsProbe = probeWait > 0;
    }
    if (time < this.heldUntil) {
      wait = Math.min(this.lastProbeAt + PROBE_INTERVAL_MS, this.heldUntil) - time;
    }
    for (const quota of this.quotas) {
      this.advanceQuota(quota, time);
      const cost = costOf(weight);
      const quotaWait = quota.getWait(cost, this.inFlightCost, time);
      wait = Math.max(wait, isNaN(quotaWait) ? probeWait : quotaWait);
      serverWait = Math.max(serverWait, quota.getWait(cost, 0, time) || 0);
    }
    this.isWaitCertain = serverWait > 0 && serverWait >= wait;
    return Math.ceil(Math.max(0, wait, serverWait));
  }

  /** Counts a call as in flight. */
  start(weight: number, time: number): void {
    this.startedCount++;
    this.inFlightCost += costOf(weight);
    this.lastStartAt = time;
    this.lastProbeAt = time;
  }

  /** Reads a response without knowing which call it belongs to. */
  learn(status: number, headers: Headers): void {
    this.unmatchedResponses = Math.min(this.unmatchedResponses + 1, this.inFlightCost);
    this.readResponse({ status, headers }, 0, undefined, now());
  }

  /**
   * Ends a call begun with `start`. Until `learn` gets its response, it counts against the quotas.
   */
  finish(weight: number): void {
    const cost = costOf(weight);
    this.removeInFlight(cost);
    const isLearned = this.unmatchedResponses > 0;
    this.unmatchedResponses--;
    if (isLearned) return;
    this.dropStuckQuotas(0);
    for (const quota of this.quotas) quota.charge(cost);
  }

  /** Like `start`, for a call whose outcome will be passed to `finishTracked`. */
  startTracked(weight: number, time: number): Ticket {
    this.start(weight, time);
    return { sequence: this.startedCount, cost: costOf(weight) };
  }

  /** Ends the call of `ticket`. Without an `outcome`, it never reached the network. */
  finishTracked(ticket: Ticket, outcome: CallOutcome | undefined): void {
    this.removeInFlight(ticket.cost);
    if (!outcome) return;
    this.readResponse(outcome, ticket.cost, ticket.sequence, now());
    if (outcome.isOverload === undefined) return;
    this.needsProbe = false;
    if (outcome.isOverload) {
      this.recordFailure();
    } else {
      this.consecutiveFailures = 0;
      this.heldUntil = 0;
    }
  }

  /** Counts an overload failure. Enough of them in a row hold calls back. */
  recordFailure(): void {
    this.consecutiveFailures++;
    // Only a success resets the count, so an outage that outlasts its hold is not held again.
    if (this.consecutiveFailures !== OUTAGE_THRESHOLD) return;
    this.lastProbeAt = now();
    this.heldUntil = this.lastProbeAt + MAX_HOLD_MS;
  }

  /** Whether it is unused, and knows nothing that would still delay a call. */
  get canEvict(): boolean {
    const time = now();
    const keepUntil = Math.max(
      this.lastStartAt + IDLE_TIMEOUT_MS,
      this.pausedUntil,
      this.heldUntil,
    );
    const isExhausted = (quota: LearnedQuota): boolean =>
      quota.remaining < 1 && quota.resetAt > time;
    return !this.taskCount && keepUntil <= time && !this.quotas.some(isExhausted);
  }

  get status(): PacerStatus {
    const time = now();
    const toEpochIfFuture = (moment = NaN): number | undefined =>
      moment > time ? Math.round(Date.now() + moment - time) : undefined;
    const [tightest] = [...this.quotas].sort((a, b) => a.remaining - b.remaining);
    return {
      limit: tightest?.limit || undefined,
      remaining: tightest && Math.max(0, Math.floor(tightest.remaining)),
      resetAt: toEpochIfFuture(tightest?.resetAt),
      pausedUntil: toEpochIfFuture(this.pausedUntil),
      held: time < this.heldUntil,
    };
  }

  /**
   * Keeps the first `keepCount`. A quota that the server stopped sending must not block forever.
   */
  private dropStuckQuotas(keepCount: number): void {
    const { quotas } = this;
    while (quotas.length > keepCount && quotas.at(-1)!.isStuck) quotas.pop();
  }

  private removeInFlight(cost: number): void {
    this.inFlightCost -= cost;
    // Every cost is at least 1, so a smaller remainder is floating-point error.
    if (this.inFlightCost < 0.5) this.inFlightCost = 0;
  }

  private advanceQuota(quota: LearnedQuota, time: number): void {
    const hasReset = quota.advance(time, this.startedCount);
    if (hasReset) this.unmatchedResponses = Math.max(0, this.unmatchedResponses);
  }

  private readResponse(
    { status, headers }: CallOutcome,
    cost: number,
    sequence: number | undefined,
    time: number,
  ): void {
    const { quotas } = this;
    const readings = headers ? readLimits(headers).slice(0, MAX_QUOTAS) : [];
    const requestedPause =
      headers && PAUSE_STATUSES.includes(status) ? readPause(headers) : undefined;
    while (quotas.length < readings.length) quotas.push(new LearnedQuota());
    quotas.forEach((quota, index) => {
      this.advanceQuota(quota, time);
      if (status === 429) quota.recordRejection(sequence ?? this.startedCount);
      const reading = readings[index];
      if (reading) quota.update(reading, cost, sequence, this.startedCount, time);
      else quota.remaining -= cost;
      if (requestedPause !== undefined) quota.overrideReset(time + requestedPause);
    });
    if (status >= 200 && status < 300) this.dropStuckQuotas(readings.length);
    if (requestedPause !== undefined || status === 429) {
      this.pausedUntil = Math.max(this.pausedUntil, time + (requestedPause ?? DEFAULT_PAUSE_MS));
    }
  }
}
