import type { Request } from "headgate";

/**
 * Whether sending `request` again cannot make the server act twice, or out of order. `wasTurnedDown` says that the
 * last answer is one with which servers reject a call unread.
 */
export function isSafeToRepeat(request: Request, wasTurnedDown: boolean): boolean {
  const { kind, method, headers, options, body } = request;
  if (request.superseded) return false;
  // The first attempt has used up a stream.
  if ((body as ReadableStream | undefined)?.getReader) return false;
  if (kind === "read" || (method !== "POST" && method !== "PATCH")) return true;
  if (headers["idempotency-key"] || options.retries) return true;
  // After a redirect, the last answer is not the one to the write itself.
  return wasTurnedDown && !request.redirected;
}
