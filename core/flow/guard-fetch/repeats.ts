import type { RateLimited } from "../limited-attempt";
import type { GuardedRequestDetails } from "./arguments";

/** A later call with one of these makes an earlier one to its URL obsolete. */
const REPLACING_METHODS = ["PUT", "PATCH", "DELETE"];

/** Whether a call can be sent again without making the server act twice. */
export function isSafeToRepeat(
  { method, headers }: GuardedRequestDetails,
  { redirected }: Response,
  { isDeclined }: RateLimited,
): boolean {
  if (method !== "POST" && method !== "PATCH") return true;
  // After a redirect, the refusal came from the second URL, and the write may have been applied.
  return headers.has("idempotency-key") || (isDeclined && !redirected);
}

/** One call's place among the writes to its URL. */
export interface WritePlace {
  /** Whether a later write has been sent, which a repeat of this one would undo. */
  readonly isSuperseded: boolean;
  markSent(): void;
  end(): void;
}

/** Returns a function that numbers the writes under way to each URL. */
export function createWriteOrder(): (
  call: GuardedRequestDetails,
  user: string,
) => WritePlace | undefined {
  const byUrl = new Map<string, { count: number; open: number; lastSent: number }>();
  return ({ method, url }, user) => {
    if (!REPLACING_METHODS.includes(method)) return undefined;
    const key = `${user}\n${url}`;
    const writes = byUrl.get(key) ?? { count: 0, open: 0, lastSent: 0 };
    byUrl.set(key, writes);
    const place = ++writes.count;
    writes.open++;
    return {
      get isSuperseded() {
        return writes.lastSent > place;
      },
      markSent() {
        writes.lastSent = Math.max(writes.lastSent, place);
      },
      end() {
        writes.open--;
        if (!writes.open) byUrl.delete(key);
      },
    };
  };
}
