import { captureContext, type AsyncContext } from "../platform/async-context";
import { isPromise, type Awaitable } from "../platform/awaitable";
import { isolate } from "../platform/listeners";
import { Lifetime } from "./lifetime";
import { untilAborted, type CoreRequest } from "./core-request";
import { failure, type Result } from "../call/result";
import { isWorkerd } from "../platform/runtime";
import { InFlight, type SharedWork } from "../platform/in-flight";
import type { Progress } from "../call/options";
import type { Host, Next } from "./plugin";
import type { Request } from "./request";

/** Why a call has no answer: on workerd, the request in which its flight was running has ended. */
export const LEADER_ENDED = "the request that was sending it has ended";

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
  /** In order of arrival, each with its context. The leader needs none. */
  waiters: Map<CoreRequest, AsyncContext | undefined>;
  /** On workerd, where it may end with its request. */
  work?: SharedWork<Result>;
}

/** The flight's result for one waiter. On workerd, it fails if the flight's request ends first. */
function resultOf({ work }: Flight, request: CoreRequest): Promise<Result> {
  return work!.join(() => failure(request, "network", LEADER_ENDED));
}

/** Passes progress on to those who still wait, each in its own context. */
function reportTo(waiters: Flight["waiters"]): (progress: Progress) => void {
  return (progress) => {
    for (const [{ options }, context] of [...waiters]) {
      const report = (): void => options.onProgress?.(progress);
      if (context) context.enter(report);
      else isolate(report);
    }
  };
}

/**
 * Shares requests between calls. A flight has the highest priority of its waiters, runs in the
 * async context of the first that remains, and is aborted only when the last of them leaves.
 */
export function createFlights({ store, emit }: Host): Flights {
  const flights = new InFlight<Flight>();

  function forget(flight: Flight): void {
    const { key } = flight.shared;
    if (flights.get(key) === flight) flights.delete(key);
  }

  function wait(flight: Flight, request: CoreRequest, context?: AsyncContext): Promise<Result> {
    const { waiters, shared } = flight;
    const { lifetime } = shared;
    const follow = (): void => {
      if (request.aborted) waiters.delete(request);
      else lifetime.raise(request.priority);
      const [first] = waiters.keys();
      lifetime.source = first?.lifetime;
      if (!first) {
        forget(flight);
        lifetime.abort(request.lifetime.reason);
      } else if (!isWorkerd()) {
        // On workerd it stays where it is, since its signal belongs to that request.
        lifetime.moveTo(first.lifetime.context ?? waiters.get(first));
      }
    };
    waiters.set(request, context);
    request.state.traffic = shared.state.traffic;
    request.onChange(follow);
    follow();
    return untilAborted(request, resultOf(flight, request));
  }

  return {
    join(request) {
      const flight = flights.get(request.key);
      if (!flight) return;
      // It counts from its last attempt, which may be that of an older flight that it has joined.
      const { sequence = flight.begun, unstorable } = flight.shared.state.traffic;
      if (flight.shared.superseded) return;
      if (unstorable || sequence < (request.entry?.generation ?? 0)) return;
      emit("join", { leader: flight.shared.id }, request);
      return wait(flight, request as CoreRequest, captureContext());
    },

    start(request, next) {
      const waiters: Flight["waiters"] = new Map([[request as CoreRequest, undefined]]);
      const options = request.options.onProgress && { onProgress: reportTo(waiters) };
      const shared = request.with({ options }) as CoreRequest;
      const begun = store.tick();
      shared.lifetime = new Lifetime(request.priority);
      shared.lifetime.moveTo((request as CoreRequest).lifetime.context);
      const result = next(shared);
      if (!isPromise(result)) return result;
      const flight: Flight = { shared, begun, result, waiters };
      flights.set(request.key, flight);
      flight.work = flights.forgetAfter(request.key, flight, result);
      return wait(flight, request as CoreRequest);
    },
  };
}
