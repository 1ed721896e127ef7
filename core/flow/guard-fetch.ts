import { createAdaptiveThrottle, showsOverload, type AdaptiveOptions } from "./adaptive";
import { checkFunctions } from "../platform/check";
import { groupBy, locate, type Grouping } from "./grouping";
import { engineOf } from "./limiter/create-limiter";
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
  /** What sends the requests. Default: the global `fetch`. */
  fetch?(this: void, input: string | URL | Request, init?: RequestInit): Promise<Response>;
  /** A limiter for all calls, or the options of one for each origin. Default: 10 at once each. */
  limiter?: Limiter | Omit<RequestLimiterOptions, "limiter">;
  /** The options of adaptive rejection, or false for none. Default true, which takes their defaults. */
  adaptive?:
    | boolean
    | (AdaptiveOptions & {
        /** Which calls share their health. `"route"` is the same as `"path"`, the default. */
        group?: Grouping<GuardedRequest>;
        /**
         * Says whether an outcome counts as overload; `undefined` leaves it to the default rule: a 5xx,
         * no response (status 0), or a 429 that names no wait.
         */
        isOverload?: (outcome: {
          ok: boolean;
          status: number;
          headers?: Headers;
        }) => boolean | undefined;
      });
}

/** `fetch`, in whose `init` `adaptive: false` exempts one call from adaptive rejection. */
export type GuardedFetch = (
  input: string | URL | Request,
  init?: RequestInit & { adaptive?: boolean },
) => Promise<Response>;

/**
 * A drop-in `fetch` behind a limiter that learns from the responses, and adaptive rejection. A call
 * holds its slot until the headers arrive, and is never repeated. A refusal rejects with a
 * `LimiterError`.
 * @throws TypeError naming the first option that is wrong.
 * @example const octokit = new Octokit({ request: { fetch: guardFetch() } });
 */
export function guardFetch(options: GuardFetchOptions = {}): GuardedFetch {
  const { fetch: given, limiter = {}, adaptive = true } = options;
  const schedule = createRequestLimiter(
    engineOf(limiter) ? { limiter: limiter as Limiter } : (limiter as RequestLimiterOptions),
    "guardFetch",
  );
  const { group = "path", isOverload, ...rest } = typeof adaptive === "object" ? adaptive : {};
  const groupOf = groupBy(group);
  checkFunctions({ fetch: given, isOverload });
  const throttle = adaptive ? createAdaptiveThrottle(rest) : undefined;
  const original = globalThis.fetch;

  const guarded: GuardedFetch = async (input, options) => {
    const { adaptive: isAdaptive = true, ...stripped } = options ?? {};
    const init = options && "adaptive" in options ? stripped : options;
    const whole = typeof input === "object" && "url" in input ? input : undefined;
    const url = whole?.url ?? String(input);
    const method = (init?.method ?? whole?.method ?? "GET").toUpperCase();
    const request: GuardedRequest = { method, url, ...locate(url) };
    const signal = (init?.signal === undefined ? whole?.signal : init.signal) ?? undefined;

    async function send(report: Report): Promise<Response> {
      const attempt = isAdaptive ? throttle?.attempt(groupOf(request)) : undefined;
      if (attempt && !attempt.allowed) {
        report("overload");
        throw new LimiterError("overload", attempt.retryAt);
      }
      const judge = (ok: boolean, status: number, headers?: Headers): void => {
        const overload = showsOverload(status, headers);
        report({ status, headers, isOverload: overload });
        attempt?.done(!(isOverload?.({ ok, status, headers }) ?? overload));
      };
      // Installed as the global `fetch`, it must not call itself.
      const transport = given ?? (globalThis.fetch === guarded ? original : globalThis.fetch);
      let response;
      try {
        response = await transport(input, init);
      } catch (error) {
        const isTimeout = (signal?.reason as Error | undefined)?.name === "TimeoutError";
        if (signal?.aborted && !isTimeout) report({ status: 0 });
        else judge(false, 0);
        throw error;
      }
      // An opaque response hides its status, but it is an answer.
      judge(response.ok, response.status || 200, response.headers);
      return response;
    }

    const cachedAs = method === "GET" || method === "HEAD" ? url : undefined;
    return schedule({ group: request.origin, url: cachedAs, signal }).run(send);
  };
  return guarded;
}
