import { now } from "../platform/time";
import type { Entry, EntryListener } from "./types";

type Mutable<Value> = { -readonly [Field in keyof Value]: Value[Field] };

/** One attempt to read an entry. */
export interface Send {
  readonly tick: number;
  /** In epoch milliseconds. */
  readonly time: number;
  isOpen: boolean;
}

/** A response that must not be stored, such as one that says `no-store`. */
export interface Unstored extends Pick<CoreEntry, "data" | "status" | "headers"> {
  /** The tick from which it has been here. Only readers from before then show it. */
  readonly since: number;
}

/** The store's own view of an entry. */
export interface CoreEntry extends Mutable<Entry> {
  /** How it got its data. `local` is `setData`, and a `copy` is from storage or another tab. */
  origin: "response" | "local" | "copy" | "render";
  /** The store's tick when the data was stored. It differs after every change. */
  version: number;
  /** The store's tick when a `setData` updater last ran on it, or 0. */
  updaterTick: number;
  /** Whether the data is known or feared to be out of date, whatever its age. */
  stale: boolean;
  listeners: Set<EntryListener> | undefined;
  /** Serialized while the entry is idle, to save memory, unless a page has shown it. */
  headers: Headers | string;
  /**
   * While nothing is stored: what its mounted readers show. The other fields describe it, so that it takes
   * its place in the order. No call or plugin gets it, and it goes with the last hold.
   */
  unstored: Unstored | undefined;
  /** When `setData` last changed it, in epoch milliseconds, or 0. */
  editTime: number;
  /** The same moment on the monotonic clock. */
  editedAt?: number;
  /** Its `version` after its last patch. */
  patchTick?: number;
  /** Its `version` before the patches that ended there. */
  unpatchedVersion?: number;
  /** Its data is from storage, and so may predate invalidations that this client never heard of. */
  isRestored?: boolean;
  /** It has held data from after a change that this client knows of, which a render may predate. */
  followsChange: boolean;
  /** The latest attempts, while the entry is held. */
  sends: Send[] | undefined;
  /** The tick of the last request that is known to have got past the browser's cache, or -1 to get past it next. */
  revalidationTick: number;
  holds: number;
  /** Its neighbours in the list of idle entries. */
  older: CoreEntry | undefined;
  newer: CoreEntry | undefined;
  releasedAt: number;
  /** For data from a server render: true until its first readers, who do not fetch it, have come. */
  hydrated?: boolean;
  /** After `client.read`: until when, on the monotonic clock, its first readers do not fetch it. */
  freshUntil?: number;
  /** A reader has mounted since, so `freshUntil` ends when the last one leaves. */
  hasFirstReader?: boolean;
  /** The bytes that count toward `maxCacheBytes`, or -1 until they are estimated. */
  size: number;
}

/** How many of an entry's attempts are remembered. */
const MAX_SENDS = 16;

/** An entry with no data, last invalidated at the tick `generation`. */
export function createEntry(key: string, route: string, generation: number): CoreEntry {
  return {
    key,
    route,
    tags: [],
    hasData: false,
    status: 0,
    data: undefined,
    headers: "[]",
    updatedAt: 0,
    receivedAt: 0,
    sequence: 0,
    version: 0,
    generation,
    stale: false,
    unstored: undefined,
    origin: "response",
    updaterTick: 0,
    editTime: 0,
    followsChange: false,
    sends: undefined,
    revalidationTick: 0,
    listeners: undefined,
    holds: 0,
    older: undefined,
    newer: undefined,
    releasedAt: 0,
    size: 0,
  };
}

/** Whether `entry` holds a response that was requested after its last invalidation. */
export function isValid(entry: Entry | undefined): boolean {
  return !!entry?.hasData && !(entry as CoreEntry).stale;
}

/** Whether `entry` has every one of `tags`. */
export function hasTags(entry: Entry, tags: readonly string[]): boolean {
  return tags.every((tag) => entry.tags.includes(tag));
}

/** Whether `entry` was loaded for the readers that are about to mount, who then do not fetch it. */
export function isPreloaded(entry: CoreEntry | undefined): boolean {
  return !!entry?.hydrated || (!!entry?.freshUntil && now() < entry.freshUntil);
}

/** Whether `entry` has anything that a reader could show, stored or not. */
export function hasDataToShow(entry: CoreEntry | undefined): boolean {
  return !!(entry?.hasData || entry?.unstored);
}

/** `entry` with the data that a reader mounted at the tick `mountTick` shows, if there is any. */
export function visibleTo(entry: CoreEntry | undefined, mountTick: number): CoreEntry | undefined {
  if (entry?.hasData) return entry;
  if (entry?.unstored && entry.unstored.since > mountTick) {
    const { data, status, headers } = entry.unstored;
    return { ...entry, hasData: true, data, status, headers };
  }
}

/** Whether the last change to `entry` was made by a `setData` updater. */
export function isEdited(entry: CoreEntry): boolean {
  return entry.updaterTick > 0 && entry.updaterTick === entry.version;
}

/** The tick of the latest change to `entry`: the request of its response, or an updater since. */
export function lastChangeOf(entry: CoreEntry | undefined): number {
  return Math.max(entry?.sequence ?? 0, hasDataToShow(entry) ? entry!.updaterTick : 0);
}

/** Notes that an attempt to read `entry` is sent at `tick`, and at `time` in epoch milliseconds. */
export function recordSend(entry: CoreEntry, tick: number, time: number): Send {
  const send = { tick, time, isOpen: true };
  entry.sends ??= [];
  entry.sends.push(send);
  if (entry.sends.length > MAX_SENDS) entry.sends.shift();
  return send;
}
