import type { Request } from "headgate";
import { isStream, type CoreRequest } from "../../core/internal";

/**
 * Whether `request` can be sent again without making the server act twice, or out of order.
 * @param wasRejected The last response was one that servers give without processing the request,
 * such as a 401 or a 429.
 */
export function isSafeToRepeat(request: Request, wasRejected: boolean): boolean {
  const { kind, method, headers, options, body } = request;
  if ((request as CoreRequest).superseded) return false;
  // A stream can be read only once, and the first attempt has consumed it.
  if (isStream(body) || isStream(options.body)) return false;
  const isIdempotent = kind === "read" || (method !== "POST" && method !== "PATCH");
  if (isIdempotent) return true;
  // A function may have done anything before it threw, and may ignore the headers.
  if (request.source === "function") return !!options.retries;
  // With either of these, the caller says that a repeat is safe.
  if (headers["idempotency-key"] || options.retries) return true;
  // After a redirect, the rejection came from the second URL, and the write may have been applied.
  return wasRejected && !request.redirected;
}
