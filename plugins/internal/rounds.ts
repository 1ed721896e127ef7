import type { Handler, Host } from "headgate";
import { createFlights } from "headgate/kit";

/** Inside the cache, so that a hit is never held up, and outside everything that sends. */
export const ROUND_PRIORITY = -35;

/**
 * Makes the loads that have one of `causes` share a request for each key. Every observer of a round
 * then sees the same `fetching` and the same error, with or without the deduplication plugin.
 */
export function shareRounds(host: Host, ...causes: string[]): Handler {
  const flights = createFlights(host);
  return (request, next) =>
    request.entry && causes.includes(request.cause)
      ? (flights.join(request) ?? flights.start(request, next))
      : next(request);
}
