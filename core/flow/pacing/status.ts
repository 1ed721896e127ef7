import { now } from "../../platform/time";
import { REQUESTS } from "./limit-headers";
import type { Pacer } from "./pacer";
import type { Route } from "./route";

/** What has been learned about a server's limits. */
export interface PacerStatus {
  /** The size of the quota with the smallest share left, if the server has sent it. */
  readonly limit?: number;
  /** What remains of that quota. */
  readonly remaining?: number;
  /** When that quota resets or is full again, in epoch milliseconds. */
  readonly resetAt?: number;
  /** What that quota counts, such as `"requests"` or `"tokens"`. */
  readonly unit?: string;
  /** The server's name for the call's bucket. */
  readonly bucket?: string;
  /** The end of a pause after a refusal, in epoch milliseconds. */
  readonly pausedUntil?: number;
  /** Calls a second, if refusals have shown a limit of rate. */
  readonly learnedRate?: number;
  /** Calls at once, if refusals have shown such a limit. */
  readonly learnedConcurrency?: number;
  /** Whether calls are held because of an outage. */
  readonly held: boolean;
}

function leastOf(values: (number | undefined)[]): number | undefined {
  const known = values.filter((value) => value !== undefined);
  return known.length ? Math.min(...known) : undefined;
}

/** What `pacer` knows that bears on the calls of `route`. */
export function statusOf(pacer: Pacer, route: Route | undefined): PacerStatus {
  const time = now();
  const toEpochIfFuture = (moment = NaN): number | undefined =>
    moment > time ? Math.round(Date.now() + moment - time) : undefined;
  const bucket = pacer.bucketFor(route);
  const quotas = bucket.quotas.list(time);
  // Calls and tokens can be compared only as shares.
  const hasUnits = quotas.some(({ unit }) => unit !== REQUESTS);
  const left = ({ quota }: (typeof quotas)[number]): number =>
    hasUnits ? quota.remaining / (quota.limit || 1) : quota.remaining;
  const [tightest] = quotas.sort((a, b) => left(a) - left(b));
  const levels = [bucket.backpressure, pacer.backpressure, pacer.origin?.backpressure];
  const learned = levels.map((level) => level?.limit?.status);
  return {
    limit: tightest?.quota.limit || undefined,
    remaining: tightest && Math.max(0, Math.floor(tightest.quota.remaining)),
    resetAt: toEpochIfFuture(tightest?.quota.resetAt),
    unit: tightest?.unit,
    bucket: bucket.name,
    pausedUntil: toEpochIfFuture(Math.max(...levels.map((level) => level?.pausedUntil ?? 0))),
    learnedRate: leastOf(learned.map((each) => each?.rate)),
    learnedConcurrency: leastOf(learned.map((each) => each?.concurrency)),
    held: time < (pacer.outage?.heldUntil ?? 0),
  };
}
