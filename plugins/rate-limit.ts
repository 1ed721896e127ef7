import {
  failure,
  type CallEvent,
  type Failure,
  type Host,
  type Next,
  type Plugin,
  type Request,
  type RequestOptions,
  type Result,
  type Success,
} from "headgate";
import type { Cost, Grouping, LimiterError, RequestLimiterOptions } from "headgate/flow";
import { runAsCaller, check, now, skipStore, type Awaitable } from "headgate/kit";
import {
  beforeTransform,
  callerCredentials,
  checkCost,
  createRequestLimiter,
  errorBodyOf,
  groupBy,
  isStream,
  recordRetryAt,
  toRoute,
  warnOfUnknownOptions,
  type LimitedAttempt,
  type RateLimited,
  type Repeat,
  type Report,
} from "../core/internal";
import { groupLabel } from "./internal/group-label";
import { indicatesOverload } from "./internal/overload";
import { LIMITER, rateLimitedFailures } from "./internal/rate-limited";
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
  /** What that quota counts, such as `"requests"` or `"tokens"`. */
  unit?: string;
  /** The server's name for the call's bucket. */
  bucket?: string;
  /** The end of a pause after a refusal, in epoch milliseconds. */
  pausedUntil?: number;
  /** Calls a second, if refusals have shown a limit of rate. */
  learnedRate?: number;
  /** Calls at once, if refusals have shown such a limit. */
  learnedConcurrency?: number;
  /**
   * Why the attempt waits when `"queued"`, and what it last waited for when `"started"`. The first
   * three are the limiter's own settings.
   */
  reason?:
    | "concurrency"
    | "rate"
    | "paused"
    | "quota"
    | "rate-limited"
    | "learned-rate"
    | "learned-concurrency"
    | "probe"
    | "outage"
    | "backend";
  /** Set when `"finished"`, if the server turned the attempt down for a limit. */
  rateLimited?: boolean;
  /** Whether the queue is held because of an outage. */
  held: boolean;
}

declare module "headgate" {
  interface PluginReadOptions {
    /** How much each attempt uses of a configured rate without a unit. Default 1. */
    weight?: number;
    /** What each attempt spends of each unit. Default: estimated from earlier responses. */
    cost?: Cost;
  }
  interface PluginWriteOptions {
    /** How much each attempt uses of a configured rate without a unit. Default 1. */
    weight?: number;
    /** What each attempt spends of each unit. Default: estimated from earlier responses. */
    cost?: Cost;
  }
  interface EventFields {
    /** An attempt took a step through the rate limiter. */
    limit: LimitEvent;
    /** The backend of this name failed, or did not answer in 5 s, while an attempt waited. Once for each attempt. */
    "backend-fault": CallEvent & { backend: string; error: unknown };
  }
}

/** The configuration of {@link rateLimitPlugin}. */
export interface RateLimitConfig extends RequestLimiterOptions {
  /** Which calls share a limiter. Default `"origin"`. */
  group?: Grouping<Request>;
}

/** The body that a `learn` function sees. */
function dataOf({ data, error }: Result): unknown {
  if (error?.kind === "http") return error.body ?? (error.text || undefined);
  return isStream(data) ? undefined : data;
}

/** The failure for a 2xx that `learn` calls rate-limited. */
function toTooManyRequests(request: Request, { data, status, headers }: Success): Failure {
  if (isStream(data)) data.cancel().catch(() => {});
  // A function may return what JSON cannot hold.
  const isText = request.source === "http" ? !isStream(data) : typeof data === "string";
  const content = isText
    ? errorBodyOf(data)
    : { body: isStream(data) ? undefined : data, text: "" };
  const message = `the server answered ${status}, but said that the call was rate-limited`;
  return failure(request, "http", message, { status: 429, headers, ...content });
}

/** The result of an attempt that the limiter did not let through. */
function toFailure(request: Request, error: LimiterError): Result {
  const { reason, retryAt } = error;
  if (!reason) return failure(request, "plugin", error);
  if (reason === "cleared") return failure(request, "aborted", error);
  return failure(request, "refused", error, { reason, retryAt });
}

/**
 * Queues every attempt behind a limiter, and follows the limits that the server's responses report.
 * Forks share its limits. With `backend` and `name`, a group's shared limits are named
 * `name:group`.
 *
 * A call that never reaches the network gives its share back. One that `limiter.clear()` removes
 * fails as `aborted`. A prefetch's priority rises when a read joins it.
 *
 * Headers are computed after an attempt leaves the queue. If a slow `headers` function makes
 * several attempts ready together, they wait again, so that `rate` and `interval` hold for what is
 * really sent. That second wait counts only this process's requests, and `maxWait` does not cover
 * it.
 *
 * `X-RateLimit-Reset` may be epoch seconds, epoch milliseconds or seconds from now. Times are
 * measured against the response's `Date`. A unit whose reset is a duration, such as `6m0s`, or an
 * RFC 3339 time refills continuously. After a reset, one call goes first if the server named no
 * limit, or refused calls after an earlier reset.
 *
 * With `retryPlugin`, a call goes to the back of the queue from its third refusal. A call or route
 * that keeps being refused while others succeed pauses alone.
 */
