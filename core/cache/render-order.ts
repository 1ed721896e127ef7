import { keepUnchanged } from "../platform/objects";
import { ageOf } from "../platform/time";
import { hasDataToShow, visibleTo, type CoreEntry } from "./entry";
import type { Placement, Render, RenderOrigin, StoreHistory } from "./order";
import type { StoredResponse } from "./types";

/** The order with which a response from `render` is written to the store. */
export function orderOfRender(render: Render): RenderOrigin {
  return {
    ...render,
    place: (entry, response, history) => placeRender(entry, response, render, history),
    isInDoubt: (entry, data) =>
      entry.origin !== "render" && !isReadSince(entry, render) && differs(entry, data),
  };
}

//  server   read ───────────────────────── render ──► hydrate
//  browser         write ── refetch ──► lands
// Nothing says when a render's request was sent, so it counts as older than all that this client
// has done: a request in flight replaces it, and any invalidation makes it stale.
function placeRender(
  entry: CoreEntry,
  { data, updatedAt = 0 }: StoredResponse,
  order: Render,
  history: StoreHistory,
): Placement | undefined {
  const stale = order.stale || entry.generation > 0;
  const placement: Placement = { origin: "render", sequence: entry.sequence, stale };
  if (!hasDataToShow(entry)) return placement;
  // Renders are ordered among themselves by the server's clock.
  if (entry.origin === "render") {
    const mayBeOld = history.hasUntrackedWrite || (entry.stale && entry.sequence > 0);
    return updatedAt > entry.updatedAt ? { ...placement, stale: stale || mayBeOld } : undefined;
  }
  if (entry.followsChange || history.hasUntrackedWrite || isReadSince(entry, order)) return;
  // The clocks only choose what to show until the server has been asked.
  const looksNewer =
    Math.min(updatedAt, order.renderedAt) > entry.updatedAt &&
    order.renderedAt <= Date.now() &&
    order.age <= ageOf(entry);
  if (looksNewer) return { ...placement, stale: stale || differs(entry, data) };
}

/** Whether the entry's data was requested after this client first saw the render. */
function isReadSince(entry: CoreEntry, { seenTick }: Render): boolean {
  return entry.sequence > seenTick;
}

function differs(entry: CoreEntry, data: unknown): boolean {
  const shown = visibleTo(entry, 0)?.data;
  return !Object.is(keepUnchanged(shown, data), shown);
}
