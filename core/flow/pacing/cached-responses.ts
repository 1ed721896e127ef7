import { parseHttpDate, readQuotas } from "../../http/server-wait";
import { remember } from "../../platform/remember";
import { hasHttpCache } from "../../platform/runtime";
import { now } from "../../platform/time";
import { splitUrl } from "../grouping";

/** How far a new response's `Date` may lag, because it is rounded down and servers reuse it. */
const DATE_TOLERANCE_MS = 2000;

/** A response to a `GET` or `HEAD`. */
export interface ResponseInfo {
  url: string;
  status: number;
  headers: Headers;
  /** Milliseconds since its request was sent. */
  duration: number;
}

/** The number of seconds in a `Cache-Control` directive, or `undefined` if it is missing. */
function readDirective(cacheControl: string, name: string): number | undefined {
  const match = RegExp(`\\b${name}="?(\\d+)`, "i").exec(cacheControl);
  return match ? Number(match[1]) : undefined;
}

/** Milliseconds for which an HTTP cache may serve this response without asking the server. */
function cacheLifetime({ status, headers }: ResponseInfo): number {
  const cacheControl = headers.get("cache-control") ?? "";
  if (status >= 300 || /\bno-(store|cache)\b/i.test(cacheControl)) return 0;
  const maxAge = readDirective(cacheControl, "max-age");
  if (maxAge !== undefined) {
    return (maxAge + (readDirective(cacheControl, "stale-while-revalidate") ?? 0)) * 1000;
  }
  return headers.has("expires") || headers.has("last-modified") ? Infinity : 0;
}

/** Only the date and rate-limit headers, because a cache drops those about the connection. */
function fingerprintOf(headers: Headers): string {
  return [...headers].filter(([name]) => name === "date" || name.includes("limit")).join("\n");
}

/** Whether a response's estimated `age`, in milliseconds, is too great for it to be new. */
function isTooOld(age: number, isClockKnown: boolean, headers: Headers): boolean {
  if (isClockKnown) return age > DATE_TOLERANCE_MS;
  // The local clock may be wrong, so the age counts only if a quota would have reset by now.
  return hasHttpCache() && readQuotas(headers).some(({ reset }) => age > reset + DATE_TOLERANCE_MS);
}

/**
 * Creates a function that guesses whether a response came from a cache. A browser's cache adds no
 * `Age` header, so it checks whether the response repeats the URL's last one, or has an old `Date`.
 */
export function createCacheDetector(): (response: ResponseInfo) => boolean {
  const lastByUrl = new Map<string, { fingerprint: string; expiresAt: number }>();
  /** For each origin, the most that the server's clock can be behind the local one. */
  const clocks = new Map<string, { lag: number }>();

  /** Whether `response` repeats the last one for its URL. If not, it becomes the last one. */
  function checkRepeat(
    { url, headers }: ResponseInfo,
    lifetime: number,
    hasDate: boolean,
  ): boolean {
    const fingerprint = fingerprintOf(headers);
    const last = remember(lastByUrl, url, () => ({ fingerprint: "", expiresAt: 0 }));
    // Without a date, a server may well send the same headers twice. Only in a browser is a cache
    // the likelier cause.
    const mayBeCached = (hasDate || hasHttpCache()) && now() < last.expiresAt;
    if (mayBeCached && last.fingerprint === fingerprint) return true;
    last.fingerprint = fingerprint;
    last.expiresAt = now() + lifetime;
    return false;
  }

  return (response) => {
    const { url, headers, duration } = response;
    const lifetime = cacheLifetime(response);
    const lag = Date.now() - duration - parseHttpDate(headers.get("date"));
    const hasDate = !isNaN(lag);
    const clock = remember(clocks, splitUrl(url).origin, () => ({ lag: Infinity }));
    const isClockKnown = clock.lag < Infinity;
    const age = isClockKnown ? lag - clock.lag : lag;
    if (!lifetime || age > lifetime + DATE_TOLERANCE_MS) {
      // No cache may have served this response, so its date shows the server's clock.
      if (hasDate) clock.lag = lag;
      return false;
    }
    if (checkRepeat(response, lifetime, hasDate) || isTooOld(age, isClockKnown, headers))
      return true;
    if (lag < clock.lag) clock.lag = lag;
    return false;
  };
}
