import type { CoreEntry } from "../entry";
import type { Result } from "../result";
import type { CoreStore } from "../store";
import { resolveTags } from "../tags";
import type { FetchInit } from "../types/options";
import type { CoreRequest } from "./request";

/** For how many URLs the last user is remembered. */
const MOST_URLS = 2000;
/** Stands for the user of a response that the browser may or may not have kept. */
const UNKNOWN = "";

// The browser keeps one response for a URL, whichever client asked and whoever was signed in.
const lastUsers = /* @__PURE__ */ new Map<string, string>();

function noteUser(url: string, user: string): void {
  lastUsers.delete(url);
  if (lastUsers.set(url, user).size > MOST_URLS) lastUsers.delete(lastUsers.keys().next().value!);
}

/** How one attempt treats the browser's HTTP cache. */
export interface CachePlan {
  /** The `cache` field for `fetch`. */
  mode: FetchInit["cache"];
  /** Notes how the attempt, sent at the tick `sequence`, ended. */
  record(result: Result, sequence: number): void;
}

/** Whether the client knows of anything newer than what the browser may hold for `request`. */
function isOutdated(store: CoreStore, { entry, options, path }: CoreRequest): boolean {
  if (options.force) return true;
  if (!entry) return store.invalidatedAt(resolveTags(options.tags ?? "self", path)) > 0;
  const { status, stale, origin, generation, editedAt, revalidatedAt } = entry as CoreEntry;
  if (status && (stale || origin !== "response")) return true;
  return Math.max(generation, editedAt) > revalidatedAt;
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
  if ((method !== "GET" && method !== "HEAD") || asked === "only-if-cached") return;
  const entry = request.entry as CoreEntry | undefined;
  const lastUser = lastUsers.get(url);
  const isOtherUser = lastUser === undefined ? hasUserChanged : lastUser !== user;
  let mode = asked;
  if (asked !== "no-store" && asked !== "reload") {
    // Revalidating would not do: by `Last-Modified` alone, a server confirms the last user's copy.
    if (isOtherUser) mode = "reload";
    else if (!options.init?.cache && isOutdated(store, request)) mode = "no-cache";
  }
  if (mode === "no-store") return;
  if (isOtherUser) noteUser(url, UNKNOWN);

  return {
    mode,
    record(result, sequence) {
      if (result.ok) noteUser(url, user);
      else if ((lastUsers.get(url) ?? user) !== user) noteUser(url, UNKNOWN);
      if (!result.ok || !entry) return;
      // A slow, older response takes the place of a newer one in the browser's cache.
      const isFromServer = mode === "reload" || mode === "no-cache";
      entry.revalidatedAt = isFromServer ? sequence : Math.min(entry.revalidatedAt, sequence);
    },
  };
}
