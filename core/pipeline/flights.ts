import type { Progress } from "../call/options";
import { failure, type Result } from "../call/result";
import { captureContext, type AsyncContext } from "../platform/async-context";
import { isPromise, type Awaitable } from "../platform/awaitable";
import { InFlight, type SharedWork } from "../platform/in-flight";
import { isolate } from "../platform/listeners";
import { isWorkerd } from "../platform/runtime";
import type { CoreRequest } from "./core-request";
import { Lifetime, untilAborted } from "./lifetime";
import type { Host, Next } from "./plugin";
import type { Request } from "./request";

/** Why a call has no answer: on workerd, the request in which its flight was running has ended. */
export const LEADER_ENDED = "the incoming server request that started this shared call has ended";

/** Requests in flight that equal calls can share. */
export interface Flights {
  /** Joins the flight for the request's key, unless there is none since its last invalidation. */
  join(request: Request): Promise<Result> | undefined;
  /** Passes the request to `next` as the newest flight for its key. */
  start(request: Request, next: Next): Awaitable<Result>;
}

/** In order of arrival, each with its context. The leader, which began the flight, needs none. */
type Waiters = Map<CoreRequest, AsyncContext | undefined>;

interface Flight {
  /** The leader's request, on a lifetime that belongs to all the waiters. */
  readonly shared: CoreRequest;
  /** The tick at which it began. */
  readonly startTick: number;
  /** That of its entry when it began. */
  readonly generation: number;
  readonly waiters: Waiters;
  work?: SharedWork<Result>;
}

/** Passes progress on to those who still wait, each in its own context. */
function reportProgressTo(waiters: Waiters): (progress: Progress) => void {
  return (progress) => {
    for (const [{ options }, context] of [...waiters]) {
      const report = (): void => options.onProgress?.(progress);
      if (context) context.enter(report);
      else isolate(report);
    }
  };
}

const isThrottled = ({ options }: Request): boolean =>
  !!(options as { throttle?: number }).throttle;

/** Whether the store may answer `flight` with data that is too old for `request`. */
function mayGetOldData({ shared, generation }: Flight, request: Request): boolean {
  const { entry } = request as CoreRequest;
  if (shared.state.attemptLog.sent || !entry?.hasData || !entry.stale) return false;
  // A new tag brings its earlier invalidations, perhaps just after the store has answered.
  return entry.generation > generation || (isThrottled(shared) && !isThrottled(request));
}

/** Whether `shared` keeps its response from the store, or from the readers, that `request` needs it for. */
function wouldLoseResponse(shared: Request, request: Request): boolean {
  if (shared.options.store !== false) return false;
  const isForReader = request.cause !== "direct";
  return request.options.store !== false || (isForReader && shared.cause === "direct");
}

function canJoin(flight: Flight, request: Request): boolean {
  const { shared, startTick } = flight;
  // It counts from its last attempt, which may be that of an older flight that it has joined.
  const { sequence = startTick, unstorable } = shared.state.attemptLog;
  const isOutdated = sequence < (request.entry?.generation ?? 0);
  if (isOutdated || unstorable || shared.superseded) return false;
  return !wouldLoseResponse(shared, request) && !mayGetOldData(flight, request);
}

/**
 * Shares requests between calls. A flight has the highest priority of its waiters, runs in the
 * async context of the first that remains, and is aborted only when the last of them leaves.
 */
export function createFlights({ store, emit }: Host): Flights {
  const flights = new InFlight<Flight>();

  function wait(flight: Flight, request: CoreRequest, context?: AsyncContext): Promise<Result> {
    const { waiters, shared } = flight;
    const { lifetime } = shared;
    const followWaiter = (): void => {
      if (request.aborted) waiters.delete(request);
      else lifetime.raisePriority(request.priority);
      const [first] = waiters.keys();
      lifetime.parent = first?.lifetime;
      if (!first) {
        flights.forget(shared.key, flight);
        lifetime.abort(request.lifetime.reason);
      } else if (!isWorkerd()) {
        // On workerd it stays where it is, since its signal belongs to that request.
        lifetime.moveTo(first.lifetime.context ?? waiters.get(first));
      }
    };
    waiters.set(request, context);
    request.state.attemptLog = shared.state.attemptLog;
    request.onChange(followWaiter);
    followWaiter();
    const result = flight.work!.join(() => failure(request, "network", LEADER_ENDED));
    return untilAborted(request, result);
  }

  return {
    join(request) {
      const flight = flights.get(request.key);
      if (!flight || !canJoin(flight, request)) return;
      emit("join", { leader: flight.shared.id }, request);
      return wait(flight, request as CoreRequest, captureContext());
    },

    start(request, next) {
      const leader = request as CoreRequest;
      const waiters: Waiters = new Map([[leader, undefined]]);
      const options = leader.options.onProgress && { onProgress: reportProgressTo(waiters) };
      const shared = leader.with({ options });
      const startTick = store.tick();
      const generation = leader.entry?.generation ?? 0;
      shared.lifetime = new Lifetime(leader.priority);
      shared.lifetime.moveTo(leader.lifetime.context);
      const result = next(shared);
      if (!isPromise(result)) return result;
      const flight: Flight = { shared, startTick, generation, waiters };
      flights.set(leader.key, flight);
      flight.work = flights.forgetAfter(leader.key, flight, result);
      return wait(flight, leader);
    },
  };
}
