import type { CoreEntry } from "../cache/entry";
import type { CoreStore } from "../cache/store";
import { resolveTags } from "../cache/tags";
import type { FetchInit } from "../call/options";
import type { Result } from "../call/result";
import type { Request } from "../pipeline/request";
import type { Attempt } from "../pipeline/source";

/** For how many URLs the last user is remembered. */
const MAX_URLS = 2000;

/** The user who last requested a URL. */
interface LastUser {
  readonly user: string;
  /** Whether the browser is known to hold no other user's response for it. */
  isOnlyUser: boolean;
}

// The browser keeps one response for a URL, whichever client asked and whoever was signed in.
const lastUsers = /* @__PURE__ */ new Map<string, LastUser>();

function recordUser(url: string, user: string, hasUserChanged: boolean): LastUser {
  const last = lastUsers.get(url);
  const current = last?.user === user ? last : { user, isOnlyUser: !last && !hasUserChanged };
  // Set anew, so that the least recently used URL comes first.
  lastUsers.delete(url);
  lastUsers.set(url, current);
  if (lastUsers.size > MAX_URLS) lastUsers.delete(lastUsers.keys().next().value!);
  return current;
}

/** After a sign-out, no URL has a known user, and no credentials stay in memory. */
export function forgetUsers(): void {
  for (const url of lastUsers.keys()) lastUsers.set(url, { user: "", isOnlyUser: false });
}

/** How one attempt treats the browser's HTTP cache. */
export interface CachePlan {
  /** The `cache` field for `fetch`. */
  mode: FetchInit["cache"];
  /** Notes how the attempt ended. */
  onEnd(result: Result): void;
}

/** Whether the client knows of anything newer than what the browser may hold for `request`. */
function isOutdated(store: CoreStore, { entry, options, path, cause }: Request): boolean {
  if (options.force) return true;
  if (cause === "owner") return true;
  if (!entry) return store.invalidationTick(resolveTags(options.tags ?? "self", path)) > 0;
  const { hasData, stale, origin, generation, updaterTick, revalidationTick, sends } =
    entry as CoreEntry;
  if (hasData && (stale || origin !== "response")) return true;
  // The browser may have the response to an older request before the client does.
  if (sends?.some(({ tick, isOpen }) => isOpen && tick < revalidationTick)) return true;
  return Math.max(generation, updaterTick) > revalidationTick;
}

/**
 * Keeps the browser's cache from answering with old data or another user's. `givenMode` is the
 * client's or the call's own, and `hasUserChanged` says that the client has had several users.
 */
export function planBrowserCache(
  store: CoreStore,
  request: Request,
  { user, sequence }: Attempt,
  givenMode: FetchInit["cache"],
  hasUserChanged: boolean,
): CachePlan | undefined {
  const { url, method, options } = request;
  const isCacheable = method === "GET" || method === "HEAD";
  if (!isCacheable || givenMode === "only-if-cached" || givenMode === "no-store") return;
  const entry = request.entry as CoreEntry | undefined;
  const current = recordUser(url, user, hasUserChanged);
  // A batch has no entry that could say what it has missed.
  const mayBeOld = request.cause === "batch" || isOutdated(store, request);
  let mode = givenMode;
  // Revalidating would not do: by `Last-Modified` alone, a server confirms the last user's copy.
  if (!current.isOnlyUser) mode = "reload";
  else if (mayBeOld && givenMode !== "reload" && !options.init?.cache) mode = "no-cache";

  function onEnd(result: Result): void {
    const latest = lastUsers.get(url);
    // Another user has asked since, and this response may have replaced that one.
    if (latest && latest !== current) latest.isOnlyUser = false;
    else if (result.ok && mode === "reload") current.isOnlyUser = true;
    if (!entry) return;
    // A slow, older response takes the place of a newer one in the browser's cache.
    const wasOvertaken = entry.sends?.some(({ tick, isOpen }) => tick > sequence && !isOpen);
    const reachedServer = result.ok && (mode === "reload" || mode === "no-cache");
    if (wasOvertaken) entry.revalidationTick = -1;
    else if (reachedServer) entry.revalidationTick = sequence;
  }

  return { mode, onEnd };
}
