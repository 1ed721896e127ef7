import type { Request } from "./types/request";

/** Why a plugin did not send a call. */
export type RefusalReason = "overload" | "throttled" | "queue-full" | "wait-too-long";

/** The status was outside 2xx. */
export interface HttpError<Body = unknown> extends Error {
  kind: "http";
  status: number;
  /** The body, when it is JSON. */
  body: Body | undefined;
  /** The body as text. */
  text: string;
  /** When the server said to come back, in epoch milliseconds. */
  retryAt?: number;
}

/** A plugin did not send the call. */
export interface RefusedError extends Error {
  kind: "refused";
  reason: RefusalReason;
  /** When a call may next be let through, in epoch milliseconds. */
  retryAt?: number;
}

/** A 2xx body is malformed, too large or fails validation. */
export interface InvalidResponseError extends Error {
  kind: "invalid-response";
  status: number;
}

/** An error with nothing to add to its `message` and `cause`. */
export interface PlainError<Kind extends string> extends Error {
  kind: Kind;
}

/** Why a call failed. Narrow it by `kind`. Its message names the method, the path and the cause. */
export type RequestError<Body = unknown> =
  | HttpError<Body>
  | RefusedError
  | InvalidResponseError
  | PlainError<"network">
  | PlainError<"timeout">
  | PlainError<"aborted">
  | PlainError<"invalid-input">
  | PlainError<"plugin">;

class NamedError extends Error {
  override name = "RequestError";
}

/** For `instanceof` checks on what `unwrap` throws. */
export const RequestError = NamedError as unknown as abstract new () => RequestError;

/** A call that got its data. */
export interface Success<Data = unknown> {
  ok: true;
  data: Data;
  error?: undefined;
  status: number;
  headers: Headers;
  source: "network" | "cache";
  /** The data is known to be out of date: past its stale time, or read before an invalidation. */
  stale: boolean;
}

/** A call that did not. */
export interface Failure<ErrorBody = unknown> {
  ok: false;
  data?: undefined;
  error: RequestError<ErrorBody>;
  /** 0 when there was no response. */
  status: number;
  headers?: Headers;
}

/** What every call resolves to. A call never rejects. */
export type Result<Data = unknown, ErrorBody = unknown> = Success<Data> | Failure<ErrorBody>;

/** The data of a result. Throws its error when it has none. */
export function unwrap<Data>(result: Result<Data>): Data {
  if (result.ok) return result.data;
  throw result.error;
}

/** A successful result, which is stored like any response. Default: status 200 and no headers. */
export function success<Data>(data: Data, status = 200, headers = new Headers()): Success<Data> {
  return { ok: true, data, status, headers, source: "network", stale: false };
}

/** What a failure carries besides its kind and cause. All but `headers` go on the error. */
export interface FailureDetails {
  status?: number;
  headers?: Headers;
  body?: unknown;
  text?: string;
  reason?: RefusalReason;
  retryAt?: number;
}

/** Words for anything that can be thrown. */
export function describeCause(cause: unknown): string {
  const words = (cause as Error | undefined)?.message ?? cause;
  return Object(words) === words ? "unknown cause" : String(words);
}

/** A failed result for `request`. `cause` is what was thrown, or words for the message. */
export function failure(
  request: Pick<Request, "method" | "path">,
  kind: RequestError["kind"],
  cause: unknown,
  { headers, ...details }: FailureDetails = {},
): Failure {
  const inner = describeCause((cause as Error | undefined)?.cause ?? "");
  // `fetch` quotes URLs in its errors, and a URL's query or user part may hold a secret.
  const words = (describeCause(cause) + (inner && ` (${inner})`)).replace(
    /\?\S+|\/\/[^\s/]*@/g,
    "",
  );
  const error = new NamedError(`${request.method} /${request.path}: ${words}`, { cause });
  return {
    ok: false,
    error: Object.assign(error, { kind }, details) as RequestError,
    status: details.status ?? 0,
    ...(headers && { headers }),
  };
}
