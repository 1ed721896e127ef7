import type { CoreEntry } from "../cache/entry";
import type { Result } from "../call/result";
import type { CoreStore } from "../cache/store";
import { resolveTags } from "../cache/tags";
import type { FetchInit } from "../call/options";
import type { CoreRequest } from "../pipeline/core-request";

/** For how many URLs the last user is remembered. */
const MOST_URLS = 2000;

/** The user who last asked for a URL. */
interface Asker {
  readonly user: string;
  /** Whether the browser is known to hold no other user's response for it. */
  isAlone: boolean;
}

// The browser keeps one response for a URL, whichever client asked and whoever was signed in.
const askers = /* @__PURE__ */ new Map<string, Asker>();

function noteAsker(url: string, user: string, hasUserChanged: boolean): Asker {
  const last = askers.get(url);
  const asker = last?.user === user ? last : { user, isAlone: !last && !hasUserChanged };
  askers.delete(url);
  if (askers.set(url, asker).size > MOST_URLS) askers.delete(askers.keys().next().value!);
  return asker;
}

/** After a sign-out, no URL has a known user, and no credentials stay in memory. */
export function forgetUsers(): void {
  for (const url of askers.keys()) askers.set(url, { user: "", isAlone: false });
}

/** How one attempt treats the browser's HTTP cache. */
export interface CachePlan {
  /** The `cache` field for `fetch`. */
  mode: FetchInit["cache"];
  /** Notes how the attempt, sent at the tick `sequence`, ended. */
  record(result: Result, sequence: number): void;
}

/** Whether the client knows of anything newer than what the browser may hold for `request`. */
function isOutdated(store: CoreStore, { entry, options, path, cause }: CoreRequest): boolean {
  if (options.force) return true;
  if (cause === "owner") return true;
  if (!entry) return store.invalidatedAt(resolveTags(options.tags ?? "self", path)) > 0;
  const { status, stale, origin, generation, updaterTick, revalidatedAt, sends } =
    entry as CoreEntry;
  if (status && (stale || origin !== "response")) return true;
  // The browser may have the response to an older request before the client does.
  if (sends?.some(({ tick, isOpen }) => isOpen && tick < revalidatedAt)) return true;
  return Math.max(generation, updaterTick) > revalidatedAt;
}

/**
 * Keeps the browser's cache from answering with old data or another user's. `asked` is the client's
 * or the call's own cache mode, and `hasUserChanged` says that the client has had several users.
 */
export function planBrowserCache(
  store: CoreStore,
  request: CoreRequest,
  asked: FetchInit["cache"],
  hasUserChanged: boolean,
): CachePlan | undefined {
  const { url, user, method, options } = request;
  const isCacheable = method === "GET" || method === "HEAD";
  if (!isCacheable || asked === "only-if-cached" || asked === "no-store") return;
  const entry = request.entry as CoreEntry | undefined;
  const asker = noteAsker(url, user, hasUserChanged);
  let mode = asked;
  // Revalidating would not do: by `Last-Modified` alone, a server confirms the last user's copy.
  if (!asker.isAlone) mode = "reload";
  else if (asked !== "reload" && !options.init?.cache && isOutdated(store, request))
    mode = "no-cache";

  return {
    mode,
    record(result, sequence) {
      const latest = askers.get(url);
      // Another user has asked since, and this response may have replaced that one.
      if (latest && latest !== asker) latest.isAlone = false;
      else if (result.ok && mode === "reload") asker.isAlone = true;
      if (!entry) return;
      // A slow, older response takes the place of a newer one in the browser's cache.
      const wasOvertaken = entry.sends?.some(({ tick, isOpen }) => tick > sequence && !isOpen);
      if (wasOvertaken) entry.revalidatedAt = -1;
      else if (result.ok && (mode === "reload" || mode === "no-cache"))
        entry.revalidatedAt = sequence;
    },
  };
}
