import type { Backpressure } from "../backpressure";
import type { Pacer, PlannedCall } from "../pacer";

/** How many calls the other processes may have started, without this one having heard yet. */
const UNHEARD_CALLS = 50;

function isLimiting({ pauseCount, limit }: Backpressure): boolean {
  if (pauseCount > 0) return true;
  if (!limit) return false;
  // Without a snapshot, a refusal is about to set a limit.
  return !limit.snapshot() || Object.keys(limit.status).length > 0;
}

/**
 * Whether it would matter if other processes started calls at the same moment as `call`. Only then
 * do they take turns, because a whole fleet gets just one turn in each round trip to its backend.
 */
export function isScarce(pacer: Pacer, { route, cost }: PlannedCall, time: number): boolean {
  const { backpressure, origin, outage } = pacer;
  const bucket = pacer.bucketFor(route);
  const isUnknown = !backpressure.hasSucceeded || bucket.probe.isDue;
  if (isUnknown || time < (outage?.heldUntil ?? 0)) return true;
  const levels = [backpressure, bucket.backpressure, origin?.backpressure];
  if (levels.some((level) => level && isLimiting(level))) return true;
  const { quotas } = bucket;
  const calls = quotas.inFlight.tickets.size + UNHEARD_CALLS;
  return quotas
    .list(time)
    .some(({ unit, quota }) => quota.remaining <= calls * quotas.costOf(cost, unit));
}
