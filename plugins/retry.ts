import type { Failure, Next, Plugin, Request, RequestError, Result, CallEvent } from "headgate";
import {
  after,
  asCaller,
  check,
  checkNumbers,
  isPromise,
  sleep,
  type Awaitable,
} from "headgate/kit";
import { isSafeToRepeat } from "./internal/repeating";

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
  /** Retries in hand at the start, and the most that can be saved up. Default 20. */
  reserve?: number;
}

/** The configuration of {@link retryPlugin}. */
export interface RetryConfig {
  /** How many times a call may be repeated. Default 2. */
  retries?: number;
  /** Milliseconds before the first retry. It doubles each time, less up to half as jitter. Default 500. */
  delay?: number;
  /** The longest backoff, in milliseconds. Default 30,000. */
  maxDelay?: number;
  /** The longest wait named by a server that is sat out, in milliseconds. Default 60,000. */
  maxRetryAfter?: number;
  /**
   * Says whether a failure is worth a retry; `undefined` leaves it to the default rule. It cannot
   * repeat a refusal, or a write that is not known to be safe.
   */
  shouldRetry?: (error: RequestError, request: Request, retry: number) => boolean | undefined;
  /** Default `{ ratio: 0.1, reserve: 20 }`. Waits that the server asked for do not spend it. */
  budget?: RetryBudget | false;
}

function isTransient({ error, status }: Failure): boolean {
  if (error.kind !== "http") return error.kind === "network" || error.kind === "timeout";
  return [408, 429, 500, 502, 503, 504].includes(status) || (status === 403 && !!error.retryAt);
}

/** Repeats calls that failed for a passing reason, with backoff, and obeys `Retry-After`. */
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
  check(
    shouldRetry === undefined || typeof shouldRetry === "function",
    "shouldRetry",
    "a function",
  );
  let inHand = reserve;

  /** Milliseconds to wait before retry number `retry`, or `undefined` to give up. */
  function waitBefore(retry: number, request: Request, result: Failure): number | undefined {
    const { error } = result;
    if (request.aborted || error.kind === "refused") return;
    if (
      retry > (request.options.retries ?? retries) ||
      !isSafeToRepeat(request, result.status === 429)
    )
      return;
    if (!(shouldRetry?.(error, request, retry) ?? isTransient(result))) return;
    const backoff = Math.min(maxDelay, delay * 2 ** (retry - 1)) * (1 - Math.random() / 2);
    if (error.kind === "http" && error.retryAt) {
      const named = error.retryAt - Date.now();
      return named > maxRetryAfter ? undefined : named > 0 ? named : backoff;
    }
    if (inHand < 1) return;
    inHand--;
    return backoff;
  }

  return {
    name: "retry",
    priority: 40,
    setup(host) {
      async function repeat(request: Request, next: Next, first: Failure): Promise<Result> {
        for (let last = first, retry = 1; ; retry++) {
          const deciding = asCaller(request, () => waitBefore(retry, request, last));
          const wait = isPromise(deciding) ? await deciding : deciding;
          if (wait === undefined) return last;
          host.emit("retry", { retry, delay: wait }, request);
          await sleep(wait, request.signal);
          const result = await next(request);
          if (result.ok) return result;
          // What the server said tells the caller more than our own refusal to ask again.
          if (result.error.kind === "refused") return last;
          last = result;
        }
      }
      return {
        prepare: ({ options }) => checkNumbers({ retries: options.retries }),
        handle(request, next): Awaitable<Result> {
          inHand = Math.min(inHand + ratio, Math.max(reserve, 1));
          return after(next(request), (result) =>
            result.ok ? result : repeat(request, next, result),
          );
        },
      };
    },
  };
}
