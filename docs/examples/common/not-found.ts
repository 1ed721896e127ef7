import type { RequestError } from "headgate";

/** A read keeps its cached data beside an error. After a 404, that data should not be shown. */
export function isNotFound(error: RequestError | undefined): boolean {
  return error?.kind === "http" && error.status === 404;
}
