import { mergeOptions } from "../../call/selector";
import type { Block } from "./decoder";
import type { Protocol } from "./protocol";
import { checkStreamOptions, ReceivedEvents } from "./received-events";
import { buildStreamRequest } from "./request";
import { EventFeed, type Position } from "./sse-feed";

/** A header holds bytes, and the id goes back as the UTF-8 in which it came. An empty id sends none. */
function toHeaderValue(lastId: string): string | undefined {
  const bytes = new TextEncoder().encode(lastId);
  return Array.from(bytes, (byte) => String.fromCharCode(byte)).join("") || undefined;
}

/** Server-sent events. */
export const SSE_PROTOCOL: Protocol<Block, Position> = {
  checkOptions: (options) => checkStreamOptions(options as object),
  createFeed: (engine, position) => new EventFeed(engine, position?.lastId),
  createCollector: () => new ReceivedEvents(),

  buildRequest(engine, call, cause, position) {
    const lastId = position?.lastId;
    const given = mergeOptions({ headers: { accept: "text/event-stream" } }, call.options);
    const options = mergeOptions(given, {
      // A browser makes a second request for a URL wait while it caches the first.
      init: { cache: "no-store", ...given.init },
      ...(lastId !== undefined && { headers: { "last-event-id": toHeaderValue(lastId) } }),
    });
    if (call.run && !call.fault) {
      const cause = "a stream needs a route. Use api(route).GET() in place of api.read.";
      call = { ...call, fault: { kind: "invalid-input", cause } };
    }
    return buildStreamRequest(engine, { ...call, options }, cause);
  },
};
