import { success, type Entry, type Host, type Next, type Request, type Result } from "headgate";
import { after, type Awaitable } from "headgate/kit";
import { isPageOrWebWorker, isPatched, parseHttpDate, type CoreEntry } from "../../core/internal";
import type { EntryPolicies } from "./entry-policies";
import { generatedAt } from "./policy";

/** A 304 has no body, so it cannot change the headers that describe the stored one. */
const BODY_HEADERS = ["content-length", "content-encoding", "content-type"];
const PER_RESPONSE_HEADERS = ["age", "date", "retry-after", "set-cookie"];

/** Sends conditional requests, and turns a 304 into the stored response (RFC 9111 §4.3). */
export interface Revalidator {
  /** Sends one attempt, as a conditional request if the stored response allows it. */
  send(request: Request, entry: Entry, next: Next): Awaitable<Result>;
  /** Records that `entry` now holds exactly what the server sent. */
  markUnedited(entry: Entry): void;
  /** Whether `result` is a 304 for another version than the stored one, which renews nothing. */
  isMismatch(result: Result): boolean;
}

/** The headers that ask whether a response is still current, if it has a reliable validator. */
function conditionalHeaders(
  stored: Headers,
  arrivedAt: number,
): Record<string, string> | undefined {
  const etag = stored.get("etag");
  if (etag) return { "if-none-match": etag };
  const modified = stored.get("last-modified");
  // A date counts whole seconds, so it would hide a second change within the same second.
  const isReliable = generatedAt(stored, arrivedAt) - parseHttpDate(modified) >= 1000;
  return isReliable ? { "if-modified-since": modified! } : undefined;
}

/** Whether the caller has made the request conditional or partial. */
function hasOwnConditions(headers: Request["headers"]): boolean {
  return Object.keys(headers).some(
    (name) => (name.startsWith("if-") || name === "range") && headers[name],
  );
}

/** A proxy that compresses marks the ETag of a 200 as weak, and may leave that of a 304 alone. */
function etagWithoutWeakPrefix(headers: Headers): string | undefined {
  return headers.get("etag")?.replace(/^W\//, "");
}

/** Whether a 304 names another version than the stored one, and so cannot renew it (§4.3.4). */
function isOtherVersion(stored: Headers, received: Headers): boolean {
  const etag = etagWithoutWeakPrefix(received);
  return Boolean(etag) && etag !== etagWithoutWeakPrefix(stored);
}

/** Whether a header was true only when its response was sent, and would be mistaken for current. */
function isPerResponseHeader(name: string): boolean {
  return (
    PER_RESPONSE_HEADERS.includes(name) || name.includes("ratelimit") || name.includes("call-limit")
  );
}

/** The headers of a stored response, updated with those of a 304. */
function renewHeaders(stored: Headers, received: Headers): Headers {
  const renewed = new Headers([...stored].filter(([name]) => !isPerResponseHeader(name)));
  for (const [name, value] of received) {
    if (!BODY_HEADERS.includes(name)) renewed.set(name, value);
  }
  return renewed;
}

/** Makes the revalidator of one client. */
export function createRevalidator({ store }: Host, policies: EntryPolicies): Revalidator {
  // `setData` keeps an entry's headers, but the ETag describes only what the server sent.
  const uneditedVersions = new WeakMap<Entry, number>();
  /** The headers of the 304s for which `isMismatch` is true. */
  const mismatches = new WeakSet<Headers>();

  function canRevalidate({ method, headers }: Request, entry: Entry): boolean {
    // In a browser, a conditional header that a script sets would cause a CORS preflight. There the
    // core makes the browser send its own.
    if (isPageOrWebWorker()) return false;
    return (
      (method === "GET" || method === "HEAD") &&
      entry.hasData &&
      uneditedVersions.get(entry) === (entry as CoreEntry).version &&
      !isPatched(entry) &&
      !policies.isOtherVariant(entry, headers) &&
      !hasOwnConditions(headers)
    );
  }

  return {
    send(request, entry, next) {
      if (!canRevalidate(request, entry)) return next(request);
      // Read now: the entry may hold something else by the time the response arrives.
      const stored = store.read(entry, false);
      const conditions = conditionalHeaders(stored.headers, entry.updatedAt);
      if (!conditions) return next(request);
      // Without this header `fetch` would add `no-cache`, to which Express never answers 304.
      const cacheControl = request.headers["cache-control"] ?? "max-age=0";
      const conditional = request.with({
        headers: { ...conditions, "cache-control": cacheControl },
      });
      return after(next(conditional), (result) => {
        if (result.status !== 304) return result;
        const received = result.headers!;
        if (isOtherVersion(stored.headers, received)) {
          // The next attempt must not be conditional.
          uneditedVersions.delete(entry);
          mismatches.add(received);
          return result;
        }
        return success(stored.data, stored.status, renewHeaders(stored.headers, received));
      });
    },

    markUnedited(entry) {
      uneditedVersions.set(entry, (entry as CoreEntry).version);
    },

    isMismatch: (result) => result.status === 304 && mismatches.has(result.headers!),
  };
}
