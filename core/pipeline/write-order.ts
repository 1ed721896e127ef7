import type { Request } from "./request";
import { sortQuery } from "../http/query";

/** For how many users one URL's latest write is remembered. */
const MOST_USERS = 10_000;

/** The unsettled `PUT`, `PATCH` and `DELETE` calls to one URL. */
export interface UrlWrites {
  calls: number;
  /** By user, the id of the latest call that has been sent. */
  readonly latest: Map<string, number>;
}

/** What is needed of a request. */
interface Write extends Pick<Request, "id" | "kind" | "method" | "url" | "scope"> {
  readonly user: string;
  readonly state: { writes?: UrlWrites; users?: Set<string>; ownUser?: string };
}

/**
 * Makes a function that counts a call among the writes to its URL, if their order matters, and
 * returns the function that takes it out. A `POST` adds something, and so supersedes nothing.
 */
export function trackWrites(): (request: Write) => (() => void) | undefined {
  const byUrl = new Map<string, UrlWrites>();
  return ({ kind, method, url, state }) => {
    if (kind !== "write" || !["PUT", "PATCH", "DELETE"].includes(method)) return;
    const key = url.replace(/(?<=\?).*/s, sortQuery);
    const writes = (state.writes = byUrl.get(key) ?? { calls: 0, latest: new Map() });
    byUrl.set(key, writes);
    writes.calls++;
    return () => {
      if (!--writes.calls) byUrl.delete(key);
    };
  };
}

/** Notes that an attempt of `request` is sent. */
export function noteSent({ id, user, state }: Write): void {
  if (!state.writes) return;
  const { latest } = state.writes;
  (state.users ??= new Set()).add(user);
  for (const each of [user, state.ownUser!]) latest.set(each, Math.max(id, latest.get(each) ?? 0));
  while (latest.size > MOST_USERS) latest.delete(latest.keys().next().value!);
}

// PUT "a" ── 503 ── backoff ── not sent again, or the server would end on "a"
//             PUT "ab" ── 200
/** Whether another attempt of `request` would overtake a later write by the same user. */
export function isSuperseded({ id, scope, user, state }: Write): boolean {
  const { writes, users } = state;
  if (!writes || !users) return false;
  // Without a scope, other credentials are another visitor's, unless this call's own have changed.
  const isOneUser = scope !== undefined || (!!user && !users.has(user));
  const names = [...users, ...(isOneUser ? [state.ownUser!] : [])];
  return names.some((name) => (writes.latest.get(name) ?? 0) > id);
}
