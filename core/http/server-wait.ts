/** Larger numbers count as this one, which as epoch milliseconds still makes a valid date. */
export const MAX_NUMBER = 1e15;
/** How many items of a header's list are read. Each quota costs a search through the policies. */
export const MAX_HEADER_ITEMS = 32;

const DECIMAL = /^\d+(\.\d+)?$/;

/** What a response says is left of one quota. */
export interface Quota {
  /** Requests left when the response was made. */
  remaining: number;
  /** Milliseconds until the quota renews; `NaN` when the server does not say. */
  reset: number;
}

/** A plain non-negative decimal, or `NaN`. `Number` alone would read `""` and `null` as 0. */
export function parseDecimal(text: string | null | undefined): number {
  return DECIMAL.test(text ?? "") ? Math.min(Number(text), MAX_NUMBER) : NaN;
}

/** Epoch milliseconds of a date in any of the three forms of RFC 9110 §5.6.7, or `NaN`. */
export function parseHttpDate(text: string | null): number {
  // `Date.parse` accepts junk such as "-1", and reads the form without a zone as local time.
  const form = /^[a-z]{3,9},? [\w -]{5,12} \d\d:\d\d:\d\d (GMT|\d{4})$/i.exec(text ?? "");
  return form ? Date.parse(form[0].replace(/\d{4}$/, "$& GMT")) : NaN;
}

/** The server's clock, so that a wait does not depend on ours being right. */
export function serverTime(headers: Headers): number {
  return parseHttpDate(headers.get("date")) || Date.now();
}

/** Milliseconds until a time given as seconds from now, epoch seconds or epoch milliseconds. */
export function timeUntil(time: number, headers: Headers): number {
  if (time < 1e9) return time * 1000;
  const epochMilliseconds = time < 1e12 ? time * 1000 : time;
  return epochMilliseconds - serverTime(headers);
}

/** The quotas named by `RateLimit`, `RateLimit-*` and `X-RateLimit-*`. Malformed ones are left out. */
export function readQuotas(headers: Headers): Quota[] {
  const combined = headers.get("ratelimit") ?? "";
  const field = (text: string, name: string): string | undefined =>
    RegExp(`(?:^|[;, ])(?:${name})=([^;, ]*)`, "i").exec(text)?.[1];
  const toQuota = (remaining?: string | null, reset?: string | null): Quota => ({
    remaining: parseDecimal(remaining),
    reset: timeUntil(parseDecimal(reset), headers),
  });
  const quotas = [
    toQuota(field(combined, "remaining"), field(combined, "reset")),
    ...combined
      .split(",", MAX_HEADER_ITEMS)
      .map((item) => toQuota(field(item, "r|a"), field(item, "t|w"))),
    toQuota(headers.get("ratelimit-remaining"), headers.get("ratelimit-reset")),
    toQuota(
      headers.get("x-ratelimit-remaining"),
      headers.get("x-ratelimit-reset-after") ?? headers.get("x-ratelimit-reset"),
    ),
  ];
  return quotas.filter((quota) => quota.remaining >= 0);
}

/** Milliseconds by `retry-after-ms` or `Retry-After`, or `NaN` if neither makes sense. */
export function readRetryAfter(headers: Headers): number {
  const exact = parseDecimal(headers.get("retry-after-ms"));
  if (!isNaN(exact)) return exact;
  const text = headers.get("retry-after");
  const date = parseHttpDate(text);
  const wait = isNaN(date) ? timeUntil(parseDecimal(text), headers) : date - serverTime(headers);
  return Math.max(0, wait);
}

/**
 * Milliseconds that a response asks the client to wait: its `Retry-After`, or else the reset of a
 * quota with nothing left. `undefined` when it names no wait, or only junk.
 */
export function readServerWait(headers: Headers): number | undefined {
  const retryAfter = readRetryAfter(headers);
  if (!isNaN(retryAfter)) return retryAfter;
  const spent = readQuotas(headers).filter(({ remaining, reset }) => !remaining && !isNaN(reset));
  return spent.length ? Math.max(0, ...spent.map(({ reset }) => reset)) : undefined;
}

/** Milliseconds by a body's `retry_after`, which is in seconds, or `NaN`. */
export function readWaitInBody(body: unknown): number {
  const seconds = (body as { retry_after?: unknown } | undefined)?.retry_after;
  return typeof seconds === "number" ? parseDecimal(String(seconds)) * 1000 : NaN;
}

/** What a header such as `x-should-retry` says, or `undefined` if there is none. */
export function readShouldRetry(headers: Headers | undefined): boolean | undefined {
  let answer: boolean | undefined;
  headers?.forEach((value, name) => {
    const isAnswer = name.endsWith("-should-retry") && (value === "true" || value === "false");
    if (isAnswer) answer = value === "true";
  });
  return answer;
}

/** The `retryAt` field for an error with these headers, if they or its parsed body name a wait. */
export function retryAtOf(headers: Headers, body?: unknown): { retryAt: number } | undefined {
  const wait = readServerWait(headers) ?? readWaitInBody(body);
  return isNaN(wait) ? undefined : { retryAt: Date.now() + wait };
}
