import { amountIn, CallsInFlight } from "./calls-in-flight";
import { CostEstimate } from "./cost-estimate";
import type { Cost } from "./learn";
import { REQUESTS, type QuotaReading } from "./limit-headers";
import { PROBE_INTERVAL_MS } from "./probe";
import { RefillingQuota } from "./refilling-quota";
import type { LimitReport } from "./report";
import { currentSequence, type Ticket } from "./ticket";
import { longerWait, waitFor, type Wait } from "./wait";
import { RESET_ROUNDING_MS, WindowQuota } from "./window-quota";

/** Quotas that responses no longer name are dropped beyond this number. */
const MAX_QUOTAS = 16;
/** A refusal is put down to a call of unknown cost while less than this share of a bucket is left. */
const LOW_SHARE = 0.6;
/** The most of a bucket that a lone call of unknown cost waits for. */
const MAX_INFERRED_SHARE = 0.1;

interface UnitQuota {
  readonly unit: string;
  readonly quota: WindowQuota | RefillingQuota;
}

/** A quota that a refusal can be put down to. */
export interface Shortage {
  /** Milliseconds until the call would fit, if the response tells. */
  readonly wait: number | undefined;
}

function refills({ refillRate, isRefilling }: QuotaReading): boolean {
  return Boolean(refillRate ?? isRefilling);
}

/** Names each reading by its kind, its unit and its place among the like. */
function byKey(readings: readonly QuotaReading[]): Map<string, QuotaReading> {
  const keyed = new Map<string, QuotaReading>();
  for (const reading of readings) {
    let key = `${refills(reading)} ${reading.unit}`;
    while (keyed.has(key)) key = `+${key}`;
    keyed.set(key, reading);
  }
  return keyed;
}

/** The quotas that a server has announced for one bucket, and what calls spend of them. */
export class Quotas {
  readonly inFlight = new CallsInFlight();
  readonly #quotas = new Map<string, UnitQuota>();
  readonly #estimates = new Map<string, CostEstimate>();
  #lastStartAt = -Infinity;

  /** What a call spends of `unit`: as it says itself, or as earlier calls did. */
  costOf(cost: Cost | undefined, unit: string): number {
    return amountIn(cost, unit) ?? this.#estimates.get(unit)?.mean ?? (unit === REQUESTS ? 1 : 0);
  }

