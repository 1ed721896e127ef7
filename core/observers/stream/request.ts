import type { Cause } from "../../call/events";
import type { RequestOptions } from "../../call/options";
import { mergeOptions, type SelectedCall } from "../../call/selector";
import type { Engine } from "../../client/engine";
import type { CoreRequest } from "../../pipeline/core-request";
import { isEnabled, type Target } from "../target";
import type { Protocol } from "./protocol";
import { checkReconnect } from "./reconnection";

/**
 * Builds the request for one attempt. Any method is a read, so that it invalidates nothing, and as a
 * stream it is never stored or deduplicated.
 */
export function buildStreamRequest(engine: Engine, call: SelectedCall, cause: Cause): CoreRequest {
  const options: RequestOptions & { retries?: number } = mergeOptions(call.options, {
    responseType: "stream",
  });
  // Reconnection takes the place of retries, which would send a POST again unasked.
  options.retries ??= 0;
  // A server may hold its headers back until its first event, so that wait is silence too.
  if (options.idleTimeout !== undefined) {
    options.timeout ??= engine.options.timeout ?? options.idleTimeout;
  }
  // It belongs to one reader, and must not end the stream for the others.
  delete options.signal;
  return engine.buildRead({ ...call, options }, cause);
}

/**
 * The target for a stream.
 * @throws TypeError naming an option that is wrong.
 */
export function resolveStreamTarget(
  engine: Engine,
  protocol: Protocol,
  call: SelectedCall,
): Target {
  protocol.checkOptions(call.options);
  checkReconnect(call);
  const request = protocol.buildRequest(engine, call, "mount");
  return { isEnabled: isEnabled(call), call, request };
}

/** Whether two targets name one stream, whatever their other options. */
export function isSameStream(first: Target, second: Target): boolean {
  return first.request.signature === second.request.signature;
}
