import type { Failure, Next, Plugin, Request, RequestError, Result, CallEvent } from "headgate";
import {
  after,
  runAsCaller,
  checkFunctions,
  checkNumbers,
  isPromise,
  sleep,
  type Awaitable,
} from "headgate/kit";
import {
  backoff,
  isTransient,
  readRetryAfter,
  readShouldRetry,
  timeUntilRetry,
  warnOfUnknownOptions,
  withJitter,
} from "../core/internal";
import { rateLimitedFailures } from "./internal/rate-limited";
import { isSafeToRepeat } from "./internal/repeating";
import { RETRY_PRIORITY } from "./priorities";

declare module "headgate" {
  interface PluginReadOptions {
    /** How many times this call may be repeated. Default: the plugin's. */
    retries?: number;
  }
  interface PluginWriteOptions {
    /** How many times this call may be repeated. On a POST or PATCH, it also says that is safe. */
    retries?: number;
  }
  interface EventFields {
    /** A call will be repeated, after at least `delay` milliseconds. The first retry is number 1. */
    retry: CallEvent & { retry: number; delay: number };
  }
}

/** Caps retries across a client and its forks, so that they cannot multiply an outage's load. */
export interface RetryBudget {
  /** Retries earned by each call. Default 0.1. */
  ratio?: number;
  /** Retries available at the start, and the most that can be saved up. Default 20. */
  reserve?: number;
}

/** The configuration of {@link retryPlugin}. */
export interface RetryConfig {
  /**
   * How many times a call may be repeated. Default 2, besides those that `rateLimitPlugin` queues again.
   *
   * Once set, it also caps the repeats of a rate-limited call.
   */
  retries?: number;
  /**
   * Milliseconds before the first retry. It doubles each time, and jitter takes off up to half.
   * Default 500.
   */
  delay?: number;
  /** The longest backoff, in milliseconds. Default 30,000. */
  maxDelay?: number;
  /**
   * The longest `Retry-After` to wait for, in milliseconds. A longer one fails the call. A quota's
   * reset may be a second longer. Default 60,000.
   */
  maxRetryAfter?: number;
  /**
   * Says whether a failure is worth a retry; `undefined` leaves it to the default rule. It cannot
   * repeat a refusal, or a write that is not known to be safe.
   */
  shouldRetry?: (error: RequestError, request: Request, retry: number) => boolean | undefined;
  /** Default `{ ratio: 0.1, reserve: 20 }`. Waits that the server asked for do not spend it. */
  budget?: RetryBudget | false;
}

/** How a call is repeated. */
interface Plan {
  /** Milliseconds until then. */
  readonly delay: number;
  /** Set if the limiter has queued it again, and so does the waiting. */
  readonly requeued?: Request;
}

/** The repeats of one call so far. */
interface Repeats {
  all: number;
  requeued: number;
}

const DEFAULT_RETRIES = 2;
/** Servers round a quota's reset up to a whole second, so a minute can read as 61 s. */
const RESET_GRACE_MS = 1000;

/**
 * Repeats calls that failed with a transient error, with backoff, and obeys `Retry-After`.
 *
 * With `rateLimitPlugin`, any rate-limited response but a 503 lets a `POST` or `PATCH` be repeated,
 * as a 429 does.
 */
export function retryPlugin(config: RetryConfig = {}): Plugin<"retries"> {
  warnOfUnknownOptions("retryPlugin", config, [
    "retries",
    "delay",
    "maxDelay",
    "maxRetryAfter",
    "shouldRetry",
    "budget",
  ]);
  const {
    retries,
    delay = 500,
    maxDelay = 30_000,
    maxRetryAfter = 60_000,
    shouldRetry,
    budget = {},
  } = config;
  const { ratio = 0.1, reserve = 20 } = budget || { reserve: Infinity };
  checkNumbers({ retries, delay, maxDelay, maxRetryAfter, ratio, reserve });
  checkFunctions({ shouldRetry });
  let budgetLeft = reserve;

  /** The milliseconds that the server asked for: 0 for none, and `undefined` for too many. */
  function serverWait({ error }: Failure): number | undefined {
    if (error.kind !== "http" || !error.retryAt) return 0;
    const wait = timeUntilRetry(error);
    const isReset = !error.headers || isNaN(readRetryAfter(error.headers));
    return wait > maxRetryAfter + (isReset ? RESET_GRACE_MS : 0) ? undefined : Math.max(0, wait);
  }

  /** How to repeat a call, or `undefined` to give up. Spends the budget. */
  function planRetry(
    repeats: Repeats,
    request: Request,
    result: Failure,
  ): Awaitable<Plan | undefined> {
    const { error, status } = result;
    if (request.aborted || error.kind === "refused") return undefined;
    const limited = rateLimitedFailures.get(error);
    const given = request.options.retries ?? retries;
    const ordinary = repeats.all - repeats.requeued;
    const isSpent =
      given === undefined ? !limited && ordinary >= DEFAULT_RETRIES : repeats.all + 1 > given;
    if (isSpent || !isSafeToRepeat(request, limited?.isDeclined ?? status === 429))
      return undefined;
    return after(shouldRetry?.(error, request, repeats.all + 1), (ownAnswer) => {
      if (request.aborted) return undefined;
      const answer = ownAnswer ?? readShouldRetry(result.headers);
      const wait = serverWait(result);
      if (!(answer ?? (limited ? !limited.isFinal : isTransient(result))) || wait === undefined)
        return undefined;

      const requeued = limited?.requeue(request);
      if (requeued) return { delay: wait, requeued };
      // The limiter has given up. Only a 503, which may be an outage, gets the usual retries.
      const isOver = (limited?.isDeclined && !answer) || repeats.all >= DEFAULT_RETRIES;
      if (limited && given === undefined && isOver) return undefined;
      if (wait) return { delay: wait };
      const namesWait = error.kind === "http" && error.retryAt;
      if (!namesWait && budgetLeft < 1) return undefined;
      if (!namesWait) budgetLeft--;
      return { delay: withJitter(backoff(delay, ordinary, maxDelay)) };
    });
  }

  return {
    name: "retry",
    priority: RETRY_PRIORITY,
    setup(host) {
      async function retryCall(request: Request, next: Next, first: Failure): Promise<Result> {
        let lastFailure = first;
        const repeats: Repeats = { all: 0, requeued: 0 };
        while (true) {
          // `shouldRetry` is the user's callback, so it runs in the caller's async context.
          const planned = runAsCaller(request, () => planRetry(repeats, request, lastFailure));
          const plan = isPromise(planned) ? await planned : planned;
          if (!plan) return lastFailure;
          repeats.all++;
          host.emit("retry", { retry: repeats.all, delay: plan.delay }, request);
          if (plan.requeued) repeats.requeued++;
          else await sleep(plan.delay, request.signal);
          const result = await next(plan.requeued ?? request);
          if (result.ok) return result;
          // The server's error tells the caller more than a local refusal to send the retry.
          if (result.error.kind === "refused") return lastFailure;
          // A repeat that a later write has replaced is not sent, and gives the same error.
          if (plan.requeued && result.error === lastFailure.error) return lastFailure;
          lastFailure = result;
        }
      }
      return {
        prepare: ({ options }) => checkNumbers({ retries: options.retries }),
        handle(request, next): Awaitable<Result> {
          // The cap is at least 1, so that a smaller reserve can still add up to one retry.
          budgetLeft = Math.min(budgetLeft + ratio, Math.max(reserve, 1));
          return after(next(request), (result) =>
            result.ok ? result : retryCall(request, next, result),
          );
        },
      };
    },
  };
}
