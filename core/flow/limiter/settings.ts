import { isPromise } from "../../platform/awaitable";
import { check, checkNumbers, checkPositive, checkSharedName } from "../../platform/check";
import { requirePort } from "../../storage/backend";
import type { LimitRules, LimitsPort, RateRule } from "../../storage/limits-port";
import type { Cost } from "../pacing/learn";
import type { LimiterOptions, LimiterSettings, Rate, TaskOptions } from "./types";

const UNIT_MS = { second: 1000, minute: 60_000, hour: 3_600_000, day: 86_400_000 };

/** A limiter's settings, validated and with defaults filled in. */
export interface Settings {
  readonly rules: LimitRules;
  /** The rules of each unit that has a rate. */
  readonly unitRules: ReadonlyMap<string, LimitRules>;
  readonly maxQueue: number;
  readonly maxWait: number;
  /** The longest wait that a server may ask for, in milliseconds. */
  readonly maxServerWait: number;
}

/** One rule, or none if the limit is `Infinity`. */
function toRateRules(rate: Rate): RateRule[] {
  check(rate && typeof rate === "object", "rate", "{ limit, per } or an array of them");
  const { limit, burst, unit } = rate;
  check(unit === undefined || (unit && typeof unit === "string"), "rate.unit", "a name");
  const per = typeof rate.per === "string" ? (UNIT_MS[rate.per] ?? rate.per) : rate.per;
  checkPositive(per, "rate.per", ', "second", "minute", "hour" or "day"');
  if (burst !== undefined) checkPositive(burst, "rate.burst");
  if (limit === Infinity) return [];
  checkPositive(limit, "rate.limit");
  return [burst ? { limit, per, burst } : { limit, per }];
}

/**
 * Validates `settings` and fills in the defaults.
 * @throws TypeError naming the first invalid option.
 */
export function resolveSettings(settings: LimiterSettings): Settings {
  const { concurrency = Infinity, rate = [], interval = 0, intervalFrom = "start" } = settings;
  const { maxQueue = 1_000_000, maxWait, lease = 10_000 } = settings;
  checkNumbers({ concurrency }, 1);
  checkNumbers({ interval, maxQueue, maxWait });
  check(interval < Infinity, "interval", "finite");
  checkPositive(lease, "lease");
  check(["start", "finish"].includes(intervalFrom), "intervalFrom", '"start" or "finish"');
  const rules: LimitRules = {
    concurrency: Math.floor(concurrency),
    rates: [],
    interval,
    intervalFrom,
    lease,
  };
  const ratesByUnit = new Map<string | undefined, RateRule[]>();
  for (const each of [rate].flat()) {
    const added = toRateRules(each);
    ratesByUnit.set(each.unit, [...(ratesByUnit.get(each.unit) ?? []), ...added]);
  }
  const unitRules = new Map<string, LimitRules>();
  for (const [unit, rates] of ratesByUnit) {
    if (unit) unitRules.set(unit, { ...rules, concurrency: Infinity, interval: 0, rates });
  }
  return {
    rules: { ...rules, rates: ratesByUnit.get(undefined) ?? [] },
    unitRules,
    maxQueue,
    maxWait: maxWait ?? Infinity,
    maxServerWait: maxWait ?? 60_000,
  };
}

/** The settings in `rules` that space out starts: the rates, and an interval from the start. */
export function spacingSettings({ rates, interval, intervalFrom }: LimitRules): LimiterSettings {
  return { rate: rates, interval: intervalFrom === "start" ? interval : 0 };
}

/**
 * The limits port of `options.backend`, or `undefined` without a backend.
 * @throws TypeError naming `feature`, if the backend lacks the port or `name` is missing.
 */
export function getLimitsPort(options: LimiterOptions, feature: string): LimitsPort | undefined {
  const { backend, name } = options;
  if (!backend) return undefined;
  const port = requirePort(backend, "limits", feature);
  checkSharedName(name, feature);
  return port;
}

/** Throws a `TypeError` if `changes` would give a limiter another `backend` or `name`. */
export function checkSameBackend(current: LimiterOptions, changes: LimiterOptions): void {
  for (const option of ["backend", "name"] as const) {
    if (option in changes && changes[option] !== current[option]) {
      throw new TypeError(
        `Headgate: ${option} must be set in createLimiter(), and configure() cannot change it. Create a new limiter instead.`,
      );
    }
  }
}

/** Throws a `TypeError` unless `cost` is left out, or gives an amount for each of its units. */
export function checkCost(cost: Cost | undefined): void {
  if (cost === undefined) return;
  const isRecord = cost && typeof cost === "object" && !Array.isArray(cost) && !isPromise(cost);
  check(isRecord, "cost", "an amount for each unit, such as { tokens: 500 }");
  for (const [unit, amount] of Object.entries(cost)) {
    const given = typeof amount === "string" ? `"${amount}"` : String(amount);
    const expected = `a finite number of at least 0, not ${given}`;
    check(Number.isFinite(amount) && amount >= 0, `cost.${unit}`, expected);
  }
}

/** Throws a `TypeError` naming the first invalid option of a task. */
export function checkTaskOptions({ priority, weight, retries, cost }: TaskOptions): void {
  const isPriority = priority === undefined || (typeof priority === "number" && !isNaN(priority));
  check(isPriority, "priority", "a number");
  checkCost(cost);
  // This runs for every task, and most have neither option.
  if (weight === undefined && retries === undefined) return;
  checkNumbers({ weight, retries });
  check(weight !== Infinity, "weight", "finite");
}
