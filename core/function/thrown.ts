import { isStatus } from "../call/failure-kinds";
import { describeCause, failure, type CallName, type Failure } from "../call/result";
import { retryAtOf } from "../http/server-wait";

/** What the errors of most HTTP clients and SDKs have. */
interface StatusError {
  status?: unknown;
  body?: unknown;
  headers?: unknown;
  response?: { headers?: unknown };
}

/** Headers from any usual form. Those that HTTP could not have carried are left out. */
function toHeaders(given: unknown): Headers {
  const headers = new Headers();
  if (!given || typeof given !== "object") return headers;
  const pairs = Symbol.iterator in given ? (given as Iterable<unknown[]>) : Object.entries(given);
  for (const pair of pairs) {
    try {
      const [name, value] = pair;
      if (value != null) headers.append(String(name), String(value));
    } catch {
      // The others may still name a wait.
    }
  }
  return headers;
}

/** The failure for what a function threw: `http` if it has a status, and otherwise `thrown`. */
export function thrownFailure(request: CallName, cause: unknown): Failure {
  const { status, body, headers: own, response } = (cause ?? {}) as StatusError;
  // Only the types of function calls have this kind.
  if (!isStatus(status)) return failure(request, "thrown" as never, cause);
  const headers = toHeaders(own ?? response?.headers);
  const hasMessage = typeof (cause as Error).message === "string";
  const text = hasMessage ? describeCause(cause) : "";
  const details = { status, headers, body, text, ...retryAtOf(headers, body) };
  const result = failure(
    request,
    "http",
    text || `the function threw the status ${status}`,
    details,
  );
  result.error.cause = cause;
  return result;
}
