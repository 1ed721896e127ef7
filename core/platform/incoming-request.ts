import { isWorkerd } from "./runtime";

/**
 * On Cloudflare Workers, timers and I/O belong to one incoming request.
 * @returns A function that says whether it is called within the current one. Elsewhere it always is.
 */
export function markIncomingRequest(): () => boolean {
  if (!isWorkerd()) return () => true;
  const { signal } = new AbortController();
  return () => {
    try {
      // Reading another request's signal throws.
      return !signal.aborted;
    } catch {
      return false;
    }
  };
}
