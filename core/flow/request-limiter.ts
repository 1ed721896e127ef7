import type { Awaitable } from "../platform/awaitable";
import { check } from "../platform/check";
import { Registry } from "../platform/registry";
import { now } from "../platform/time";
import { createCacheDetector } from "./cached-responses";
import { ignoreAborts } from "./limiter/callers";
import { getEngine } from "./limiter/create-limiter";
import { LimiterEngine } from "./limiter/engine";
import { Pacer, type CallOutcome, type PacerStatus } from "./limiter/pacer";
import { getLimitsPort, resolveSettings } from "./limiter/settings";
import type { Task } from "./limiter/task";
import type { Limiter, LimiterOptions, TaskContext } from "./limiter/types";

const DEFAULT_CONCURRENCY = 10;
/**
 * With more tasks queued than this, an adaptive rejection counts as a failure towards an outage.
 */
const LONG_QUEUE_SIZE = 50;

/** Reports how a request ended. `"overload"` means that adaptive rejection did not send it. */
export type Report = (outcome: CallOutcome | "overload") => void;

/** Either the options for one limiter per group, or one `limiter` that all groups share. */
export interface RequestLimiterOptions extends Omit<LimiterOptions, "paused"> {
  /** Requests in flight at once in each group. Default 10. */
  concurrency?: number;
  /** Your own limiter for all groups, instead of the other limiter options. Default: none. */
  limiter?: Limiter;
  /** Whether to slow down for rate-limit headers, a 429 or an outage. Default true. */
  learn?: boolean;
}

/** What a limiter needs to know about one HTTP request. */
export interface LimitedRequest {
  /** Requests of one group share a limiter. */
  readonly group: string;
  /** Set it if a cache may serve the request, so that cached quotas are ignored. Default: none. */
  readonly url?: string;
  /** What is learned applies within one group and scope. Default: no scope. */
  readonly scope?: string;
  /** Higher goes first. Default 0. */
  readonly priority?: number;
  /** How much of each rate it uses. Default 1. */
  readonly weight?: number;
  /** Aborts the wait. Once the request has started, the sender must handle the signal. */
  readonly signal?: AbortSignal;
}

/** One request's handle on its limiter. */
export interface RequestHandle {
  /**
   * Queues the request, and calls `send` when the limits allow. Call it once, before any `await`.
   * `send` must call `report` as soon as the outcome is known. A request that ends without a report
   * never reached the network, so its weight is refunded.
   * @returns The result of `send`. If unsent, it rejects with a `LimiterError` or the abort reason.
   */
  run<Value>(send: (report: Report) => Promise<Value>): Promise<Value>;
  /**
   * Applies the rates and the interval again, to the times at which requests are really sent. Call
   * it inside `run`, just before sending, if anything was awaited in between. Otherwise requests
   * that started at intervals could all be sent together.
   * @returns The result of `send`. If unsent, it rejects with the abort reason.
   */
  depart<Value>(send: () => Awaitable<Value>): Promise<Value>;
  /** Raises the request's priority while it is queued. */
  raise(priority: number): void;
  /** The current load of its limiter, and what has been learned from the server. */
  status(): PacerStatus & { readonly running: number; readonly queued: number };
}

function checkOptions(
  limiter: Limiter | undefined,
  options: LimiterOptions,
  feature: string,
): void {
  if (limiter) {
    check(getEngine(limiter), "limiter", "the result of createLimiter()");
    for (const [option, value] of Object.entries(options)) {
      if (value === undefined) continue;
      throw new TypeError(
        `Headgate: ${option} must be set on the limiter that ${feature} was given. Move it to createLimiter().`,
      );
    }
  }
  if (options.paused) {
    throw new TypeError(
      "Headgate: paused must be set on a limiter that you can resume. Pass limiter: createLimiter({ paused: true }) instead.",
    );
  }
}

/**
 * Rate-limits HTTP requests. It creates a limiter per group on demand, and learns from responses.
 * @param feature The calling function or plugin, for error messages.
 * @returns A function that creates the handle for one request.
 * @throws TypeError naming the first invalid option.
 */
export function createRequestLimiter(
  options: RequestLimiterOptions,
  feature: string,
): (request: LimitedRequest) => RequestHandle {
  const { limiter, learn = true, ...limiterOptions } = options;
  checkOptions(limiter, limiterOptions, feature);
  const concurrency = limiterOptions.concurrency ?? DEFAULT_CONCURRENCY;
  const settings = { ...limiterOptions, concurrency };
  // Engines are created lazily, so validate now to throw during setup.
  resolveSettings(settings);
  const port = getLimitsPort(limiterOptions, feature);
  const sharedEngine = getEngine(limiter);
  const engines = new Registry<LimiterEngine>((engine) => engine.canEvict);
  const pacers = new Registry<Pacer>((pacer) => pacer.canEvict);
  const isFromCache = createCacheDetector();

  function engineFor(group: string): LimiterEngine {
    if (sharedEngine) return sharedEngine;
    return engines.getOrCreate(
      group,
      () => new LimiterEngine(settings, port?.open(`${settings.name}:${group}`)),
    );
  }

  function pacerFor(group: string, scope: string | undefined): Pacer | undefined {
    if (!learn) return undefined;
    return pacers.getOrCreate(JSON.stringify([group, scope]), () => new Pacer(true));
  }

  return ({ group, url, scope, priority, weight, signal }) => {
    const engine = engineFor(group);
    const pacer = pacerFor(group, scope);
    let task: Task | undefined;
    let refundSpacer: (() => void) | undefined;

    function recordSent(outcome: CallOutcome, startedAt: number): void {
      const { status = 0, headers } = outcome;
      // A cached response has the quota from when it was first fetched, so ignore its headers.
      const isCached =
        pacer &&
        url &&
        headers &&
        isFromCache({ url, status, headers, duration: now() - startedAt });
      engine.reportOutcome(task!, isCached ? { ...outcome, headers: undefined } : outcome);
      engine.processQueue();
    }

    function recordUnsent(isOverload: boolean, refund: () => void): void {
      // Adaptive rejections are instant and make more of them likely, so they would fail a whole
      // queue at once. Counting them as failures makes the pacer hold the queue instead.
      if (isOverload && engine.queue.size > LONG_QUEUE_SIZE) pacer?.recordFailure();
      engine.reportOutcome(task!, undefined);
      refundSpacer?.();
      refund();
    }

    async function run<Value>(send: (report: Report) => Promise<Value>): Promise<Value> {
      const work = async ({ refund }: TaskContext): Promise<Value> => {
        ignoreAborts(task!);
        const startedAt = now();
        let isReported = false;
        const report = (outcome?: CallOutcome | "overload"): void => {
          if (isReported) return;
          isReported = true;
          if (outcome && outcome !== "overload") recordSent(outcome, startedAt);
          else recordUnsent(outcome === "overload", refund);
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
      const spacer = engine.getSpacer();
      const work = ({ refund }: TaskContext): Awaitable<Value> => {
        ignoreAborts(sendTask);
        refundSpacer = refund;
        return send();
      };
      const sendTask = spacer.prepare(work, { priority: task!.priority, weight, signal });
      const result = spacer.submit(sendTask, signal) as Promise<Value>;
      if (task!.details?.isFlushed) spacer.flush();
      return result;
    }

    return {
      run,
      depart,
      raise(priority) {
        if (!task) return;
        const hasMoved = engine.queue.raise(task, priority);
        if (hasMoved) engine.processQueue();
      },
      status: () => ({
        running: engine.running,
        queued: engine.queue.size,
        ...(pacer?.status ?? { held: false }),
      }),
    };
  };
}
