/** Larger numbers count as this one, which as epoch milliseconds still makes a valid date. */
const LARGEST = 1e15;
/** How many items of a header's list are read. Each quota costs a search through the policies. */
export const MOST_ITEMS = 32;

/** What a response says is left of one quota. */
export interface Quota {
  /** Requests left when the response was made. */
  remaining: number;
  /** Milliseconds until the quota renews; `NaN` when the server does not say. */
  reset: number;
}

/** A plain non-negative decimal, or `NaN`. `Number` alone would read `""` and `null` as 0. */
export function parseDecimal(text: string | null | undefined): number {
  return /^\d+(\.\d+)?$/.test(text ?? "") ? Math.min(+text!, LARGEST) : NaN;
}

/** Epoch milliseconds of a date in any of the three forms of RFC 9110 §5.6.7, or `NaN`. */
export function parseHttpDate(text: string | null): number {
  // `Date.parse` accepts junk such as "-1", and reads the form without a zone as local time.
  const form = /^[a-z]{3,9},? [\w -]{5,12} \d\d:\d\d:\d\d (GMT|\d{4})$/i.exec(text ?? "");
  return form ? Date.parse(form[0].replace(/\d{4}$/, "$& GMT")) : NaN;
}

/** The server's clock, so that a wait does not depend on ours being right. */
function serverTime(headers: Headers): number {
  return parseHttpDate(headers.get("date")) || Date.now();
}

/** Milliseconds until a time given as seconds from now, epoch seconds or epoch milliseconds. */
function until(time: number, headers: Headers): number {
  return time < 1e9 ? time * 1000 : (time < 1e12 ? time * 1000 : time) - serverTime(headers);
}

/** The quotas named by `RateLimit`, `RateLimit-*` and `X-RateLimit-*`. Malformed ones are left out. */
export function readQuotas(headers: Headers): Quota[] {
  const combined = headers.get("ratelimit") ?? "";
  const field = (text: string, name: string): string | undefined =>
    RegExp(`(?:^|[;, ])(?:${name})=([^;, ]*)`, "i").exec(text)?.[1];
  const pairs = [
    [field(combined, "remaining"), field(combined, "reset")],
    ...combined.split(",", MOST_ITEMS).map((item) => [field(item, "r|a"), field(item, "t|w")]),
    ...["", "x-"].map((prefix) =>
      ["remaining", "reset"].map((name) => headers.get(`${prefix}ratelimit-${name}`)),
    ),
  ];
  return pairs
    .map(([remaining, reset]) => ({
      remaining: parseDecimal(remaining),
      reset: until(parseDecimal(reset), headers),
    }))
    .filter((quota) => quota.remaining >= 0);
}

/**
 * Milliseconds that a response asks the client to wait: its `Retry-After`, or else the reset of a
 * quota with nothing left. `undefined` when it names no wait, or only junk.
 */
export function readServerWait(headers: Headers): number | undefined {
  const text = headers.get("retry-after");
  const date = parseHttpDate(text);
  const named = isNaN(date) ? until(parseDecimal(text), headers) : date - serverTime(headers);
  const waits = isNaN(named)
    ? readQuotas(headers).flatMap(({ remaining, reset }) =>
        remaining || isNaN(reset) ? [] : reset,
      )
    : [named];
  return waits.length ? Math.max(0, ...waits) : undefined;
}
