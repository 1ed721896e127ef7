import { keyPattern } from "../cache/tags";
import type { AnySelector } from "../call/api";
import { faultFailure } from "../call/result";
import { select } from "../call/selector";
import type { Host } from "../pipeline/plugin";
import type { Engine } from "./engine";

/**
 * The pattern that matches the one entry of `selector`, or none if it is disabled.
 * @throws RequestError when its call cannot be built.
 */
export function patternsOfSelector(host: Host, selector: AnySelector): string[] {
  const call = select(selector);
  if (call.isDisabled) return [];
  const request = (host as Engine).buildRead(call, "direct");
  if (request.fault) throw faultFailure(request, request.fault).error;
  return [keyPattern(request.signature)];
}
