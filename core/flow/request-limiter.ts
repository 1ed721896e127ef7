import { check, checkFunctions } from "../platform/check";
import { Registry } from "../platform/registry";
import { getEngine } from "./limiter/create-limiter";
import { LimiterEngine } from "./limiter/engine";
import { getLimitsPort, resolveSettings } from "./limiter/settings";
import type { Limiter, LimiterOptions } from "./limiter/types";
import { LimitedAttempt, type AttemptDescription, type AttemptHost } from "./limited-attempt";
import { createCacheDetector } from "./pacing/cached-responses";
import type { LearnFunction } from "./pacing/learn";
import { createPacers } from "./pacing/pacers";

const DEFAULT_CONCURRENCY = 10;

/** Either the options for one limiter per group, or one `limiter` that all groups share. */
export interface RequestLimiterOptions extends Omit<LimiterOptions, "paused" | "learn"> {
  /**
   * The most requests in flight at once in each group. Default 10. Learned limits can only lower
   * it.
   */
  concurrency?: number;
  /** Your own limiter for all groups, instead of the other limiter options. Default: none. */
  limiter?: Limiter;
  /**
   * Whether responses set the pace: their quotas, refusals and outages. A function adds to what the
   * headers say. Default true.
   */
  learn?: boolean | LearnFunction;
  /**
   * When a streamed response frees its slot. Default `"headers"`. With `"body"`, read or cancel
   * every stream, or its slot is never freed.
   */
  holdUntil?: "headers" | "body";
}

/** Begins one attempt of a request. */
export interface RequestLimiter {
  (attempt: AttemptDescription): LimitedAttempt;
  /** Whether it has a `learn` function, which needs the body of every response. */
  readonly readsBodies: boolean;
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
 * Rate-limits requests. It creates a limiter per group on demand, and learns from responses.
 * @param feature The calling function or plugin, for error messages.
 * @throws TypeError naming the first invalid option.
 */
export function createRequestLimiter(
  options: RequestLimiterOptions,
  feature: string,
): RequestLimiter {
  const { limiter, learn = true, holdUntil = "headers", ...limiterOptions } = options;
  checkOptions(limiter, limiterOptions, feature);
  if (learn && typeof learn !== "boolean") checkFunctions({ learn });
  check(["headers", "body"].includes(holdUntil), "holdUntil", '"headers" or "body"');
  const concurrency = limiterOptions.concurrency ?? DEFAULT_CONCURRENCY;
  const settings = { ...limiterOptions, concurrency };
  // Engines are created lazily, so validate now to throw during setup.
  resolveSettings(settings);
  const port = getLimitsPort(limiterOptions, feature);
  const sharedEngine = getEngine(limiter);
  const engines = new Registry<LimiterEngine>((engine) => engine.canEvict);
  const onRemoteChange = (group: string): void =>
    (sharedEngine ?? engines.get(group))?.processQueue();

  function engineFor(group: string): LimiterEngine {
    if (sharedEngine) return sharedEngine;
    const name = `${settings.name}:${group}`;
    return engines.getOrCreate(group, () => new LimiterEngine({ ...settings, name }, port));
  }

  const inherited = learn ? sharedEngine?.options.learn : undefined;
  const host: AttemptHost = {
    createCall: learn ? createPacers(sharedEngine?.options ?? settings, onRemoteChange) : undefined,
    learn: [learn, inherited].find((each) => typeof each === "function"),
    isFromCache: createCacheDetector(),
    holdsStreams: holdUntil === "body",
    queuedRepeats: new Map(),
  };
  const begin = (attempt: AttemptDescription): LimitedAttempt =>
    new LimitedAttempt(host, engineFor(attempt.group), attempt);
  return Object.assign(begin, { readsBodies: host.learn !== undefined });
}
