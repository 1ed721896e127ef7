import {
  failure,
  type CallEvent,
  type Host,
  type Next,
  type Plugin,
  type Request,
  type RequestOptions,
  type Result,
} from "headgate";
import type { Grouping, LimiterError, RequestLimiterOptions } from "headgate/flow";
import { asCaller, check, now, type Awaitable } from "headgate/kit";
import { createRequestLimiter, groupBy } from "../core/internal";
import { judgeOverload } from "./internal/overload";

/** The limiter of a call's group, and what the server has said, at one step of an attempt. */
export interface LimitEvent extends CallEvent {
  /**
   * `"queued"`: it has to wait. `"started"`: it was let through. `"finished"`: it has ended.
   * `"refused"` and `"aborted"`: it left the queue unsent.
   */
  step: "queued" | "started" | "finished" | "refused" | "aborted";
  /** The group's name, without any query. */
  group: string;
  /** Milliseconds that the attempt has spent in the queue. */
  waited: number;
  /** Attempts waiting. */
  queued: number;
  /** Attempts in flight. */
  running: number;
  /** The size of the server's quota with least left, if the server has named it. */
  limit?: number;
  /** What is left of that quota. */
  remaining?: number;
  /** When that quota renews, in epoch milliseconds. */
  resetAt?: number;
  /** The end of a pause that the server asked for, in epoch milliseconds. */
  pausedUntil?: number;
  /** Whether the queue is held because of an outage. */
  held: boolean;
}

declare module "headgate" {
  interface PluginReadOptions {
    /** How much of the rate each attempt uses. Default 1. */
    weight?: number;
  }
  interface PluginWriteOptions {
    /** How much of the rate each attempt uses. Default 1. */
    weight?: number;
  }
  interface EventFields {
    /** An attempt took a step through the rate limiter. */
    limit: LimitEvent;
  }
}

/** The configuration of {@link rateLimitPlugin}. */
export interface RateLimitConfig extends RequestLimiterOptions {
  /** Which calls share a limiter. Default `"origin"`. */
  group?: Grouping<Request>;
}

type Place = ReturnType<ReturnType<typeof createRequestLimiter>>;
type Report = Parameters<Parameters<Place["run"]>[0]>[0];

function toRefusal(request: Request, error: LimiterError): Result {
  const { reason, retryAt } = error;
  if (!reason) return failure(request, "plugin", error);
  if (reason === "cleared") return failure(request, "aborted", error);
  return failure(request, "refused", error, { reason, retryAt });
}

/**
 * Queues every attempt behind a limiter, and runs at the pace that the server's responses name.
 * Forks share its limits.
 */
export function rateLimitPlugin(config: RateLimitConfig = {}): Plugin<"weight"> {
  const { group: grouping = "origin", ...options } = config;
  const groupOf = groupBy(grouping);
  const schedule = createRequestLimiter(options, "rateLimitPlugin");
  const isSpaced = !!(options.limiter ?? options.rate ?? options.interval);
  /** The option that carries an attempt's place from `handle` to `attempt`. */
  const PLACE = Symbol("place");
  type Placed = RequestOptions & { [PLACE]?: Place };

  async function handle(host: Host, request: Request, next: Next): Promise<Result> {
    const { method, scope, priority, signal } = request;
    const url = method === "GET" || method === "HEAD" ? request.url : undefined;
    const group = groupOf(request);
    const queuedAt = now();
    let startedAt: number | undefined;
    const tell = (step: LimitEvent["step"]): void => {
      const waited = (startedAt ?? now()) - queuedAt;
      // A query may hold a secret, and events must not.
      const label = group.split("?")[0]!;
      host.emit("limit", { step, group: label, waited, ...place.status() }, request);
    };
    const place = schedule({ group, url, scope, priority, signal, weight: request.options.weight });
    const stopListening = request.onChange(() => place.raise(request.priority));
    let sending: Promise<Result> | undefined;
    const send = async (report: Report): Promise<Result> => {
      let isSent = false;
      startedAt = now();
      tell("started");
      const placed: Placed | undefined = isSpaced ? { [PLACE]: place } : undefined;
      const result = await next(request.with({ options: placed, onSend: () => (isSent = true) }));
      const { status, headers, error } = result;
      if (isSent) report({ status, headers, isOverload: judgeOverload(result) });
      else if (error?.kind === "refused" && error.reason === "overload") report("overload");
      return result;
    };
    const result = place.run((report) => (sending = send(report)));
    if (startedAt === undefined) tell("queued");
    try {
      const outcome = await result;
      tell("finished");
      return outcome;
    } catch (error) {
      // Whatever has gone wrong in the limiter, a call that it let through may have been sent.
      if (sending) return await sending;
      tell(request.aborted ? "aborted" : "refused");
      // For an aborted request, the rest of the chain only says why it ended.
      return request.aborted ? next(request) : toRefusal(request, error as LimiterError);
    } finally {
      stopListening();
    }
  }

  // admitted ── admitted ── the headers of both arrive ── sent ── sent, a gap later
  function attempt(request: Request, next: Next): Awaitable<Result> {
    const place = (request.options as Placed)[PLACE];
    if (!place) return next(request);
    let sending: Awaitable<Result> | undefined;
    const result = place.depart(() => (sending = asCaller(request, () => next(request))));
    return result.catch(() => sending ?? next(request));
  }

  return {
    name: "rateLimit",
    priority: 110,
    setup: (host) => ({
      prepare({ options: { weight = 1 } }) {
        check(Number.isFinite(weight) && weight >= 0, "weight", "a finite number of at least 0");
      },
      handle: (request, next) => handle(host, request, next),
      attempt: isSpaced ? attempt : undefined,
    }),
  };
}
