import { MOST_ITEMS, parseDecimal, readQuotas, readServerWait } from "../../http/server-wait";
import type { ResponseHeaders } from "./types";

/** Shopify's buckets drain in this many milliseconds on every plan: 40 at 2 a second, 400 at 20. */
const SHOPIFY_DRAIN_TIME = 20_000;
/** A time beyond a year is a server's mistake, and obeying it would close a limiter for good. */
const LONGEST_TIME = 366 * 86_400_000;

const plausible = (time = NaN): number => (time <= LONGEST_TIME ? time : NaN);

/** What one response says about one quota. Whatever it leaves out is `NaN`. */
export interface Reading {
  remaining: number;
  /** Milliseconds until the quota renews. */
  reset: number;
  /** The size of the quota. */
  limit: number;
  /** Milliseconds that the quota spans. */
  window: number;
  /** Set for a leaky bucket: how much comes back each millisecond. */
  drain?: number;
}

type Policy = Pick<Reading, "limit" | "window">;

const parameter = (item: string, name: string): number =>
  parseDecimal(RegExp(`(?:^|[; ])${name}=([^; ]*)`, "i").exec(item)?.[1]);

/** Every limit that the headers name: smallest first, and those with a window before their equals. */
function readPolicies(headers: Headers): Policy[] {
  return ["ratelimit-policy", "ratelimit-limit", "x-ratelimit-limit", "ratelimit"]
    .flatMap((name) => headers.get(name)?.split(",", MOST_ITEMS) ?? [])
    .filter((item) => !/;\s*qu=(?!"?requests?\b)/i.test(item))
    .map((item) => ({
      limit: parameter(item, "(?:q|limit)") || parseDecimal(item.split(";")[0]!.trim()),
      window: plausible(parameter(item, "w") * 1000) || NaN,
    }))
    .filter(({ limit }) => limit > 0)
    .sort((one, other) => one.limit - other.limit || +isNaN(one.window) - +isNaN(other.window));
}

/** The quotas that a response describes, in any header family. Malformed values are left out. */
export function readLimits(headers: Headers): Reading[] {
  // A response from a cache tells of the quota of whoever fetched it, as it was then.
  if (parseDecimal(headers.get("age")) > 0) return [];
  const policies = readPolicies(headers);
  // Not every family ties a limit to its quota. The smallest that fits is never too generous.
  const readings: Reading[] = readQuotas(headers).map((quota) => ({
    limit: NaN,
    window: NaN,
    ...policies.find(({ limit }) => limit >= quota.remaining),
    remaining: quota.remaining,
    reset: plausible(quota.reset),
  }));
  const bucket = /^(\d{1,9}) ?\/ ?([1-9]\d{0,8})$/.exec(
    headers.get("x-shopify-shop-api-call-limit") ?? "",
  );
  if (bucket) {
    const limit = Number(bucket[2]);
    const remaining = Math.max(0, limit - Number(bucket[1]));
    readings.push({ remaining, limit, reset: NaN, window: NaN, drain: limit / SHOPIFY_DRAIN_TIME });
  }
  return readings.length
    ? readings
    : policies.flatMap((policy) =>
        policy.window ? { ...policy, remaining: NaN, reset: NaN } : [],
      );
}

/** Milliseconds for which a refusal asks a limiter to pause, if it names a plausible wait. */
export function readPause(headers: Headers): number | undefined {
  const wait = plausible(readServerWait(headers));
  return isNaN(wait) ? undefined : wait;
}

/** Any HTTP client's response headers, as far as reading them by name goes. */
export function toHeaders(given: ResponseHeaders | undefined): Headers {
  const { get } = given ?? {};
  const find = (name: string): unknown =>
    typeof get === "function"
      ? get.call(given, name)
      : Object.entries(given ?? {}).find(([key]) => key.toLowerCase() === name)?.[1];
  return { get: (name: string) => String(find(name) ?? "").trim() || null } as Headers;
}
