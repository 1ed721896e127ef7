import { hasDataToShow, visibleTo, type CoreEntry } from "./entry";
import { keepUnchanged } from "../platform/objects";
import { ageOf, toEpochTime } from "../platform/time";
import type { ResponseOrigin, StoredResponse } from "./types";

// The one rule by which the store changes:
//
// - Each change has a sequence: the latest tick that its data is known to be as new as.
// - It is refused if the entry holds data that is newer.
// - It is stale unless it is known to be newer than the entry's invalidations and local edits.

/** What is known of a response from a server render. Its `updatedAt` is by the server's clock. */
export interface RenderOrigin {
  /** Epoch milliseconds, by the server's clock. */
  renderedAt: number;
  /** Milliseconds between the response's arrival and the render. */
  age: number;
  /** The tick at which this client first saw the render. */
  seenTick: number;
  /** It had been invalidated on the server. */
  stale: boolean;
}

/** What is known of a change's place in time. A number is the tick at which its request was sent. */
export type Order = number | "set" | "update" | ResponseOrigin | RenderOrigin;

/** Where a change goes. */
export interface Placement {
  origin: CoreEntry["origin"];
  sequence: number;
  stale: boolean;
}

/** What the rule needs to know of the store. */
export interface StoreHistory {
  /** A tick later than all others. */
  tick: number;
  /** This client has sent a write that invalidated nothing. */
  hasUntrackedWrite: boolean;
}

/** Where `response` goes in `entry`, or `undefined` if it is refused. */
export function place(
  entry: CoreEntry,
  response: StoredResponse,
  order: Order,
  history: StoreHistory,
): Placement | undefined {
  if (order === "set") return { origin: "local", sequence: history.tick, stale: false };
  // An updater adds no knowledge of the server: its result is as old as the data that it was given.
  if (order === "update") {
    return {
      origin: "local",
      sequence: entry.sequence,
      stale: entry.stale || !hasDataToShow(entry),
    };
  }
  if (typeof order === "number") return placeResponse(entry, order);
  return isRender(order) ? placeRender(entry, response, order, history) : placeCopy(entry, order);
}

/** Whether `order` is that of a server render. */
export function isRender(order: Order): order is RenderOrigin {
  return typeof order === "object" && "seenTick" in order;
}

/** Whether `order` is that of a copy which is not known to follow any of this client's invalidations. */
export function isRestored(order: Order): boolean {
  return typeof order === "object" && !isRender(order) && order.after === undefined;
}

/** Where the response to a request sent at `sequence` goes. */
function placeResponse(entry: CoreEntry, sequence: number): Placement | undefined {
  if (sequence <= entry.sequence) return;
  const stale = sequence <= entry.generation || sequence < entry.updaterTick;
  return { origin: "response", sequence, stale };
}

/** When `setData` last changed `entry`, in epoch milliseconds. The clock may have been wrong then, or be now. */
function latestEditTime({ editTime, editedAt }: CoreEntry): number {
  if (editedAt === undefined) return editTime;
  return Math.max(editTime, Math.floor(toEpochTime(editedAt)));
}

/** A copy has no tick of its own, so it takes that of the last thing that it is known to follow. */
function placeCopy(
  entry: CoreEntry,
  { sentAt, stale, after = 0 }: ResponseOrigin,
): Placement | undefined {
  if (hasDataToShow(entry)) {
    // Rendered data has the server's time, which says nothing here.
    const arrivedAt = entry.origin === "render" ? toEpochTime(entry.receivedAt) : entry.updatedAt;
    if (sentAt < arrivedAt || sentAt <= latestEditTime(entry)) return;
    // A stale copy may give the time of its arrival, so a tie does not show that it is newer.
    if (stale && (!entry.stale || sentAt === arrivedAt)) return;
  }
  const sends = entry.sends ?? [];
  const earlierSend = sends.findLast(({ time }) => time < sentAt)?.tick ?? 0;
  // The response to a later request of this client must still be able to replace it.
  const known = sends.some(({ time }) => time >= sentAt) ? 0 : after;
  const sequence = Math.max(entry.sequence, earlierSend, known, stale ? 0 : entry.generation);
  return { origin: "copy", sequence, stale };
}

//  server   read ───────────────────────── render ──► hydrate
//  browser         write ── refetch ──► lands
// Nothing says when a render's request was sent, so it counts as older than all that this client
// has done: a request in flight replaces it, and any invalidation makes it stale.
function placeRender(
  entry: CoreEntry,
  { data, updatedAt = 0 }: StoredResponse,
  order: RenderOrigin,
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
function isReadSince(entry: CoreEntry, { seenTick }: RenderOrigin): boolean {
  return entry.sequence > seenTick;
}

function differs(entry: CoreEntry, data: unknown): boolean {
  const shown = visibleTo(entry, 0)?.data;
  return !Object.is(keepUnchanged(shown, data), shown);
}

/** Whether a render that was refused may still have been right, so that only the server can tell. */
export function isInDoubt(entry: CoreEntry, data: unknown, order: RenderOrigin): boolean {
  return entry.origin !== "render" && !isReadSince(entry, order) && differs(entry, data);
}
