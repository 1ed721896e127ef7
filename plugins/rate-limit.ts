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
import { groupLabel } from "./internal/group-label";
import { indicatesOverload } from "./internal/overload";
import { RATE_LIMIT_PRIORITY } from "./priorities";

/** The state of a call's limiter and of the server's quota, at one step of an attempt. */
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
  /** The size of the server's most depleted quota, if the server has reported it. */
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

/** One attempt's handle on its limiter. */
type Ticket = ReturnType<ReturnType<typeof createRequestLimiter>>;
/** Tells the limiter how an attempt ended. */
type Report = Parameters<Parameters<Ticket["run"]>[0]>[0];

/** The result of an attempt that the limiter did not let through. */
function toFailure(request: Request, error: LimiterError): Result {
  const { reason, retryAt } = error;
  if (!reason) return failure(request, "plugin", error);
  if (reason === "cleared") return failure(request, "aborted", error);
  return failure(request, "refused", error, { reason, retryAt });
}

/**
 * Queues every attempt behind a limiter, and follows the limits that the server's responses report.
 * Forks share its limits.
 */
export function rateLimitPlugin(config: RateLimitConfig = {}): Plugin<"weight"> {
  const { group: grouping = "origin", ...options } = config;
  const groupOf = groupBy(grouping);
  const createTicket = createRequestLimiter(options, "rateLimitPlugin");
  const spacesRequests = Boolean(options.limiter ?? options.rate ?? options.interval);
  /** The option that carries an attempt's ticket from `handle` to `attempt`. */
  const TICKET = Symbol("ticket");
  type OptionsWithTicket = RequestOptions & { [TICKET]?: Ticket };

  async function handle(host: Host, request: Request, next: Next): Promise<Result> {
    const { method, scope, priority, signal } = request;
    const { weight } = request.options;
    // The limiter needs the URL only of requests that an HTTP cache may answer.
    const isCacheable = request.source === "http" && (method === "GET" || method === "HEAD");
    const url = isCacheable ? request.url : undefined;
    const group = groupOf(request);
    const queuedAt = now();
    const ticket = createTicket({ group, url, scope, priority, signal, weight });
    const stopListening = request.onChange(() => ticket.raise(request.priority));
    let startedAt: number | undefined;
    let sending: Promise<Result> | undefined;

    function emitStep(step: LimitEvent["step"]): void {
      const waited = (startedAt ?? now()) - queuedAt;
      host.emit("limit", { step, group: groupLabel(group), waited, ...ticket.status() }, request);
    }

    async function send(report: Report): Promise<Result> {
      let wasSent = false;
      const onSend = (): void => {
        wasSent = true;
      };
      startedAt = now();
      emitStep("started");
      const extra: OptionsWithTicket | undefined = spacesRequests
        ? { [TICKET]: ticket }
        : undefined;
      const result = await next(request.with({ options: extra, onSend }));
      const { status, headers, error } = result;
      if (wasSent) report({ status, headers, isOverload: indicatesOverload(result) });
      else if (error?.kind === "refused" && error.reason === "overload") report("overload");
      return result;
    }

    const running = ticket.run((report) => {
      sending = send(report);
      return sending;
    });
    if (startedAt === undefined) emitStep("queued");
    try {
      const result = await running;
      emitStep("finished");
      return result;
    } catch (error) {
      // Whatever has gone wrong in the limiter, a call that it let through may have been sent.
      if (sending) return await sending;
      emitStep(request.aborted ? "aborted" : "refused");
      // The rest of the chain does not send an aborted request, and gives the reason for the abort.
      return request.aborted ? next(request) : toFailure(request, error as LimiterError);
    } finally {
      stopListening();
    }
  }

  // Requests that were let through apart can bunch up while they wait for async headers, so they
  // are spaced again just before they are sent:
  //   A let through ── B let through ── the headers of both arrive ── A sent ── gap ── B sent
  function attempt(request: Request, next: Next): Awaitable<Result> {
    const ticket = (request.options as OptionsWithTicket)[TICKET];
    if (!ticket) return next(request);
    let sending: Awaitable<Result> | undefined;
    const result = ticket.depart(() => {
      sending = asCaller(request, () => next(request));
      return sending;
    });
    // It rejects unsent only after an abort, which the rest of the chain turns into a result.
    return result.catch(() => sending ?? next(request));
  }

  return {
    name: "rateLimit",
    priority: RATE_LIMIT_PRIORITY,
    setup: (host) => ({
      prepare({ options: { weight = 1 } }) {
        check(Number.isFinite(weight) && weight >= 0, "weight", "a finite number of at least 0");
      },
      handle: (request, next) => handle(host, request, next),
      attempt: spacesRequests ? attempt : undefined,
    }),
  };
}
