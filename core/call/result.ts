import { isPrimitive } from "../platform/objects";
import type { Method } from "../schema/schema";
import { recordRetryAt } from "./retry-at";

/** Why a plugin did not send a call. */
export type RefusalReason = "overload" | "throttled" | "queue-full" | "wait-too-long";

/** The status was outside 2xx. */
export interface HttpError<Body = unknown> extends Error {
  /** Narrows the error. */
  kind: "http";
  /** The response's status. */
  status: number;
  /** The body, when it is JSON. */
  body: Body | undefined;
  /** The body as text. */
  text: string;
  /** The response's headers. The field is not enumerable, so logs do not show it. */
  headers: Headers;
  /** When the server said to come back, in epoch milliseconds. */
  retryAt?: number;
}

/** A plugin did not send the call. */
export interface RefusedError extends Error {
  /** Narrows the error. */
  kind: "refused";
  /** Why it was not sent. */
  reason: RefusalReason;
  /** When a call may next be let through, in epoch milliseconds. */
  retryAt?: number;
}

/** A 2xx body is malformed, too large or fails validation. */
export interface InvalidResponseError extends Error {
  /** Narrows the error. */
  kind: "invalid-response";
  /** The response's status. */
  status: number;
}

/** An error with nothing to add to its `message` and `cause`. */
export interface PlainError<Kind extends string> extends Error {
  /** Narrows the error. */
  kind: Kind;
}

/**
 * Stands in for the error body in the types of `api.read` and `api.write`. It gives their errors one
 * more kind, `"thrown"`, whose `cause` is what the function threw.
 */
export interface FunctionErrorBody {
  /** Marks the type. It does not exist at run time. */
  readonly "~thrown"?: true;
}

// A conditional type would stay open for a generic `Body`, and exhaustive switches over such an error
// would stop compiling. This lookup is `never` for every `Body` that is not known to be
// `FunctionErrorBody`.
type ThrownErrorFor<Body> = ({ "~thrown": PlainError<"thrown"> } & Record<
  PropertyKey,
  never
>)[keyof Body];

/** Why a call failed. Narrow it by `kind`. Its message names the method, the path and the cause. */
export type RequestError<Body = unknown> =
  | HttpError<Body>
  | RefusedError
  | InvalidResponseError
  | PlainError<"network">
  | PlainError<"timeout">
  | PlainError<"aborted">
  | PlainError<"invalid-input">
  | PlainError<"plugin">
  | ThrownErrorFor<Body>;

class NamedError extends Error {
  override name = "RequestError";
}

/** For `instanceof` checks on what `unwrap` throws. */
export const RequestError = NamedError as unknown as abstract new () => RequestError;

/** A call that got its data. */
export interface Success<Data = unknown> {
  /** Narrows the result. */
  ok: true;
  /** The response's body. Stored data is shared between readers, so do not change it. */
  data: Data;
  /** Never set, so that any result can be destructured. */
  error?: undefined;
  /** The response's status. */
  status: number;
  /** The response's headers. */
  headers: Headers;
  /** Whether an attempt, be it of a function, or stored data answered the call. */
  source: "network" | "cache";
  /** The data is known to be out of date: past its stale time, or read before an invalidation. */
  stale: boolean;
}

/** A call that got no data. */
export interface Failure<ErrorBody = unknown> {
  /** Narrows the result. */
  ok: false;
  /** Never set, so that any result can be destructured. */
  data?: undefined;
  /** Why it failed. */
  error: RequestError<ErrorBody>;
  /** 0 when there was no response. */
  status: number;
  /** The response's, if there was one. */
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

/** What a failure carries besides its kind and cause. `headers` go on the error only if it is `http`. */
export interface FailureDetails {
  /** The response's status. Default 0, for none. */
  status?: number;
  /** The response's headers. */
  headers?: Headers;
  /** An `http` error's parsed JSON. */
  body?: unknown;
  /** An `http` error's body as text. */
  text?: string;
  /** Why a `refused` call was not sent. */
  reason?: RefusalReason;
  /** When to try again, in epoch milliseconds. */
  retryAt?: number;
}

/** Why a call could not be turned into a request. */
export interface Fault {
  kind: "invalid-input" | "plugin";
  cause: unknown;
}

/** What an error's message says of its call. */
export interface CallName {
  /** The HTTP method. */
  readonly method: Method;
  /** The path, without a leading slash or a query. */
  readonly path: string;
}

/** The message of anything that can be thrown. */
export function describeCause(cause: unknown): string {
  const message = (cause as Error | undefined)?.message ?? cause;
  return isPrimitive(message) ? String(message) : "unknown cause";
}

function messageFor({ method, path }: CallName, cause: unknown): string {
  const innerMessage = describeCause((cause as Error | undefined)?.cause ?? "");
  const message = describeCause(cause) + (innerMessage ? ` (${innerMessage})` : "");
  // `fetch` quotes URLs in its errors, and a URL's query or user part may hold a secret.
  const withoutSecrets = message.replace(/\?\S+|\/\/[^\s/]*@/g, "");
  return `${method} /${path}: ${withoutSecrets.replace(/^Headgate: /, "")}`;
}

/** A failed result for `request`. `cause` is what was thrown, or text for the message. */
export function failure(
  request: CallName,
  kind: RequestError["kind"],
  cause: unknown,
  { headers, ...details }: FailureDetails = {},
): Failure {
  const error = new NamedError(messageFor(request, cause), { cause });
  if (kind === "http") {
    const value = headers ?? new Headers();
    Object.defineProperty(error, "headers", { value, writable: true, configurable: true });
  }
  recordRetryAt(Object.assign(error, { kind }, details));
  return {
    ok: false,
    error: error as RequestError,
    status: details.status ?? 0,
    ...(headers && { headers }),
  };
}

/** The result of a call that has a `fault`, and so is never sent. */
export function faultFailure(request: CallName, { kind, cause }: Fault): Failure {
  return failure(request, kind, cause);
}
