import { isPromise, type Awaitable } from "./awaitable";
import { Lifetime } from "./request/lifetime";
import { untilAborted, type CoreRequest } from "./request/request";
import type { Result } from "./result";
import type { Host, Next } from "./types/plugin";
import type { Request } from "./types/request";

/** Requests in flight that equal calls can share. */
export interface Flights {
  /** Joins the flight for the request's key, unless there is none since its last invalidation. */
  join(request: Request): Promise<Result> | undefined;
  /** Passes the request to `next` as the newest flight for its key. */
  start(request: Request, next: Next): Awaitable<Result>;
}

interface Flight {
  /** The leader's request, on a lifetime that belongs to all the waiters. */
  shared: CoreRequest;
  result: Promise<Result>;
  /** The tick at which it began. */
  begun: number;
  waiters: number;
}

/**
 * Shares requests between calls. A flight has the highest priority of its waiters, and is aborted
 * only when the last of them leaves.
 */
export function createFlights({ store, emit }: Host): Flights {
  const flights = new Map<string, Flight>();

  function forget(flight: Flight): void {
    const { key } = flight.shared;
    if (flights.get(key) === flight) flights.delete(key);
  }

  function wait(flight: Flight, request: CoreRequest): Promise<Result> {
    const { lifetime, state } = flight.shared;
    const follow = (): void => {
      if (!request.aborted) lifetime.raise(request.priority);
      else if (!--flight.waiters) {
        forget(flight);
        lifetime.abort(request.lifetime.reason);
      }
    };
    flight.waiters++;
    request.state.traffic = state.traffic;
    request.onChange(follow);
    follow();
    return untilAborted(request, flight.result);
  }

  return {
    join(request) {
      const flight = flights.get(request.key);
      if (!flight) return;
      // It counts from its last attempt, which may be that of an older flight that it has joined.
      const { sequence = flight.begun, unstorable } = flight.shared.state.traffic;
      if (unstorable || sequence < (request.entry?.generation ?? 0)) return;
      emit("join", { leader: flight.shared.id }, request);
      return wait(flight, request as CoreRequest);
    },

    start(request, next) {
      const shared = request.with({}) as CoreRequest;
      const begun = store.tick();
      shared.lifetime = new Lifetime(request.priority);
      const result = next(shared);
      if (!isPromise(result)) return result;
      const flight = { shared, begun, result, waiters: 0 };
      flights.set(request.key, flight);
      const end = (): void => forget(flight);
      result.then(end, end);
      return wait(flight, request as CoreRequest);
    },
  };
}
