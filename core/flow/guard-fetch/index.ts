import { credentialsIn } from "../../identity/secrets";
import { requireSync } from "../../platform/awaitable";
import { check, checkFunctions } from "../../platform/check";
import { createAdaptiveThrottle, type AdaptiveOptions } from "../adaptive";
import { groupBy, type Grouping } from "../grouping";
import type { AttemptDescription, Repeat } from "../limited-attempt";
import { getEngine } from "../limiter/create-limiter";
import type { Limiter } from "../limiter/types";
import type { Cost } from "../pacing/learn";
import { toRoute } from "../pacing/route";
import { createRequestLimiter, type RequestLimiterOptions } from "../request-limiter";
import { readArguments, type GuardedRequestDetails, type GuardedRequest } from "./arguments";
import { createWriteOrder, isSafeToRepeat } from "./repeats";
import { discard } from "./responses";
import { sendAttempt, type Sent } from "./sender";

/** The `limiter` options of `guardFetch`. */
export interface GuardedLimiterOptions extends RequestLimiterOptions {
  /** Which calls share a limiter. `"route"` is the same as `"path"`. Default `"origin"`. */
  group?: Grouping<GuardedRequestDetails>;
}

/** Options of `guardFetch`. */
export interface GuardFetchOptions {
  /** The function that sends the requests. Default: the global `fetch`. */
  fetch?(this: void, input: string | URL | Request, init?: RequestInit): Promise<Response>;
  /**
   * One limiter for all calls, or the options for one per group. Default: 10 at once per origin.
   */
  limiter?: Limiter | GuardedLimiterOptions;
  /** Whether a rate-limited call waits its turn again, where that is safe. Default false. */
  retry?: boolean;
  /** What a call spends of each unit. Default: it is estimated from earlier responses. */
  cost?: (request: GuardedRequestDetails) => Cost | undefined;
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
         * 5xx, no response (status 0), or a 429 with no wait time, unless the limiter takes it
         * for a limit.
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

function userOf({ headers }: GuardedRequestDetails): string {
  const record: Record<string, string> = {};
  headers.forEach((value, name) => {
    record[name] = value;
  });
  return credentialsIn(record);
}

/**
 * A drop-in `fetch` behind a limiter that learns from the responses, and adaptive rejection. A call
 * that is not sent rejects with a `LimiterError`. Users are told apart by the credentials in their
 * headers, since there is no `scope`.
 * @throws TypeError naming the first invalid option.
 * @example const octokit = new Octokit({ request: { fetch: guardFetch({ retry: true }) } });
 */
export function guardFetch(options: GuardFetchOptions = {}): GuardedFetch {
  const { fetch: customFetch, limiter = {}, adaptive = true, retry = false, cost } = options;
  const given = getEngine(limiter) ? { limiter: limiter as Limiter } : limiter;
  const { group: limiterGroup = "origin", ...limiterOptions } = given as GuardedLimiterOptions;
  const beginAttempt = createRequestLimiter(limiterOptions, "guardFetch");
  const limiterGroupOf = groupBy(limiterGroup);
  const adaptiveOptions = typeof adaptive === "object" ? adaptive : {};
  const { group: adaptiveGroup = "path", isOverload, ...throttleOptions } = adaptiveOptions;
  const adaptiveGroupOf = groupBy(adaptiveGroup);
  checkFunctions({ fetch: customFetch, isOverload, cost });
  check(typeof retry === "boolean", "retry", "true or false");
  if (retry && limiterOptions.learn === false) {
    throw new TypeError(
      "Headgate: retry needs a limiter that learns, to know how long to wait. Remove learn: false.",
    );
  }
  const throttle = adaptive ? createAdaptiveThrottle(throttleOptions) : undefined;
  const placeWrite = createWriteOrder();
  const originalFetch = globalThis.fetch;

  function getTransport(): NonNullable<GuardFetchOptions["fetch"]> {
    if (customFetch) return customFetch;
    // If the guarded function was installed as the global `fetch`, it must not call itself.
    return globalThis.fetch === guarded ? originalFetch : globalThis.fetch;
  }

  function describe(
    call: GuardedRequestDetails,
    signal: AbortSignal | undefined,
  ): AttemptDescription {
    const { method, url, path } = call;
    return {
      group: limiterGroupOf(call),
      credentials: userOf(call),
      route: toRoute(method, path),
      cost: requireSync(cost?.(call), "cost"),
      url: method === "GET" || method === "HEAD" ? url : undefined,
      signal,
    };
  }

  const guarded: GuardedFetch = async (input, guardedInit) => {
    const { adaptive: isAdaptive = true, ...standardInit } = guardedInit ?? {};
    // The caller's own object is passed on where possible, because a copy loses inherited fields.
    const init = guardedInit && "adaptive" in guardedInit ? standardInit : guardedInit;
    const { call, signal, isReusable, inputFor } = readArguments(input, init);
    const description = describe(call, signal);
    const mayRepeat = retry && isReusable;
    const write = retry ? placeWrite(call, description.credentials!) : undefined;
    /** The last refusal, until a repeat is really sent. */
    let refused: Response | undefined;

    function fetchOnce(): Promise<Response> {
      discard(refused);
      refused = undefined;
      write?.markSent();
      return getTransport()(inputFor(mayRepeat), init);
    }

    function attemptOnce(repeat: Repeat | undefined): Promise<Sent> {
      const attempt = beginAttempt({ ...description, repeat });
      return attempt.run(async (report) => {
        if (refused && write?.isSuperseded) return { response: refused };
        const adaptive = isAdaptive ? throttle?.attempt(adaptiveGroupOf(call)) : undefined;
        const { readsBodies } = beginAttempt;
        const fetch = fetchOnce;
        return sendAttempt({ attempt, report, signal, adaptive, isOverload, readsBodies, fetch });
      });
    }

    try {
      let repeat: Repeat | undefined;
      while (true) {
        const { response, rateLimited } = await attemptOnce(repeat);
        const isWanted = mayRepeat && rateLimited && isSafeToRepeat(call, response, rateLimited);
        repeat = isWanted && !write?.isSuperseded ? rateLimited.prepareRepeat() : undefined;
        if (!repeat) return response;
        refused = response;
      }
    } catch (error) {
      // The server's answer tells the caller more than a local refusal to send the repeat.
      if (refused && !signal?.aborted) return refused;
      discard(refused);
      throw error;
    } finally {
      write?.end();
    }
  };
  return guarded;
}
