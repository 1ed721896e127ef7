import type { Result } from "headgate";
import { isUnanswered, isOverloadResponse } from "../../core/internal";

/**
 * Whether the result of a sent attempt points to an overloaded server. It is `undefined` when the
 * result says nothing about the server, as with an abort or an error in a plugin.
 */
export function indicatesOverload(result: Result): boolean | undefined {
  if (isUnanswered(result)) return true;
  return result.status ? isOverloadResponse(result.status, result.headers) : undefined;
}
