import type { Entry, Next, Plugin, Request, Result } from "headgate";
import {
  after,
  ageOf,
  answerIfFresh,
  checkNumbers,
  isValid,
  now,
  outgoingHeaders,
  skipStore,
  type Awaitable,
} from "headgate/kit";
import { warnOfUnknownOptions } from "../../core/internal";
import { commonCacheHooks, fallBackToStale, type CacheConfig } from "../internal/caching";
import { HTTP_CACHE_PRIORITY } from "../priorities";
import { createEntryPolicies } from "./entry-policies";
import { parsePolicy } from "./policy";
import { createRevalidator } from "./revalidation";

/**
 * `cachePlugin`, with the lifetime of each response taken from its HTTP headers. Install it in that
 * plugin's place. Its `staleTime` and `staleIfError` apply where the headers do not set them.
 *
 * A malformed `max-age` or `Expires` means already stale. A response's age on arrival is `Age` plus
 * the time that the request took, and in a browser at least the time since `Date`. A copy from
 * storage, another tab or a server render counts only `Age`.
 *
 * `Vary` is not compared for such a copy, for a request in flight, or for `Authorization` and
 * `Cookie`. A header that a plugin's `handle` adds always counts as changed.
 *
 * No conditional header is sent for data from `setData` or storage, or for a `Last-Modified` less
 * than a second before `Date`. Nor is one sent for a call with its own `If-…` or `Range` header,
 * whose 304 is an `http` error. If a 304 has another `ETag`, the call is sent again without a
 * condition.
 */
export function httpCachePlugin(
  config: Omit<CacheConfig, "http"> = {},
): Plugin<"staleTime" | "clearCache"> {
  warnOfUnknownOptions("httpCachePlugin", config, ["staleTime", "staleIfError"]);
  const { staleTime, staleIfError = 0 } = config;
  checkNumbers({ staleTime, staleIfError });
  return {
    name: "cache",
    priority: HTTP_CACHE_PRIORITY,
    setup(host) {
      const { store } = host;
      const policies = createEntryPolicies(host);
      const revalidator = createRevalidator(host, policies);

      /**
       * Expires a response that must be revalidated and is past its lifetime, and returns whether it
       * did. The longest stale time of any plugin wins, so a prefetch's would overrule the server.
       */
      function expireIfDue(entry: Entry): boolean {
        const policy = policies.get(entry);
        if (!policy?.mustRevalidate || !isValid(entry)) return false;
        const isDue = ageOf(entry) >= (policy.lifetime ?? Infinity);
        if (isDue) store.expire(entry, entry.sequence);
        return isDue;
      }

      function answer(request: Request, entry: Entry, next: Next): Awaitable<Result> {
        expireIfDue(entry);
        const hit = answerIfFresh(host, request);
        if (hit) return hit;
        return after(next(request), (result) => {
          // A response that was restored from storage missed the check above.
          const wasRestored = result.ok && result.source === "cache" && !result.stale;
          if (wasRestored && expireIfDue(entry)) return answer(request, entry, next);
          // Resent from here and not from `attempt`, so that it passes the rate limits too.
          if (revalidator.isMismatch(result)) return answer(request, entry, next);
          if (result.ok && result.source === "network" && result.data === entry.data) {
            revalidator.markUnedited(entry);
          }
          // Parsed after a success too: the delay is recorded by `Headers` object, and is lost once
          // the store has serialized the headers.
          const policy = policies.get(entry);
          if (result.ok || !policy || policy.mustRevalidate) return result;
          return fallBackToStale(host, request, result, policy.staleIfError ?? staleIfError);
        });
      }

      return {
        ...commonCacheHooks(host),

        staleTime({ entry, key, options }) {
          const policy = policies.get(entry ?? store.get(key));
          const wanted = options.staleTime ?? policy?.lifetime ?? staleTime;
          if (!policy?.mustRevalidate) return wanted;
          return Math.min(wanted ?? 0, policy.lifetime ?? Infinity);
        },

        handle(request, next) {
          const { entry } = request;
          if (!entry) return next(request);
          if (!policies.hasVariant(entry)) return answer(request, entry, next);
          return after(outgoingHeaders(host, request), (headers) => {
            if (policies.isOtherVariant(entry, headers)) store.expire(entry, entry.sequence);
            return answer(request, entry, next);
          });
        },

        attempt(request, next) {
          // A batch has no entry of its own, and its response is that of each member.
          const entries = (request.members ?? [request]).flatMap(({ entry }) => entry ?? []);
          if (!entries.length) return next(request);
          const sentAt = store.tick();
          const startedAt = now();
          const sending = request.entry
            ? revalidator.send(request, request.entry, next)
            : next(request);
          return after(sending, (result) => {
            if (!result.ok) return result;
            policies.recordDelay(result.headers, now() - startedAt);
            const policy = parsePolicy(result.headers, Date.now());
            if (policy.noStore) skipStore(host, request);
            else
              entries.forEach((entry) =>
                policies.recordVariant(entry, policy, request.headers, sentAt),
              );
            return result;
          });
        },
      };
    },
  };
}
