import type { Request } from "headgate";
import { digest, hasHttpCache, parseHttpDate } from "../../core/internal";

/** What a response's headers allow a private cache to do with it (RFC 9111 and RFC 5861). */
export interface CachePolicy {
  /** The response must not be stored. */
  noStore: boolean;
  /** Milliseconds from its arrival for which it is fresh, when the server says. */
  lifetime: number | undefined;
  /** It must not answer a call once its lifetime is over, whatever the client would allow. */
  mustRevalidate: boolean;
  /** Milliseconds past its lifetime for which it may be used in an outage, when the server says. */
  staleIfError: number | undefined;
  /** The request headers that it varies by, in lower case. */
  vary: string[];
}

/**
 * The names in `Vary` that are not compared. Credentials are already in the key, directly or through
 * the scope. `fetch` sets `accept-encoding` and `origin`. The last two name no header.
 */
const IGNORED_VARY_NAMES = ["authorization", "cookie", "accept-encoding", "origin", "*", ""];

/** The cap on a number of seconds that RFC 9111 §1.2.2 allows. */
const MAX_SECONDS = 2147483648;

// `name`, `name=value` or `name="value"`.
// The closing quote is optional so that no match fails, and nothing is scanned twice.
const DIRECTIVE = /([^\s,=]+)(?:=(?:"((?:[^"\\]|\\.)*)"?|([^\s,]*)))?/g;

/** The directives of a `Cache-Control` header, by lower-case name. The first of a name counts. */
function parseDirectives(header: string): Map<string, string> {
  const directives = new Map<string, string>();
  for (const [, name, quoted, bare] of header.matchAll(DIRECTIVE)) {
    const key = name!.toLowerCase();
    if (!directives.has(key)) directives.set(key, quoted ?? bare ?? "");
  }
  return directives;
}

/** Parses whole seconds into milliseconds. A malformed value counts as 0. */
function parseSeconds(text: string | undefined): number | undefined {
  if (text === undefined) return;
  return /^\d+$/.test(text) ? Math.min(Number(text), MAX_SECONDS) * 1000 : 0;
}

/**
 * When the server generated a response that arrived at `arrivedAt`, by the server's clock if it
 * says.
 */
export function generatedAt(headers: Headers, arrivedAt: number): number {
  return parseHttpDate(headers.get("date")) || arrivedAt;
}

/** Milliseconds of age that a response had on arrival (RFC 9111 §4.2.3). */
function initialAge(headers: Headers, arrivedAt: number, delay: number): number {
  const stated = parseSeconds(headers.get("age")?.split(",", 1)[0]!.trim()) ?? 0;
  // A browser's cache adds no `Age`. Elsewhere, a wrong clock is the likelier cause of an old date.
  const apparentAge = hasHttpCache() ? arrivedAt - generatedAt(headers, arrivedAt) : 0;
  return Math.max(stated + delay, apparentAge);
}

/** Milliseconds of freshness that `max-age` or `Expires` gives, if either is there (§4.2.1). */
function freshnessLifetime(
  headers: Headers,
  directives: Map<string, string>,
  arrivedAt: number,
): number | undefined {
  const maxAge = parseSeconds(directives.get("max-age"));
  if (maxAge !== undefined) return maxAge;
  const expires = headers.get("expires");
  if (expires === null) return undefined;
  const lifetime = parseHttpDate(expires) - generatedAt(headers, arrivedAt);
  // An `Expires` that is not a date, such as "0", means already expired.
  return Number.isNaN(lifetime) ? 0 : lifetime;
}

/**
 * The policy of a response that arrived at `arrivedAt`, in epoch milliseconds, `delay` milliseconds
 * after it was requested.
 */
export function parsePolicy(headers: Headers, arrivedAt: number, delay = 0): CachePolicy {
  const directives = parseDirectives(headers.get("cache-control") ?? "");
  const vary = (headers.get("vary") ?? "").split(",").map((name) => name.trim().toLowerCase());
  const neverFresh = directives.has("no-cache") || directives.has("no-store") || vary.includes("*");
  const total = freshnessLifetime(headers, directives, arrivedAt);
  // Negative for a response that was already stale when it arrived.
  const left = total === undefined ? undefined : total - initialAge(headers, arrivedAt, delay);
  const lifetime = left === undefined ? undefined : Math.max(0, left);
  const staleOnArrival = Math.max(0, -(left ?? 0));
  const staleIfError = parseSeconds(directives.get("stale-if-error"));
  return {
    noStore: directives.has("no-store"),
    lifetime: neverFresh ? 0 : lifetime,
    mustRevalidate: neverFresh || directives.has("must-revalidate"),
    staleIfError:
      staleIfError === undefined ? undefined : Math.max(0, staleIfError - staleOnArrival),
    vary: vary.filter((name) => !IGNORED_VARY_NAMES.includes(name)),
  };
}

/** Identifies the variant that `headers` ask for. It is a hash, as the values may be secret. */
export function variantOf({ vary }: CachePolicy, headers: Request["headers"]): string {
  return vary.length ? digest(JSON.stringify(vary.map((name) => headers[name]))) : "";
}
