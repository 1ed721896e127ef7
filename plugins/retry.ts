import type { Failure, Next, Plugin, Request, RequestError, Result, CallEvent } from "headgate";
import {
  after,
  asCaller,
  checkFunctions,
  checkNumbers,
  isPromise,
  sleep,
  type Awaitable,
} from "headgate/kit";
import { backoff, isTransient, withJitter } from "../core/internal";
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
    /** A call will be repeated after `delay` milliseconds. The first retry is number 1. */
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
  /** How many times a call may be repeated. Default 2. */
  retries?: number;
  /**
   * Milliseconds before the first retry. It doubles each time, and jitter takes off up to half.
   * Default 500.
   */
  delay?: number;
  /** The longest backoff, in milliseconds. Default 30,000. */
  maxDelay?: number;
  /**
   * The longest `Retry-After` to wait for, in milliseconds. A longer one fails the call. Default
   * 60,000.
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

/** Repeats calls that failed with a transient error, with backoff, and obeys `Retry-After`. */
export function retryPlugin({
  retries = 2,
  delay = 500,
  maxDelay = 30_000,
  maxRetryAfter = 60_000,
  shouldRetry,
  budget = {},
}: RetryConfig = {}): Plugin<"retries"> {
  const { ratio = 0.1, reserve = 20 } = budget || { reserve: Infinity };
  checkNumbers({ retries, delay, maxDelay, maxRetryAfter, ratio, reserve });
  checkFunctions({ shouldRetry });
  let budgetLeft = reserve;

  function canRetry(retry: number, request: Request, result: Failure): boolean {
    const { error, status } = result;
    if (request.aborted || error.kind === "refused") return false;
    if (retry > (request.options.retries ?? retries)) return false;
    if (!isSafeToRepeat(request, status === 429)) return false;
    return shouldRetry?.(error, request, retry) ?? isTransient(result);
  }

  /** Milliseconds to wait before retry number `retry`, or `undefined` to give up. Spends the budget. */
  function planRetry(retry: number, request: Request, result: Failure): number | undefined {
    if (!canRetry(retry, request, result)) return undefined;
    const { error } = result;
    const backoffDelay = withJitter(backoff(delay, retry - 1, maxDelay));
    if (error.kind === "http" && error.retryAt) {
      const retryAfter = error.retryAt - Date.now();
      if (retryAfter > maxRetryAfter) return undefined;
      return retryAfter > 0 ? retryAfter : backoffDelay;
    }
    if (budgetLeft < 1) return undefined;
    budgetLeft--;
    return backoffDelay;
  }

  return {
    name: "retry",
    priority: RETRY_PRIORITY,
    setup(host) {
      async function retryCall(request: Request, next: Next, first: Failure): Promise<Result> {
        let lastFailure = first;
        let retry = 0;
        while (true) {
          retry++;
          // `shouldRetry` is the user's callback, so it runs in the caller's async context.
          const planned = asCaller(request, () => planRetry(retry, request, lastFailure));
          const wait = isPromise(planned) ? await planned : planned;
          if (wait === undefined) return lastFailure;
          host.emit("retry", { retry, delay: wait }, request);
          await sleep(wait, request.signal);
          const result = await next(request);
          if (result.ok) return result;
          // The server's error tells the caller more than a local refusal to send the retry.
          if (result.error.kind === "refused") return lastFailure;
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
