import { isWorkerd } from "./runtime";

/** On Cloudflare Workers, whether `signal`, which never aborts, was made in the current request. */
export function isFromCurrentRequest(signal: AbortSignal | undefined): boolean {
  try {
    // Reading another request's signal throws.
    return signal?.aborted === false;
  } catch {
    return false;
  }
}

/**
 * On Cloudflare Workers, timers and I/O belong to one incoming request.
 * @returns A function that says whether it is called within the current one. Elsewhere it always is.
 */
export function markIncomingRequest(): () => boolean {
  if (!isWorkerd()) return () => true;
  const { signal } = new AbortController();
  return () => isFromCurrentRequest(signal);
}