export function rateLimitPlugin(config: RateLimitConfig = {}): Plugin<"weight"> {
  warnOfUnknownOptions("rateLimitPlugin", config, [
    "group",
    "limiter",
    "learn",
    "holdUntil",
    "backend",
    "name",
    "concurrency",
    "rate",
    "interval",
    "intervalFrom",
    "lease",
    "maxQueue",
    "maxWait",
  ]);
  const { group: grouping = "origin", ...options } = config;
  const groupOf = groupBy(grouping);
  const beginAttempt = createRequestLimiter(options, "rateLimitPlugin");
  const spacesRequests = Boolean(options.limiter ?? options.rate ?? options.interval);
  /** The options that carry an attempt from `handle` to `attempt`, and a refusal to its repeat. */
  const ATTEMPT = Symbol("attempt");
  const REPEAT = Symbol("repeat");
  type OwnOptions = RequestOptions & { [ATTEMPT]?: LimitedAttempt; [REPEAT]?: Repeat };

  function begin(request: Request, group: string): LimitedAttempt {
    const { method, scope, priority, signal } = request;
    const { weight, cost, [REPEAT]: repeat } = request.options as OwnOptions;
    // The limiter needs the URL only of requests that an HTTP cache may answer.
    const isCacheable = request.source === "http" && (method === "GET" || method === "HEAD");
    const url = isCacheable ? request.url : undefined;
    const credentials = callerCredentials(request);
    const route = toRoute(method, request.path, request.route);
    return beginAttempt({
      group,
      url,
      scope,
      credentials,
      route,
      priority,
      signal,
      weight,
      cost,
      repeat,
    });
  }

  /** Makes `result` a failure that says when to come back, and that `retryPlugin` can queue again. */
  function markRateLimited(request: Request, result: Result, limited: RateLimited): Failure {
    const response = result.error?.kind === "http" ? result : beforeTransform(request, result);
    const failed = response.ok ? toTooManyRequests(request, response) : response;
    const { error } = failed;
    if (error.kind === "http" && limited.wait) {
      error.retryAt = Date.now() + Math.ceil(limited.wait);
      recordRetryAt(error);
    }
    rateLimitedFailures.set(error, {
      isDeclined: limited.isDeclined,
      isFinal: limited.isFinal,
      requeue(original) {
        const repeat = limited.prepareRepeat();
        return repeat && original.with({ options: { [REPEAT]: repeat } as OwnOptions });
      },
    });
    return failed;
  }

  async function handle(host: Host, request: Request, next: Next): Promise<Result> {
    const group = groupOf(request);
    const queuedAt = now();
    const attempt = begin(request, group);
    const stopListening = request.onChange(() => attempt.raise(request.priority));
    const leaveQueue = attempt.onFault(({ backend, cause }) =>
      host.emit("backend-fault", { backend, error: cause }, request),
    );
    let startedAt: number | undefined;
    let sending: Promise<Result> | undefined;
    let reason: LimitEvent["reason"];

    function emitStep(step: LimitEvent["step"], details?: Partial<LimitEvent>): void {
      const waited = (startedAt ?? now()) - queuedAt;
      const fields = { step, group: groupLabel(group), waited, ...attempt.status(), ...details };
      host.emit("limit", fields, request);
    }

    function learnFrom(result: Result, report: Report): Result {
      const { status, headers } = result;
      const isOverload = indicatesOverload(result);
      const verdict = report({
        status,
        headers,
        isOverload,
        data: dataOf(beforeTransform(request, result)),
      });
      if (verdict.rateLimited) return markRateLimited(request, result, verdict.rateLimited);
      if (verdict.hasLearnFailed && result.ok) skipStore(host, request);
      if (!isStream(result.data)) return result;
      return { ...(result as Success), data: attempt.holdFor(result.data) };
    }

    async function send(report: Report): Promise<Result> {
      let wasSent = false;
      const onSend = (): void => {
        wasSent = true;
      };
      startedAt = now();
      leaveQueue?.(false);
      emitStep("started", { reason: reason && attempt.lastWaitReason(reason) });
      const options = { [ATTEMPT]: attempt, [LIMITER]: attempt } as OwnOptions;
      const result = await next(request.with({ options, onSend }));
      if (wasSent) {
        if (!beginAttempt.readsBodies) return learnFrom(result, report);
        // `learn` is the user's callback, so it runs in the caller's async context.
        return runAsCaller(request, () => learnFrom(result, report));
      }
      if (result.error?.kind === "refused" && result.error.reason === "overload")
        report("overload");
      return result;
    }

    const running = attempt.run((report) => {
      sending = send(report);
      return sending;
    });
    if (startedAt === undefined) {
      reason = attempt.waitReason;
      emitStep("queued", { reason });
    }
    try {
      const result = await running;
      emitStep("finished", { rateLimited: !result.ok && rateLimitedFailures.has(result.error) });
      return result;
    } catch (error) {
      // Whatever has gone wrong in the limiter, a call that it let through may have been sent.
      if (sending) return await sending;
      leaveQueue?.(!request.aborted);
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
  function spaceAttempt(request: Request, next: Next): Awaitable<Result> {
    const attempt = (request.options as OwnOptions)[ATTEMPT];
    if (!attempt) return next(request);
    let sending: Awaitable<Result> | undefined;
    const result = attempt.sendSpaced(() => {
      sending = runAsCaller(request, () => next(request));
      return sending;
    });
    // It rejects unsent only after an abort, which the rest of the chain turns into a result.
    return result.catch(() => sending ?? next(request));
  }

  return {
    name: "rateLimit",
    priority: RATE_LIMIT_PRIORITY,
    setup: (host) => ({
      prepare({ options: { weight = 1, cost } }) {
        checkCost(cost);
        check(Number.isFinite(weight) && weight >= 0, "weight", "a finite number of at least 0");
      },
      handle: (request, next) => handle(host, request, next),
      attempt: spacesRequests ? spaceAttempt : undefined,
    }),
  };
}
