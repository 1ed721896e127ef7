import type { SelectedCall } from "../call/selector";
import type { Engine } from "../client/engine";
import type { CoreRequest } from "../pipeline/core-request";
import { isSameList, keepUnchanged } from "../platform/objects";

/** What an observer has been asked to show. */
export interface Target {
  readonly isEnabled: boolean;
  readonly call: SelectedCall;
  /** Describes the call, and is never run. */
  readonly request: CoreRequest;
}

/** Whether neither the selector nor the `enabled` option has disabled `call`. */
export function isEnabled(call: SelectedCall): boolean {
  const { enabled = true } = call.options as { enabled?: unknown };
  return !!enabled && !call.isDisabled;
}

/** The target for `call`, under the present owner. */
export function resolveTarget(engine: Engine, call: SelectedCall): Target {
  return { isEnabled: isEnabled(call), call, request: engine.buildRead(call, "mount") };
}

/** Whether two targets mean the same data, and are both enabled or both not. */
export function isSameData(first: Target, second: Target): boolean {
  if (first === second) return true;
  return (
    first.isEnabled === second.isEnabled && first.request.signature === second.request.signature
  );
}

/** Whether one target can stand for the other. Most renders ask for what the last one did. */
export function isSameTarget(first: Target, second: Target): boolean {
  const { request, call } = first;
  const { options, run } = second.call;
  return (
    // Signatures and tags were taken before any input could be changed in place.
    isSameData(first, second) &&
    isSameList(request.tags ?? [], second.request.tags ?? []) &&
    request.owner === second.request.owner &&
    request.route === second.request.route &&
    call.run === run &&
    // A context is handed on untouched, so an equal one will not do.
    call.options.context === options.context &&
    call.options === keepUnchanged(call.options, options)
  );
}
