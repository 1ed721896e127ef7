import { failure, success, type Failure, type Result } from "headgate";
import { isSecretResponseHeader } from "../../core/internal";
import type { StoredResult, StoredWrite } from "./formats";

/** A failure of `write` that no request gave. */
export function failureOf(
  { method, url }: Pick<StoredWrite, "method" | "url">,
  ...reason: Parameters<typeof failure> extends [unknown, ...infer Rest] ? Rest : never
): Failure {
  return failure({ method, path: url.split("?")[0]! }, ...reason);
}

/** `result` as plain data. An error's `cause` is left out. */
export function toStoredResult(result: Result): StoredResult {
  const { status, data, error } = result;
  const headers =
    result.headers && [...result.headers].filter(([name]) => !isSecretResponseHeader(name));
  if (!error) return { status, headers, data };
  const { kind, message } = error;
  const fields = Object.entries(error);
  const details = fields.filter(([name]) =>
    ["status", "body", "text", "reason", "retryAt"].includes(name),
  );
  return { status, headers, error: { kind, message, details: Object.fromEntries(details) } };
}

/** Undoes {@link toStoredResult}. */
export function fromStoredResult(write: StoredWrite, stored: StoredResult): Result {
  const { status, data, error } = stored;
  const headers = stored.headers && new Headers(stored.headers);
  if (!error) return success(data, status, headers);
  const result = failureOf(write, error.kind, error.message, { ...error.details, headers });
  result.error.message = error.message;
  return result;
}
