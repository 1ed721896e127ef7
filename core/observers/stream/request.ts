import type { Cause } from "../../call/events";
import type { RequestOptions } from "../../call/options";
import { mergeOptions, type SelectedCall } from "../../call/selector";
import type { Engine } from "../../client/engine";
import type { CoreRequest } from "../../pipeline/core-request";

/** A header holds bytes, and the id goes back as the UTF-8 in which it came. An empty id sends none. */
function toHeaderValue(lastId: string): string | undefined {
  const bytes = new TextEncoder().encode(lastId);
  return Array.from(bytes, (byte) => String.fromCharCode(byte)).join("") || undefined;
}

/** Builds the request for one attempt. Any method is a read, so that it invalidates nothing. */
export function buildStreamRequest(
  engine: Engine,
  call: SelectedCall,
  cause: Cause,
  lastId?: string,
): CoreRequest {
  const defaults = { headers: { accept: "text/event-stream" } };
  const given: RequestOptions & { retries?: number } = mergeOptions(defaults, call.options);
  // Reconnection takes the place of retries, which would send a POST again unasked.
  given.retries ??= 0;
  // A server may hold its headers back until its first event, so that wait is silence too.
  const timeout = given.timeout ?? engine.options.timeout ?? given.idleTimeout;
  const options = mergeOptions(given, {
    ...(given.idleTimeout !== undefined && { timeout }),
    responseType: "stream",
    // A browser makes a second request for a URL wait while it caches the first.
    init: { cache: "no-store", ...given.init },
    ...(lastId !== undefined && { headers: { "last-event-id": toHeaderValue(lastId) } }),
  });
  // It belongs to one reader, and must not end the stream for the others.
  delete options.signal;
  if (call.run) {
    const cause = "a stream needs a route. Use api(route).GET() in place of api.read.";
    call = { ...call, fault: { kind: "invalid-input", cause } };
  }
  return engine.buildRead({ ...call, options }, cause);
}
