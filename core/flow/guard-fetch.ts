import { checkFunctions } from "../platform/check";
import { createAdaptiveThrottle, isOverloadResponse, type AdaptiveOptions } from "./adaptive";
import { groupBy, splitUrl, type Grouping } from "./grouping";
import { getEngine } from "./limiter/create-limiter";
import { LimiterError } from "./limiter/error";
import type { Limiter } from "./limiter/types";
import { createRequestLimiter, type Report, type RequestLimiterOptions } from "./request-limiter";

/** A call to a guarded `fetch`, as a `group` function sees it. */
export interface GuardedRequest {
  /** In upper case. */
  readonly method: string;
  /** As it was given, query included. */
  readonly url: string;
  /** Scheme, host and port; empty for a relative URL outside a browser. */
  readonly origin: string;
  /** The path, without its leading slash or the query. */
  readonly path: string;
}

/** Options of `guardFetch`. */
export interface GuardFetchOptions {
  /** The function that sends the requests. Default: the global `fetch`. */
  fetch?(this: void, input: string | URL | Request, init?: RequestInit): Promise<Response>;
  /**
   * One limiter for all calls, or the options for one per origin. Default: 10 at once per origin.
   */
  limiter?: Limiter | Omit<RequestLimiterOptions, "limiter">;
  /**
   * The options of adaptive rejection, or false for none. Default true, which takes their defaults.
   */
  adaptive?:
    | boolean
    | (AdaptiveOptions & {
        /** Which calls are counted together. `"route"` is the same as `"path"`, the default. */
        group?: Grouping<GuardedRequest>;
        /**
         * Says whether an outcome counts as overload; `undefined` leaves it to the default rule: a
         * 5xx, no response (status 0), or a 429 with no wait time.
         */
        isOverload?: (outcome: {
          ok: boolean;
          status: number;
          headers?: Headers;
        }) => boolean | undefined;
      });
}

/** Like `fetch`. Pass `adaptive: false` in `init` to exempt one call from adaptive rejection. */
export type GuardedFetch = (
  input: string | URL | Request,
  init?: RequestInit & { adaptive?: boolean },
) => Promise<Response>;

/** Reads the arguments of `fetch`. As in `fetch` itself, `init` overrides a `Request`. */
function readArguments(
  input: string | URL | Request,
  init: RequestInit | undefined,
): { request: GuardedRequest; signal: AbortSignal | undefined } {
  const inputRequest = typeof input === "object" && "url" in input ? input : undefined;
  const url = inputRequest?.url ?? String(input);
  const method = (init?.method ?? inputRequest?.method ?? "GET").toUpperCase();
  // `signal: null` removes the signal of the `Request`.
  const signal = init?.signal === undefined ? inputRequest?.signal : init.signal;
  return { request: { method, url, ...splitUrl(url) }, signal: signal ?? undefined };
}

/** An abort says nothing about the server's health, unless it comes from a timeout. */
function wasCancelled(signal: AbortSignal | undefined): boolean {
  if (!signal?.aborted) return false;
  return (signal.reason as Error | undefined)?.name !== "TimeoutError";
}

/**
 * A drop-in `fetch` behind a limiter that learns from the responses, and adaptive rejection. A call
 * holds its slot until the headers arrive, and is never retried. A refusal rejects with a
 * `LimiterError`.
 * @throws TypeError naming the first invalid option.
 * @example const octokit = new Octokit({ request: { fetch: guardFetch() } });
 */
export function guardFetch(options: GuardFetchOptions = {}): GuardedFetch {
  const { fetch: customFetch, limiter = {}, adaptive = true } = options;
  const createHandle = createRequestLimiter(
    getEngine(limiter) ? { limiter: limiter as Limiter } : (limiter as RequestLimiterOptions),
    "guardFetch",
  );
  const adaptiveOptions = typeof adaptive === "object" ? adaptive : {};
  const { group = "path", isOverload, ...throttleOptions } = adaptiveOptions;
  const groupOf = groupBy(group);
  checkFunctions({ fetch: customFetch, isOverload });
  const throttle = adaptive ? createAdaptiveThrottle(throttleOptions) : undefined;
  const originalFetch = globalThis.fetch;

  function getTransport(): NonNullable<GuardFetchOptions["fetch"]> {
    if (customFetch) return customFetch;
    // If the guarded function was installed as the global `fetch`, it must not call itself.
    return globalThis.fetch === guarded ? originalFetch : globalThis.fetch;
  }

  const guarded: GuardedFetch = async (input, guardedInit) => {
    const { adaptive: isAdaptive = true, ...standardInit } = guardedInit ?? {};
    // The caller's own object is passed on where possible, because a copy loses inherited fields.
    const init = guardedInit && "adaptive" in guardedInit ? standardInit : guardedInit;
    const { request, signal } = readArguments(input, init);

    async function send(report: Report): Promise<Response> {
      const attempt = isAdaptive ? throttle?.attempt(groupOf(request)) : undefined;
      if (attempt && !attempt.allowed) {
        report("overload");
        throw new LimiterError("overload", attempt.retryAt);
      }
      const recordOutcome = (ok: boolean, status: number, headers?: Headers): void => {
        const overload = isOverloadResponse(status, headers);
        report({ status, headers, isOverload: overload });
        if (!attempt) return;
        const isRejected = isOverload?.({ ok, status, headers }) ?? overload;
        attempt.done(!isRejected);
      };
      const transport = getTransport();
      let response;
      try {
        response = await transport(input, init);
      } catch (error) {
        if (wasCancelled(signal)) report({ status: 0 });
        else recordOutcome(false, 0);
        throw error;
      }
      // An opaque response has status 0, but the server did respond.
      recordOutcome(response.ok, response.status || 200, response.headers);
      return response;
    }

    const isCacheable = request.method === "GET" || request.method === "HEAD";
    const url = isCacheable ? request.url : undefined;
    return createHandle({ group: request.origin, url, signal }).run(send);
  };
  return guarded;
}
