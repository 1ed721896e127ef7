import type { Engine } from "../client/engine";
import { keepUnchanged } from "../platform/objects";
import type { CoreRequest } from "../pipeline/core-request";
import type { Selection } from "../call/selector";

/** What an observer has been asked to show. */
export interface Target {
  readonly enabled: boolean;
  readonly selection: Selection;
  /** Describes the call, and is never run. */
  readonly request: CoreRequest;
}

/** The target for `selection`, under the present owner. */
export function aim(engine: Engine, selection: Selection): Target {
  const request = engine.request(selection, "mount", true);
  const { enabled = true } = selection.options as { enabled?: unknown };
  return { enabled: !!enabled && !selection.disabled, selection, request };
}

/** Whether two targets mean the same data, and are both enabled or both not. */
export function isSameData(first: Target, second: Target): boolean {
  return first.enabled === second.enabled && first.request.signature === second.request.signature;
}

/** Whether one target can stand for the other. Most renders ask for what the last one did. */
export function isSameTarget(first: Target, second: Target): boolean {
  const { request, selection } = first;
  const { options } = second.selection;
  return (
    // Signatures and tags were taken before any input could be changed in place.
    isSameData(first, second) &&
    `${request.tags}` === `${second.request.tags}` &&
    request.owner === second.request.owner &&
    request.route === second.request.route &&
    // A context is handed on untouched, so an equal one will not do.
    selection.options.context === options.context &&
    selection.options === keepUnchanged(selection.options, options)
  );
}
