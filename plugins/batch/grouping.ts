import type { Request, RequestOptions } from "headgate";
import { keyOf } from "headgate/kit";
import { batchKey } from "../../core/internal";
import { MADE_BY_REFRESH } from "../internal/refresh-calls";

/** The options that say how a request is sent. A batch takes them from its members, so theirs are equal. */
const SHARED_OPTIONS = [
  "adaptive",
  "auth",
  "idleTimeout",
  "init",
  "responseType",
  "retries",
  "timeout",
] as const;

function isConditionalOrPartial(headers: Request["headers"]): boolean {
  return Object.keys(headers).some(
    (name) => (name.startsWith("if-") || name === "range") && headers[name],
  );
}

/** Whether a part of a batch's response can stand in for the response to `request`. */
export function isBatchable({ options, headers, members }: Request): boolean {
  const { responseType = "json", transport, onProgress, throttle } = options;
  if (members || responseType !== "json" || transport || onProgress || throttle) return false;
  // A batch would wait for the token refresh that is waiting for this call.
  return !(MADE_BY_REFRESH in options) && !isConditionalOrPartial(headers);
}

/** The options of `request` that its batch is sent with. */
export function sharedOptions({ options }: Request): RequestOptions {
  const given = SHARED_OPTIONS.filter((name) => options[name] !== undefined);
  return Object.fromEntries(given.map((name) => [name, options[name]]));
}

/** Text that is the same for the reads of a route that may share a batch. */
export function groupOf(request: Request): string {
  return batchKey(request) + keyOf(sharedOptions(request));
}
