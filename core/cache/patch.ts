import { visibleTo, type CoreEntry } from "./entry";
import { isRender, type Order } from "./order";
import type { CoreStore } from "./store";
import type { Entry, Store } from "./types";

// A patch passes on to an entry what another change has already brought into the store, or what the
// server has said of one item. It adds no knowledge of the rest, so the entry keeps its place in the
// order, its age and its freshness.

/** New data in an entry. */
export interface StoredChange {
  /** A `value` is from a response or from `setData`, and an `update` from an updater. */
  readonly kind: "value" | "update" | "copy" | "render";
  /** For a copy that is known to be no older than this: when it was requested, in epoch milliseconds. */
  readonly sentAt: number | undefined;
  /** The data that it replaces. */
  readonly before: unknown;
}

function describe(order: Order, before: unknown): StoredChange {
  if (typeof order !== "object") {
    return { kind: order === "update" ? order : "value", sentAt: undefined, before };
  }
  if (isRender(order)) return { kind: "render", sentAt: undefined, before };
  // A stale copy may give the time of its arrival instead.
  return { kind: "copy", sentAt: order.stale ? undefined : order.sentAt, before };
}

/** Calls `onWrite` for all new data, before anyone hears of it, and `onRemove` for each entry that goes. */
export function watchStore(
  store: Store,
  onWrite: (entry: Entry, change: StoredChange) => void,
  onRemove: (entry: Entry) => void,
): void {
  (store as CoreStore).watchers.push({
    onWrite: (entry, order, before) => onWrite(entry, describe(order, before)),
    onRemove,
  });
}

/** The data that the readers of `entry` have, stored or not. */
export function shownData(entry: Entry): unknown {
  return visibleTo(entry as CoreEntry, 0)?.data;
}

/** Whether the data of `entry` has been patched since it was stored. */
export function isPatched(entry: Entry): boolean {
  return (entry as CoreEntry).patchTick === (entry as CoreEntry).version;
}

/** The tick at which the data of `entry` was stored, whatever has been patched since. */
export function storedVersionOf(entry: Entry): number {
  return isPatched(entry) ? (entry as CoreEntry).unpatchedVersion! : (entry as CoreEntry).version;
}

/** Replaces the data in `entry`. The caller tells the listeners, and the readers. */
export function patchEntry(store: Store, given: Entry, data: unknown): void {
  const entry = given as CoreEntry;
  if (entry.unstored) entry.unstored = { ...entry.unstored, data };
  else entry.data = data;
  entry.unpatchedVersion = storedVersionOf(entry);
  entry.version = store.tick();
  entry.patchTick = entry.version;
}

/** Makes the next request for `entry` get past the browser's cache. */
export function bypassHttpCache(entry: Entry): void {
  (entry as CoreEntry).revalidationTick = -1;
}
