import { check, checkNumbers } from "../../platform/check";
import { requirePort } from "../../storage/backend";
import { checkPositive, checkSharedName } from "../../platform/check";
import type { LimitRules, LimitsPort, RateRule } from "../../storage/limits-port";
import type { LimiterOptions, LimiterSettings, Rate } from "./types";

const SPANS = { second: 1000, minute: 60_000, hour: 3_600_000, day: 86_400_000 };

/** A limiter's settings, checked and with defaults filled in. */
export interface Settings {
  readonly rules: LimitRules;
  readonly maxQueue: number;
  readonly maxWait: number;
  /** The longest wait that a server may set. */
  readonly maxServerWait: number;
}

function toRules(rate: Rate): RateRule[] {
  check(rate && typeof rate === "object", "rate", "{ limit, per } or a list of them");
  const { limit, burst } = rate;
  const per = typeof rate.per === "string" ? (SPANS[rate.per] ?? rate.per) : rate.per;
  checkPositive(per, "rate.per", ', "second", "minute", "hour" or "day"');
  if (burst !== undefined) checkPositive(burst, "rate.burst");
  if (limit === Infinity) return [];
  checkPositive(limit, "rate.limit");
  return [burst ? { limit, per, burst } : { limit, per }];
}

/** @throws TypeError naming the first option that is wrong. */
export function resolveSettings(given: LimiterSettings): Settings {
  const { concurrency = Infinity, rate = [], interval = 0, intervalFrom = "start" } = given;
  const { maxQueue = 1_000_000, maxWait, lease = 10_000 } = given;
  checkNumbers({ concurrency }, 1);
  checkNumbers({ interval, maxQueue, maxWait });
  check(interval < Infinity, "interval", "finite");
  checkPositive(lease, "lease");
  check(["start", "finish"].includes(intervalFrom), "intervalFrom", '"start" or "finish"');
  const rates = [rate].flat().flatMap(toRules);
  return {
    rules: { concurrency: Math.floor(concurrency), rates, interval, intervalFrom, lease },
    maxQueue,
    maxWait: maxWait ?? Infinity,
    maxServerWait: maxWait ?? 60_000,
  };
}

/** The part of `rules` that spaces starts out in time. */
export function spacingOf({ rates, interval, intervalFrom }: LimitRules): LimiterSettings {
  return { rate: rates, interval: intervalFrom === "start" ? interval : 0 };
}

/**
 * The port through which `options` share their limits, if they do.
 * @throws TypeError naming `user`, when the backend lacks it or `name` is missing.
 */
export function sharedLimits(options: LimiterOptions, user: string): LimitsPort | undefined {
  const { backend, name } = options;
  if (!backend) return;
  const port = requirePort(backend, "limits", user);
  checkSharedName(name, user);
  return port;
}