  /** Each quota, brought up to `time`. */
  list(time: number): UnitQuota[] {
    const all = [...this.#quotas.values()];
    for (const { quota } of all) quota.advance(time, currentSequence());
    return all;
  }

  getWait(cost: Cost | undefined, time: number): Wait | undefined {
    if (!this.#quotas.size) return undefined;
    return this.list(time)
      .map(({ unit, quota }) => this.#waitForQuota(quota, unit, cost, time))
      .reduce(longerWait);
  }

  start(ticket: Ticket, time: number): void {
    this.inFlight.add(ticket);
    this.#lastStartAt = time;
    this.#spendFromRefilling(ticket, 1, time);
  }

  /** Forgets a call that never reached this bucket. */
  cancel(ticket: Ticket, time: number): void {
    if (this.inFlight.delete(ticket)) this.#spendFromRefilling(ticket, -1, time);
  }

  /** Counts a finished call whose response may still be passed to `learn`. */
  chargeUnanswered(ticket: Ticket): void {
    for (const [key, { unit, quota }] of this.#quotas) {
      if (!(quota instanceof WindowQuota)) continue;
      if (quota.isStuck) this.#quotas.delete(key);
      else quota.charge(this.costOf(ticket.cost, unit));
    }
  }

  /** Which quotas, if any, were too low for the refused call of `ticket`. Call it before `learn`. */
  blame(ticket: Ticket, report: LimitReport, time: number): Shortage | undefined {
    let shortage: Shortage | undefined;
    for (const [key, reading] of byKey(report.quotas)) {
      const { unit, remaining, limit, reset } = reading;
      const cost = amountIn(report.cost, unit) ?? this.costOf(ticket.cost, unit);
      const mayCostMore = unit !== REQUESTS && remaining < limit * LOW_SHARE;
      if (remaining >= cost && remaining > 0 && !mayCostMore) continue;
      if (isNaN(remaining)) continue;
      const { quota } = this.#getOrCreate(key, reading);
      quota.advance(time, currentSequence());
      let wait = reset;
      if (quota instanceof WindowQuota) {
        // Only a quota with nothing left is sure to refuse every call until it resets.
        if (remaining >= cost && remaining > 0) continue;
        quota.recordRejection(ticket.isGuessed ? currentSequence() : ticket.sequence);
      } else {
        quota.recordRefusal(cost, remaining, ticket.startedAt, time);
        const rate = reading.refillRate ?? (limit - remaining) / reset;
        wait = (Math.min(cost, limit || cost) - remaining) / rate;
      }
      const longest = Math.max(shortage?.wait ?? 0, Number.isFinite(wait) ? wait : 0);
      shortage = { wait: longest || undefined };
    }
    return shortage;
  }

  /** Applies the response to the call of `ticket`. */
  learn(ticket: Ticket, report: LimitReport, time: number): void {
    if (!ticket.isGuessed) this.inFlight.delete(ticket);
    for (const [unit, amount] of Object.entries(report.cost ?? {})) {
      // A refused call has spent nothing, which is not what calls need.
      if (!amount && !ticket.isCounted) continue;
      const estimate = this.#estimateFor(unit);
      estimate.isTaught = true;
      estimate.add(amount, 1);
    }
    const readings = byKey(report.quotas);
    for (const [key, reading] of readings) this.#getOrCreate(key, reading);
    for (const [key, { unit, quota }] of this.#quotas) {
      quota.advance(time, currentSequence());
      const reading = readings.get(key);
      const estimate = this.costOf(undefined, unit);
      if (quota instanceof WindowQuota) {
        const cost = ticket.isGuessed ? 0 : this.costOf(ticket.cost, unit);
        const sequence = ticket.isGuessed ? undefined : ticket.sequence;
        if (reading) quota.update(reading, cost, sequence, currentSequence(), time);
        else quota.remaining -= cost;
      } else if (reading) {
        const unestimated = this.#estimates.has(unit) || unit === REQUESTS;
        const guess = unestimated ? estimate : reading.limit - reading.remaining || 0;
        const costSince = (from: number): number =>
          this.inFlight.costSince(from, ticket, unit, guess);
        // Requests are counted exactly, and an earlier one may not have reached the server yet.
        const mayRaise = unit !== REQUESTS || !this.inFlight.hasEarlier(ticket);
        quota.update(reading, ticket.startedAt, costSince, mayRaise, time);
      }
      if (reading && ticket.number && unit !== REQUESTS && ticket.isCounted) {
        const refillRate = quota instanceof WindowQuota ? 0 : quota.refillRate;
        this.#estimateFor(unit).observe(reading, refillRate, ticket.number, ticket.startedAt);
      }
      // A quota that the server has stopped sending must not block for ever.
      const isStuck =
        quota instanceof WindowQuota && quota.isStuck && report.outcome === "accepted";
      if (!reading && (isStuck || this.#quotas.size > MAX_QUOTAS)) this.#quotas.delete(key);
    }
  }

  /** The time at which the server said to retry replaces the reset of each spent window. */
  overrideResets(time: number): void {
    for (const { quota } of this.#quotas.values()) {
      if (quota instanceof WindowQuota && quota.remaining < 1) quota.resetAt = time;
    }
  }

  #getOrCreate(key: string, reading: QuotaReading): UnitQuota {
    if (!this.#quotas.has(key)) {
      const quota = refills(reading) ? new RefillingQuota() : new WindowQuota();
      this.#quotas.set(key, { unit: reading.unit, quota });
    }
    return this.#quotas.get(key)!;
  }

  #estimateFor(unit: string): CostEstimate {
    if (!this.#estimates.has(unit)) {
      if (this.#estimates.size >= MAX_QUOTAS) this.#estimates.clear();
      this.#estimates.set(unit, new CostEstimate());
    }
    return this.#estimates.get(unit)!;
  }

  #spendFromRefilling(ticket: Ticket, sign: 1 | -1, time: number): void {
    for (const { unit, quota } of this.#quotas.values()) {
      if (quota instanceof WindowQuota) continue;
      quota.advance(time);
      quota.remaining -= sign * this.costOf(ticket.cost, unit);
    }
  }

  #waitForQuota(
    quota: UnitQuota["quota"],
    unit: string,
    given: Cost | undefined,
    time: number,
  ): Wait | undefined {
    const cost = this.costOf(given, unit);
    const callsInFlight = this.inFlight.tickets.size;
    const inFlightCost = this.inFlight.totalCost(unit, this.costOf(undefined, unit));
    const isEstimated = amountIn(given, unit) === undefined;
    const deviation = isEstimated ? (this.#estimates.get(unit)?.deviation ?? 0) : 0;
    const uncertainty = 2 * deviation * Math.sqrt(callsInFlight + 1);

    if (quota instanceof RefillingQuota) {
      // An inferred cost includes what others spend on the key, so one call may try with less.
      const isInferred = isEstimated && unit !== REQUESTS && !this.#estimates.get(unit)?.isTaught;
      const cap = (isInferred && !callsInFlight && quota.limit * MAX_INFERRED_SHARE) || Infinity;
      const delay = quota.timeUntil(
        Math.min(cost, cap) + quota.reserveFor(Math.min(uncertainty, cap)),
      );
      const required = quota.timeUntil(Math.min(cost, cap) - inFlightCost);
      return delay ? { reason: "quota", delay, required, grace: RESET_ROUNDING_MS } : undefined;
    }
    const delay = quota.getWait(cost, callsInFlight ? inFlightCost + uncertainty : 0, time);
    if (isNaN(delay)) {
      // Only a response can tell, so one call goes at a time.
      const untilProbe = this.#lastStartAt + PROBE_INTERVAL_MS - time;
      return callsInFlight ? waitFor("probe", untilProbe) : undefined;
    }
    if (delay <= 0) return undefined;
    return { reason: "quota", delay, required: quota.getWait(cost, 0, time), grace: quota.grace };
  }
}
