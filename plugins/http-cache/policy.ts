import type { Request } from "headgate";
import { digest, isPageOrWebWorker, parseHttpDate } from "../../core/internal";

/** What a response's headers allow a private cache to do with it (RFC 9111 and RFC 5861). */
export interface CachePolicy {
  /** It must not be kept. */
  noStore: boolean;
  /** Milliseconds from its arrival for which it is fresh, when the server says. */
  lifetime: number | undefined;
  /** It must not answer a call once its lifetime is over, whatever the client would allow. */
  strict: boolean;
  /** Milliseconds past its lifetime for which it may stand in for an outage, when the server says. */
  staleIfError: number | undefined;
  /** The request headers that chose it, in lower case. */
  vary: string[];
}

// Credentials are in the key already, or a scope speaks for them. The others are `fetch`'s to set.
const UNCOMPARED = /^(authorization|cookie|accept-encoding|origin|\*|)$/;

// The closing quote is optional so that no match fails, and nothing is scanned twice.
const DIRECTIVE = /([^\s,=]+)(?:=(?:"((?:[^"\\]|\\.)*)"?|([^\s,]*)))?/g;

/** The directives of a `Cache-Control` header, by lower-case name. The first of a name counts. */
function readDirectives(header: string): Map<string, string> {
  const directives = new Map<string, string>();
  for (const [, name, quoted, bare] of header.matchAll(DIRECTIVE)) {
    const key = name!.toLowerCase();
    if (!directives.has(key)) directives.set(key, quoted ?? bare ?? "");
  }
  return directives;
}

/** Whole seconds as milliseconds, capped as RFC 9111 §1.2.2 allows. Junk is 0. */
function readSeconds(text: string | undefined): number | undefined {
  if (text === undefined) return;
  return /^\d+$/.test(text) ? Math.min(Number(text), 2 ** 31) * 1000 : 0;
}

/** When the server made a response that arrived at `arrivedAt`, by the server's clock if it says. */
function madeAt(headers: Headers, arrivedAt: number): number {
  return parseHttpDate(headers.get("date")) || arrivedAt;
}

/** Milliseconds of age that a response had on arrival (RFC 9111 §4.2.3). */
function initialAge(headers: Headers, arrivedAt: number, delay: number): number {
  const stated = readSeconds(headers.get("age")?.split(",", 1)[0]!.trim()) ?? 0;
  // A browser's cache adds no `Age`. Elsewhere, a wrong clock is the likelier cause of an old date.
  return Math.max(stated + delay, isPageOrWebWorker() ? arrivedAt - madeAt(headers, arrivedAt) : 0);
}

/**
 * The policy of a response that arrived at `arrivedAt`, in epoch milliseconds, `delay` milliseconds
 * after it was asked for.
 */
export function readPolicy(headers: Headers, arrivedAt: number, delay = 0): CachePolicy {
  const directives = readDirectives(headers.get("cache-control") ?? "");
  const vary = (headers.get("vary") ?? "").split(",").map((name) => name.trim().toLowerCase());
  const neverFresh = directives.has("no-cache") || directives.has("no-store") || vary.includes("*");
  const expires = headers.get("expires");
  // An `Expires` that is no date, such as "0", means already expired.
  const granted =
    readSeconds(directives.get("max-age")) ??
    (expires === null ? undefined : parseHttpDate(expires) - madeAt(headers, arrivedAt) || 0);
  const left = granted === undefined ? undefined : granted - initialAge(headers, arrivedAt, delay);
  const grace = readSeconds(directives.get("stale-if-error"));
  return {
    noStore: directives.has("no-store"),
    lifetime: neverFresh ? 0 : left && Math.max(0, left),
    strict: neverFresh || directives.has("must-revalidate"),
    // A response that arrived stale has already used some of its grace.
    staleIfError: grace && Math.max(0, grace + Math.min(0, left ?? 0)),
    vary: vary.filter((name) => !UNCOMPARED.test(name)),
  };
}

/** Names the variant that a request with `headers` asks for. The values may be secret. */
export function variantOf({ vary }: CachePolicy, headers: Request["headers"]): string {
  return vary.length ? digest(JSON.stringify(vary.map((name) => headers[name]))) : "";
}

/** The headers that ask whether a response is still current, if it has a validator to trust. */
export function conditionsFor(
  headers: Headers,
  arrivedAt: number,
): Record<string, string> | undefined {
  const etag = headers.get("etag");
  if (etag) return { "if-none-match": etag };
  const modified = headers.get("last-modified");
  // A date counts whole seconds, so it would hide a second change within the same one.
  if (madeAt(headers, arrivedAt) - parseHttpDate(modified) >= 1000) {
    return { "if-modified-since": modified! };
  }
}

/** Whether a 304 names another version than the stored one, and so cannot renew it (§4.3.4). */
export function isOtherVersion(stored: Headers, received: Headers): boolean {
  // A proxy that compresses marks the tag of a 200 as weak, and may leave that of a 304 alone.
  const tagOf = (headers: Headers): string | undefined => headers.get("etag")?.replace(/^W\//, "");
  return !!tagOf(received) && tagOf(received) !== tagOf(stored);
}

/** The headers of a stored response, brought up to date by those of a 304. */
export function renewHeaders(stored: Headers, received: Headers): Headers {
  // These speak of the moment of the first response, and would be taken for news.
  const momentary = /^(age|date|retry-after|set-cookie)$|ratelimit|call-limit/;
  const renewed = new Headers([...stored].filter(([name]) => !momentary.test(name)));
  for (const [name, value] of received) {
    // A 304 has no body, and the stored one is unchanged.
    if (!/^content-(length|encoding|type)$/.test(name)) renewed.set(name, value);
  }
  return renewed;
}
