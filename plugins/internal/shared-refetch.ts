import type { Handler, Host } from "headgate";
import { createFlights } from "headgate/kit";

/**
 * Makes a handler in which the loads that have one of `causes` share one request per key. Observers
 * that refetch together then see the same `fetching` and the same error, with or without the
 * deduplication plugin.
 */
export function shareRefetches(host: Host, ...causes: string[]): Handler {
  const flights = createFlights(host);
  return (request, next) => {
    if (!request.entry || !causes.includes(request.cause)) return next(request);
    return flights.join(request) ?? flights.start(request, next);
  };
}
