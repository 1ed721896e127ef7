import { hasDataToShow, type CoreEntry } from "./entry";
import { toEpochTime } from "../platform/time";
import type { StoredResponse } from "./types";

// The one rule by which the store changes:
//
// - Each change has a sequence: the latest tick that its data is known to be as new as.
// - It is refused if the entry holds data that is newer.
// - It is stale unless it is known to be newer than the entry's invalidations and local edits.

/** What is known of a response that this client did not request, as one from storage or another tab. */
export interface CopyOrder {
  /** When its request was sent, in epoch milliseconds. */
  sentAt: number;
  /** Whether it may lack a change that has invalidated the entry. */
  stale: boolean;
  /** A tick of this store up to which it is known to have missed no invalidation. Default 0. */
  after?: number;
}

/** What is known of a response from a server render. Its `updatedAt` is by the server's clock. */
export interface Render {
  /** Epoch milliseconds, by the server's clock. */
  renderedAt: number;
  /** Milliseconds between the response's arrival and the render. */
  age: number;
  /** The tick at which this client first saw the render. */
  seenTick: number;
  /** It had been invalidated on the server. */
  stale: boolean;
}

/** A render with the rules for placing it, which only an app that hydrates has to carry. */
export interface RenderOrigin extends Render {
  place(entry: CoreEntry, response: StoredResponse, history: StoreHistory): Placement | undefined;
  /** Whether it may have been right although it was refused, so that only the server can tell. */
  isInDoubt(entry: CoreEntry, data: unknown): boolean;
}

/** What is known of a change's place in time. A number is the tick at which its request was sent. */
export type Order = number | "set" | "update" | CopyOrder | RenderOrigin;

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
  return isRender(order) ? order.place(entry, response, history) : placeCopy(entry, order);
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
  { sentAt, stale, after = 0 }: CopyOrder,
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
