import type { Entry, EntryListener } from "./types/store";

type Mutable<Value> = { -readonly [Field in keyof Value]: Value[Field] };

/** How an entry got its data. A `copy` is from storage or another tab, and `local` is `setData`. */
export type Origin = "response" | "local" | "copy" | "render";

/** One attempt to read an entry. */
export interface Send {
  readonly tick: number;
  /** In epoch milliseconds. */
  readonly time: number;
  isOpen: boolean;
}

/** The store's own view of an entry. */
export interface CoreEntry extends Mutable<Entry> {
  listeners: Set<EntryListener> | undefined;
  /** Text from its first release until it is read again: `Headers` take more memory than most data. */
  headers: Headers | string;
  origin: Origin;
  /** When `setData` last changed it, in epoch milliseconds, or 0. */
  editTime: number;
  /** It has held data from after a change that this client knows of, which a render may predate. */
  followsChange: boolean;
  /** The latest attempts, while the entry is held. */
  sends: Send[] | undefined;
  /** The tick of the last request that is known to have got past the browser's cache. */
  revalidatedAt: number;
  holds: number;
  /** Entries that nothing holds form a ring, oldest first, so that eviction never searches. */
  older: CoreEntry | undefined;
  newer: CoreEntry | undefined;
  releasedAt: number;
  /** For data from a server render: true until its first readers, who do not fetch it, have come. */
  hydrated?: boolean;
}

/** How many of an entry's attempts are remembered. */
const MOST_SENDS = 16;

/** An entry with no data, last invalidated at the tick `generation`. */
export function createEntry(key: string, route: string, generation: number): CoreEntry {
  return {
    key,
    route,
    tags: [],
    status: 0,
    data: undefined,
    headers: "[]",
    updatedAt: 0,
    receivedAt: 0,
    sequence: 0,
    version: 0,
    generation,
    stale: false,
    origin: "response",
    editedAt: 0,
    editTime: 0,
    followsChange: false,
    sends: undefined,
    revalidatedAt: 0,
    listeners: undefined,
    holds: 0,
    older: undefined,
    newer: undefined,
    releasedAt: 0,
  };
}

/** Whether `entry` holds a response that was requested after its last invalidation. */
export function isValid(entry: Entry | undefined): boolean {
  return !!entry?.status && !entry.stale;
}

/** The tick of the latest news in `entry`: its response's request, or an updater since. */
export function lastChangeOf(entry: Entry | undefined): number {
  return Math.max(entry?.sequence ?? 0, entry?.status ? entry.editedAt : 0);
}

/** Notes that an attempt to read `entry` is sent at `tick`. */
export function recordSend(entry: CoreEntry, tick: number): Send {
  const send = { tick, time: Date.now(), isOpen: true };
  if ((entry.sends ??= []).push(send) > MOST_SENDS) entry.sends.shift();
  return send;
}
