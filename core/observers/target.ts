import type { Engine } from "../engine";
import type { CoreRequest } from "../request/request";
import type { Selection } from "../request/selector";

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

type Fields = Record<string, unknown>;

/** Compares by identity, save for the options that calls write as literals, which are looked into. */
function hasSameFields(first: Fields, second: Fields, areOptions?: boolean): boolean {
  for (const field in first) {
    const one = first[field] as Fields;
    const other = second[field] as Fields;
    if (one === other) continue;
    const isLiteral = areOptions && one && other && /^(params|query|headers|tags)$/.test(field);
    if (!isLiteral || !hasSameFields(one, other)) return false;
  }
  for (const field in second) if (!Object.hasOwn(first, field)) return false;
  return true;
}

/** Whether one target can stand for the other. Most renders ask for what the last one did. */
export function isSameTarget(first: Target, second: Target): boolean {
  return (
    // Signatures and tags were taken before any input could be changed in place.
    isSameData(first, second) &&
    `${first.request.tags}` === `${second.request.tags}` &&
    first.request.owner === second.request.owner &&
    first.selection.route === second.selection.route &&
    hasSameFields(first.selection.options as Fields, second.selection.options as Fields, true)
  );
}
