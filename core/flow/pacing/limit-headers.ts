import { MAX_HEADER_ITEMS, parseDecimal, readQuotas } from "../../http/server-wait";
import { readUnitQuotas } from "./unit-headers";

/** The unit of a quota that counts calls. */
export const REQUESTS = "requests";
/** Shopify's buckets drain in this time on every plan: 40 at 2 a second, or 400 at 20. */
const SHOPIFY_DRAIN_MS = 20_000;
/** A duration over a year is a server's mistake, and obeying it would block a limiter for good. */
const MAX_DURATION_MS = 366 * 86_400_000;
const POLICY_HEADERS = ["ratelimit-policy", "ratelimit-limit", "x-ratelimit-limit", "ratelimit"];

/** What one response says about one quota. A value that it leaves out is `NaN`. */
export interface QuotaReading {
  unit: string;
  remaining: number;
  /** Milliseconds until the quota resets, or is full again. */
  reset: number;
  /** The size of the quota. */
  limit: number;
  /** The length of the quota's window, in milliseconds. */
  window: number;
  /** How much comes back each millisecond, if the server says so. */
  refillRate?: number;
  /** It refills continuously, at a rate that follows from the other figures. */
  isRefilling?: boolean;
}

/** A bucket, as a response names it. */
export interface NamedBucket {
  readonly name: string;
  /** Whether it is counted apart for each first id in a path. */
  readonly isPerResource?: boolean;
}

/** Response headers, as `fetch`, `node:http` or another HTTP client gives them. */
export type ResponseHeaders = { get(name: string): unknown } | Readonly<Record<string, unknown>>;

type Policy = Pick<QuotaReading, "limit" | "window">;

/** `duration`, or `NaN` if it is missing or implausibly long. */
export function plausibleDuration(duration = NaN): number {
  return duration <= MAX_DURATION_MS ? duration : NaN;
}

/** The number after `name=` in an item such as `"day";q=100;w=60`. `name` is a RegExp source. */
function readParameter(item: string, name: string): number {
  return parseDecimal(RegExp(`(?:^|[; ])${name}=([^; ]*)`, "i").exec(item)?.[1]);
}

/** The `qu` parameter gives a policy another unit than requests, such as bytes. */
function countsRequests(item: string): boolean {
  return !/;\s*qu=(?!"?requests?\b)/i.test(item);
}

function parsePolicy(item: string): Policy {
  return {
    // Older drafts put the bare limit first, as in `100;w=60`.
    limit: readParameter(item, "(?:q|limit)") || parseDecimal(item.split(";")[0]!.trim()),
    window: plausibleDuration(readParameter(item, "w") * 1000) || NaN,
  };
}

/** Smallest limit first. Among equal limits, those with a window come first. */
function comparePolicies(a: Policy, b: Policy): number {
  if (a.limit !== b.limit) return a.limit - b.limit;
  if (isNaN(a.window) === isNaN(b.window)) return 0;
  return isNaN(a.window) ? 1 : -1;
}

function readPolicies(headers: Headers): Policy[] {
  return POLICY_HEADERS.flatMap((name) => headers.get(name)?.split(",", MAX_HEADER_ITEMS) ?? [])
    .filter(countsRequests)
    .map(parsePolicy)
    .filter(({ limit }) => limit > 0)
    .sort(comparePolicies);
}

/** Shopify reports its leaky bucket as used/size, such as `32/40`. */
function readShopifyBucket(headers: Headers): QuotaReading | undefined {
  const text = headers.get("x-shopify-shop-api-call-limit") ?? "";
  const match = /^(\d{1,9}) ?\/ ?([1-9]\d{0,8})$/.exec(text);
  if (!match) return undefined;
  const limit = Number(match[2]);
  const remaining = Math.max(0, limit - Number(match[1]));
  const refillRate = limit / SHOPIFY_DRAIN_MS;
  return { unit: REQUESTS, remaining, limit, reset: NaN, window: NaN, refillRate };
}

function readUnits(headers: Headers): QuotaReading[] {
  const readings = readUnitQuotas(headers).map(({ unit, limit, remaining, reset, isRefilling }) => {
    // Some servers round to the nearest thousand.
    const mayBeRounded = unit !== REQUESTS && limit >= 5000 && remaining % 1000 === 0;
    return {
      unit,
      limit,
      remaining: mayBeRounded ? Math.max(0, remaining - 500) : remaining,
      reset: plausibleDuration(reset),
      window: NaN,
      isRefilling,
    };
  });
  return readings.filter(({ limit, reset }) => limit >= 1 && !isNaN(reset));
}

/** The quotas that a response describes, in any header family. Malformed values are left out. */
export function readLimits(headers: Headers): QuotaReading[] {
  // A cached response has an out-of-date quota, and possibly another client's.
  if (parseDecimal(headers.get("age")) > 0) return [];
  const policies = readPolicies(headers);
  // Not every family says which limit belongs to a quota. The smallest that fits is the safe guess.
  const readings: QuotaReading[] = readQuotas(headers).map((quota) => ({
    unit: REQUESTS,
    limit: NaN,
    window: NaN,
    ...policies.find(({ limit }) => limit >= quota.remaining),
    remaining: quota.remaining,
    reset: plausibleDuration(quota.reset),
  }));
  const bucket = readShopifyBucket(headers);
  if (bucket) readings.push(bucket);
  readings.push(...readUnits(headers));
  if (readings.length) return readings;
  // Without a count from the server, a policy with a window is enough to count calls locally.
  return policies
    .filter((policy) => policy.window > 0)
    .map((policy) => ({ ...policy, unit: REQUESTS, remaining: NaN, reset: NaN }));
}

/** The bucket that a response names, if any. */
export function readBucket(headers: Headers): NamedBucket | undefined {
  const name = headers.get("x-ratelimit-bucket");
  if (name) return { name, isPerResource: true };
  const resource = headers.get("x-ratelimit-resource");
  return resource ? { name: resource } : undefined;
}

/** Adapts any HTTP client's response headers. An adapter has only `get`, `has` and `forEach`. */
export function toHeaders(source: ResponseHeaders | undefined): Headers {
  if (source instanceof Headers) return source;
  const { get, forEach } = (source ?? {}) as Partial<Headers>;
  function find(name: string): string | null {
    const value =
      typeof get === "function"
        ? get.call(source, name)
        : Object.entries(source ?? {}).find(([key]) => key.toLowerCase() === name)?.[1];
    return String(value ?? "").trim() || null;
  }
  function listNames(): string[] {
    if (typeof forEach !== "function") return Object.keys(source ?? {});
    const names: string[] = [];
    forEach.call(source, (_, name) => names.push(String(name)));
    return names;
  }
  return {
    get: (name: string) => find(name.toLowerCase()),
    has: (name: string) => find(name.toLowerCase()) !== null,
    forEach(visit: (value: string, name: string) => void) {
      const names = listNames().map((name) => name.toLowerCase());
      for (const name of names) visit(find(name) ?? "", name);
    },
  } as Headers;
}
