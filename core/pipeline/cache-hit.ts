import type { Success } from "../call/result";
import type { Host } from "./plugin";
import type { Request } from "./request";

/** The stored response, if it is fresh for `request` and the request is not forced. */
export function answerIfFresh(host: Host, request: Request): Success | undefined {
  if (!request.entry || request.options.force || !host.isFresh(request)) return;
  host.emit("hit", {}, request);
  return host.store.read(request.entry, false);
}
