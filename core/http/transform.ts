import { isStatus } from "../call/failure-kinds";
import type { ClientOptions } from "../call/options";
import { describeCause, failure, type Failure, type Result, type Success } from "../call/result";
import type { CoreRequest } from "../pipeline/core-request";
import type { Request } from "../pipeline/request";
import { after, guard, type Awaitable } from "../platform/awaitable";
import { hasBinaryBody } from "./response";
import { retryAtOf } from "./server-wait";

/** The response to `request` as it was before the `transform` option changed or failed it. */
export function beforeTransform(request: Request, result: Result): Result {
  const { untransformed } = (request as CoreRequest).state.attemptLog;
  return (result.headers && untransformed?.get(result.headers)) ?? result;
}

/** The fields of an `http` error for a 2xx response whose body says that the call failed. */
export function errorBodyOf(data: unknown): { body: unknown; text: string } {
  if (typeof data === "string") return { body: undefined, text: data };
  // `parseJson` may have made bigints.
  const text = JSON.stringify(data, (_, value) => (typeof value === "bigint" ? `${value}` : value));
  return { body: data, text: text ?? "" };
}

function thrownFailure(request: Request, response: Success, cause: unknown): Failure {
  const { data, headers } = response;
  const { status, message, body } = Object(cause) as Record<string, unknown>;
  let result: Failure;
  if (isStatus(status)) {
    const why = typeof message === "string" ? message : `transform threw the status ${status}`;
    const content = { ...errorBodyOf(data), ...(body !== undefined && { body }) };
    const details = { status, headers, ...content, ...retryAtOf(headers, content.body) };
    result = failure(request, "http", why, details);
  } else {
    const why = `transform refused the body: ${describeCause(cause)}`;
    result = failure(request, "invalid-response", why, { status: response.status, headers });
  }
  result.error.cause = cause;
  return result;
}

/** `result` with the data that `transform` makes of its body, if that is JSON or text. */
export function applyTransform(
  transform: NonNullable<ClientOptions["transform"]>,
  request: Request,
  result: Result,
): Awaitable<Result> {
  if (!result.ok || result.data === undefined || hasBinaryBody(result)) return result;
  const { data, status, headers } = result;
  const log = (request as CoreRequest).state.attemptLog;
  log.untransformed ??= new WeakMap();
  log.untransformed.set(headers, result);
  return guard<Result>(
    () =>
      after(transform(data, { status, headers, route: request.route }), (transformed) => ({
        ...result,
        data: transformed,
      })),
    (cause) => thrownFailure(request, result, cause),
  );
}
