import { success, type Entry, type Next, type Plugin, type Request, type Result } from "headgate";
import {
  after,
  answerIfFresh,
  isValid,
  ageOf,
  now,
  outgoingHeaders,
  skipStore,
  type Awaitable,
} from "headgate/kit";
import { isPageOrWebWorker } from "../../core/internal";
import { cachePlugin, orStale, type CacheConfig } from "../cache";
import {
  conditionsFor,
  isOtherVersion,
  readPolicy,
  renewHeaders,
  variantOf,
  type CachePolicy,
} from "./policy";

/**
 * `cachePlugin`, with the lifetime of each response taken from its HTTP headers. Install it in that
 * plugin's place. Its `staleTime` and `staleIfError` apply where the headers are silent.
 */
export function httpCachePlugin(
  config: Omit<CacheConfig, "http"> = {},
): Plugin<"staleTime" | "clearCache"> {
  const { staleTime, staleIfError = 0 } = config;
  const cache = cachePlugin({ staleTime, staleIfError });
  return {
    ...cache,
    // A `cachePlugin` left beside it must not answer before the headers have been judged.
    priority: -41,
    setup(host) {
      const { store } = host;
      const policies = new WeakMap<Entry, { version: number; policy: CachePolicy }>();
      // `setData` keeps an entry's headers, but its ETag vouches only for what the server sent.
      const received = new WeakMap<Entry, number>();
      // By a response's headers: how long it took, and whether it is a 304 that renews nothing.
      const delays = new WeakMap<Headers, number>();
      const mismatches = new WeakSet<Headers>();
      // What each entry's last response was chosen for, if it has a `Vary`.
      const variants = new WeakMap<Entry, { sentAt: number; variant: string }>();

      function policyOf(entry: Entry | undefined): CachePolicy | undefined {
        if (!entry?.status) return;
        let known = policies.get(entry);
        if (known?.version !== entry.version) {
          const { headers } = store.read(entry, false);
          const policy = readPolicy(headers, entry.updatedAt, delays.get(headers));
          policies.set(entry, (known = { version: entry.version, policy }));
        }
        return known.policy;
      }

      /** Whether the stored response was chosen for other values than those in `headers`. */
      function isOtherVariant(entry: Entry, headers: Request["headers"]): boolean {
        const known = variants.get(entry);
        const policy = policyOf(entry);
        return !!known && !!policy?.vary.length && known.variant !== variantOf(policy, headers);
      }

      /** The longest stale time wins, so a prefetch's would otherwise overrule the server. */
      function expireIfDue(entry: Entry): boolean {
        const { strict, lifetime = Infinity } = policyOf(entry) ?? {};
        const isDue = !!strict && isValid(entry) && ageOf(entry) >= lifetime;
        if (isDue) store.expire(entry, entry.sequence);
        return isDue;
      }

      function answer(request: Request, entry: Entry, next: Next): Awaitable<Result> {
        expireIfDue(entry);
        return (
          answerIfFresh(host, request) ??
          after(next(request), (result) => {
            // A response restored from storage was not yet here to be judged.
            if (result.ok && result.source === "cache" && !result.stale && expireIfDue(entry)) {
              return answer(request, entry, next);
            }
            // Asked again from here, so that the second attempt passes the limits too.
            if (result.status === 304 && mismatches.has(result.headers!)) {
              return answer(request, entry, next);
            }
            if (result.ok && result.source === "network" && result.data === entry.data) {
              received.set(entry, entry.version);
            }
            // Also after a success: its delay is lost once the store has packed its headers.
            const policy = policyOf(entry);
            if (result.ok || !policy || policy.strict) return result;
            return orStale(host, request, result, policy.staleIfError ?? staleIfError);
          })
        );
      }

      function revalidate(request: Request, entry: Entry, next: Next): Awaitable<Result> {
        const { headers, method } = request;
        // A hand-set condition would cause a preflight. The core makes the browser send its own.
        if (isPageOrWebWorker()) return next(request);
        const canAsk =
          (method === "GET" || method === "HEAD") &&
          entry.status &&
          received.get(entry) === entry.version &&
          !isOtherVariant(entry, headers) &&
          !Object.keys(headers).some((name) => /^(if-|range$)/.test(name) && headers[name]);
        // Read now: the entry may hold something else by the time of the answer.
        const stored = canAsk && store.read(entry, false);
        const conditions = stored && conditionsFor(stored.headers, entry.updatedAt);
        if (!conditions) return next(request);
        // Left to itself, `fetch` would add `no-cache`, to which Express never answers 304.
        const control = headers["cache-control"] ?? "max-age=0";
        const asking = request.with({ headers: { ...conditions, "cache-control": control } });
        return after(next(asking), (result) => {
          if (result.status !== 304) return result;
          if (!isOtherVersion(stored.headers, result.headers!)) {
            const renewed = renewHeaders(stored.headers, result.headers!);
            return success(stored.data, stored.status, renewed);
          }
          received.delete(entry);
          mismatches.add(result.headers!);
          return result;
        });
      }

      return {
        ...cache.setup(host),

        staleTime({ entry, key, options }) {
          const policy = policyOf(entry ?? store.get(key));
          const wanted = options.staleTime ?? policy?.lifetime ?? staleTime;
          return policy?.strict ? Math.min(wanted ?? 0, policy.lifetime ?? Infinity) : wanted;
        },

        handle(request, next) {
          const { entry } = request;
          if (!entry) return next(request);
          if (!variants.has(entry)) return answer(request, entry, next);
          return after(outgoingHeaders(host, request), (headers) => {
            if (isOtherVariant(entry, headers)) store.expire(entry, entry.sequence);
            return answer(request, entry, next);
          });
        },

        attempt(request, next) {
          const { entry } = request;
          if (!entry) return next(request);
          const sentAt = store.tick();
          const startedAt = now();
          return after(revalidate(request, entry, next), (result) => {
            if (!result.ok) return result;
            delays.set(result.headers, now() - startedAt);
            const policy = readPolicy(result.headers, Date.now());
            if (policy.noStore) skipStore(host, request);
            // Of two responses that cross, the store keeps the one that was asked for later.
            else if (sentAt > Math.max(entry.sequence, variants.get(entry)?.sentAt ?? 0)) {
              if (!policy.vary.length) variants.delete(entry);
              else variants.set(entry, { sentAt, variant: variantOf(policy, request.headers) });
            }
            return result;
          });
        },
      };
    },
  };
}
