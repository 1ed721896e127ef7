import type { Awaitable } from "../platform/awaitable";
import { check } from "../platform/check";
import { now } from "../platform/time";
import { detectCachedResponses } from "./cached-responses";
import { ignoreAborts } from "./limiter/callers";
import { engineOf } from "./limiter/create-limiter";
import { Engine } from "./limiter/engine";
import { Pacer, type Outcome, type Pace } from "./limiter/pacer";
import { resolveSettings, sharedLimits } from "./limiter/settings";
import type { Task } from "./limiter/task";
import type { Limiter, LimiterOptions, TaskContext } from "./limiter/types";
import { Registry } from "../platform/registry";

const DEFAULT_CONCURRENCY = 10;
/** With more than this many waiting, a local refusal counts towards holding the queue. */
const LONG_QUEUE = 50;

/** Says how a request ended: its outcome, or that adaptive rejection kept it from the network. */
export type Report = (outcome: Outcome | "overload") => void;

/** Either a limiter's options, for one limiter a group, or one `limiter` for all groups. */
export interface RequestLimiterOptions extends Omit<LimiterOptions, "paused"> {
  /** Requests in flight at once in each group. Default 10. */
  concurrency?: number;
  /** A limiter of your own for every group, in place of the options that describe one. Default: none. */
  limiter?: Limiter;
  /** Whether responses set the pace: their headers, a 429, an outage. Default true. */
  learn?: boolean;
}

/** What a limiter needs to know of one HTTP request. */
export interface LimitedRequest {
  /** Requests of one group share a limiter. */
  readonly group: string;
  /** Set if a cache may answer it, as for a `GET`. A cached quota is not believed. Default: none. */
  readonly url?: string;
  /** What is learned applies within one group and scope. Default: no scope. */
  readonly scope?: string;
  /** Higher goes first. Default 0. */
  readonly priority?: number;
  /** How much of each rate it uses. Default 1. */
  readonly weight?: number;
  /** Ends the wait. Once the request is let through, heeding it is up to the sender. */
  readonly signal?: AbortSignal;
}

/** One request's place with a limiter. */
export interface Place {
  /**
   * Queues the request, and calls `send` in its turn. `send` calls `report` as soon as the outcome
   * is known; a request that ends without a report never reached the network, and gives its share
   * back. Call it once, before any `await`.
   * @returns What `send` gives. It rejects with a `LimiterError` or the signal's reason if unsent.
   */
  run<Value>(send: (report: Report) => Promise<Value>): Promise<Value>;
  /**
   * Calls `send` once the rates and the gap allow it, going by when earlier requests departed. Call
   * it within `run`, just before sending, if there was a wait since: requests that were let through
   * apart would otherwise leave together.
   * @returns What `send` gives. It rejects with the signal's reason if unsent.
   */
  depart<Value>(send: () => Awaitable<Value>): Promise<Value>;
  /** Raises its priority while it waits. */
  raise(priority: number): void;
  /** The load of its limiter, and what has been learned for it, as they are now. */
  status(): Pace & { readonly running: number; readonly queued: number };
}

/**
 * Limiters for HTTP requests, made for each group on demand, which learn from the responses.
 * @param user Names the caller in set-up errors.
 * @returns A function that gives a request its place.
 */
export function createRequestLimiter(
  options: RequestLimiterOptions,
  user: string,
): (request: LimitedRequest) => Place {
  const { limiter, learn = true, ...given } = options;
  const common = engineOf(limiter);
  check(!limiter || common, "limiter", "made by createLimiter");
  for (const [option, value] of Object.entries(limiter ? given : {})) {
    check(value === undefined, option, `given to createLimiter, since ${user} has a limiter`);
  }
  check(!(given as LimiterOptions).paused, "paused", "set on a limiter that you can resume");
  const settings = { ...given, concurrency: given.concurrency ?? DEFAULT_CONCURRENCY };
  resolveSettings(settings);
  const port = sharedLimits(given, user);
  const engines = new Registry<Engine>((engine) => engine.isSpent);
  const pacers = new Registry<Pacer>((pacer) => pacer.isSpent);
  const isFromCache = detectCachedResponses();

  return ({ group, url, scope, priority, weight, signal }) => {
    const engine =
      common ??
      engines.obtain(group, () => new Engine(settings, port?.open(`${given.name}:${group}`)));
    const pacer = learn
      ? pacers.obtain(JSON.stringify([group, scope]), () => new Pacer(true))
      : undefined;
    let task: Task | undefined;
    let refundDeparture: (() => void) | undefined;

    async function run<Value>(send: (report: Report) => Promise<Value>): Promise<Value> {
      const work = async ({ refund }: TaskContext): Promise<Value> => {
        ignoreAborts(task!);
        const startedAt = now();
        let isReported = false;
        const report = (ending?: Outcome | "overload"): void => {
          if (isReported) return;
          isReported = true;
          const outcome = ending === "overload" ? undefined : ending;
          // Refusals take no time and make further ones likelier, so they would burn a whole queue.
          if (ending === "overload" && engine.queue.size > LONG_QUEUE) pacer?.countFailure();
          // A cached response tells of the quota as it was when it was first fetched.
          const { status = 0, headers } = outcome ?? {};
          const isCached =
            pacer &&
            url &&
            headers &&
            isFromCache({ url, status, headers, took: now() - startedAt });
          engine.answerTicket(task!, isCached ? { ...outcome!, headers: undefined } : outcome);
          if (outcome) return engine.advance();
          refundDeparture?.();
          refund();
        };
        try {
          return await send(report);
        } finally {
          report();
        }
      };
      task = engine.prepare(work, { priority, weight, signal }, pacer);
      return engine.submit(task, signal) as Promise<Value>;
    }

    async function depart<Value>(send: () => Awaitable<Value>): Promise<Value> {
      const { departures } = engine;
      const work = ({ refund }: TaskContext): Awaitable<Value> => {
        ignoreAborts(departure);
        refundDeparture = refund;
        return send();
      };
      const departure = departures.prepare(work, { priority: task!.priority, weight, signal });
      const result = departures.submit(departure, signal) as Promise<Value>;
      if (task!.details?.isForced) departures.flush();
      return result;
    }

    return {
      run,
      depart,
      raise(priority) {
        if (task && engine.queue.raise(task, priority)) engine.advance();
      },
      status: () => ({
        running: engine.running,
        queued: engine.queue.size,
        ...(pacer?.pace ?? { held: false }),
      }),
    };
  };
}
