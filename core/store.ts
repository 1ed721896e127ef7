import { isolate, notifyAll } from "./listeners";
import { keepUnchanged } from "./plain";
import { patternsOf } from "./tags";
import { now, startTimer } from "./time";
import type { Host } from "./types/plugin";
import type { Entry, EntryListener, Store } from "./types/store";

/** How many invalidated patterns are remembered for tags that an entry gains later. */
const HISTORY = 1000;

type Mutable<Value> = { -readonly [Field in keyof Value]: Value[Field] };

/** The store's own view of an entry. */
export interface CoreEntry extends Mutable<Entry> {
  listeners: Set<EntryListener> | undefined;
  /** Text from its first release until it is read again: `Headers` take more memory than most data. */
  headers: Headers | string;
  holds: number;
  /** Entries that nothing holds form a ring, oldest first, so that eviction never searches. */
  older: CoreEntry | undefined;
  newer: CoreEntry | undefined;
  releasedAt: number;
  /** For data from a server render: true until its first readers, who do not fetch it, have come. */
  hydrated?: boolean;
}

/** The store, with what only the core may do. */
export interface CoreStore extends Store {
  get(key: string): CoreEntry | undefined;
  hold(key: string, route: string): CoreEntry;
  /** Forgets every entry, held or not, and tells no one. */
  drop(): void;
}

/** Whether `entry` holds a response that was requested after its last invalidation. */
export function isValid(entry: Entry | undefined): boolean {
  return !!entry?.status && entry.sequence > entry.generation;
}

/** Makes an empty store, which keeps `maxEntries` unheld entries for `gcTime` milliseconds. */
export function createStore(gcTime: number, maxEntries: number, emit: Host["emit"]): CoreStore {
  const entries = new Map<string, CoreEntry>();
  // Each entry is filed under every pattern that matches it. Most patterns match a single one.
  const index = new Map<string, CoreEntry | Set<CoreEntry>>();
  const history = new Map<string, number>();
  const ring = {} as CoreEntry;
  ring.older = ring.newer = ring;
  let forgottenAt = 0;
  let clock = 0;
  let idle = 0;
  let cancelSweep: (() => void) | undefined;

  const isLive = (entry: CoreEntry): boolean => entries.get(entry.key) === entry;

  function unlink(entry: CoreEntry): void {
    if (!entry.older) return;
    entry.older.newer = entry.newer;
    entry.newer!.older = entry.older;
    entry.older = entry.newer = undefined;
    idle--;
  }

  function remove(entry: CoreEntry): void {
    unlink(entry);
    entries.delete(entry.key);
    for (const pattern of entry.tags.flatMap(patternsOf)) {
      const filed = index.get(pattern);
      if (filed instanceof Set ? filed.delete(entry) && !filed.size : filed === entry) {
        index.delete(pattern);
      }
    }
  }

  function evictOldest(): void {
    const entry = ring.newer!;
    remove(entry);
    emit("evict", { key: entry.key });
  }

  function sweep(): void {
    const timeLeft = (): number => ring.newer!.releasedAt + gcTime - now();
    while (idle && timeLeft() <= 0) evictOldest();
    cancelSweep = idle ? startTimer(sweep, timeLeft(), true) : undefined;
  }

  async function markStale(matched: Set<CoreEntry>, tick: number, refetch: boolean): Promise<void> {
    // All are marked before any observer hears, so that none sees a half-invalidated store.
    for (const entry of matched) entry.generation = tick;
    const refetches = [];
    for (const { listeners } of matched) {
      for (const listener of [...(listeners ?? [])])
        refetches.push(isolate(() => listener(refetch)));
    }
    await Promise.all(refetches);
  }

  return {
    tick: () => ++clock,
    get: (key) => entries.get(key),
    entries: () => entries.values(),

    hold(key, route) {
      let entry = entries.get(key);
      if (!entry) {
        entry = {
          key,
          route,
          tags: [],
          status: 0,
          data: undefined,
          headers: "[]",
          updatedAt: 0,
          receivedAt: 0,
          sequence: 0,
          generation: 0,
          listeners: undefined,
          holds: 0,
          older: undefined,
          newer: undefined,
          releasedAt: 0,
        };
        entries.set(key, entry);
      }
      unlink(entry);
      entry.holds++;
      return entry;
    },

    release(entry: CoreEntry) {
      if (--entry.holds || !isLive(entry)) return;
      if (!entry.status) return remove(entry);
      if (!entry.releasedAt && typeof entry.headers !== "string") {
        entry.headers = JSON.stringify([...entry.headers]);
      }
      entry.listeners = undefined;
      entry.releasedAt = Math.floor(now());
      entry.older = ring.older;
      entry.newer = ring;
      ring.older!.newer = entry;
      ring.older = entry;
      if (++idle > maxEntries) evictOldest();
      cancelSweep ??= startTimer(sweep, gcTime, true);
    },

    tag(entry: CoreEntry, tags) {
      for (const tag of tags) {
        if (entry.tags.includes(tag) || !isLive(entry)) continue;
        entry.tags = entry.tags.concat([tag]);
        for (const pattern of patternsOf(tag)) {
          const filed = index.get(pattern);
          if (filed instanceof Set) filed.add(entry);
          else index.set(pattern, filed ? new Set([filed, entry]) : entry);
          // prefetch without tags ── invalidate("board") ── read tagged "board": not a hit
          entry.generation = Math.max(entry.generation, history.get(pattern) ?? forgottenAt);
        }
      }
    },

    read(entry: CoreEntry, stale) {
      if (typeof entry.headers === "string") entry.headers = new Headers(JSON.parse(entry.headers));
      const { data, status, headers } = entry;
      return { ok: true, data, status, headers, source: "cache", stale };
    },

    write(entry: CoreEntry, { data, status, headers, updatedAt }, sequence) {
      if (sequence <= entry.sequence || !isLive(entry)) return false;
      const time = Date.now();
      entry.data = keepUnchanged(entry.data, data);
      entry.status = status || 200;
      entry.headers = headers ?? "[]";
      entry.releasedAt = 0;
      entry.updatedAt = updatedAt ?? time;
      entry.receivedAt = now() - Math.max(0, time - entry.updatedAt);
      entry.sequence = sequence;
      emit("store", { key: entry.key });
      return true;
    },

    notify: (entry) => notifyAll(entry.listeners),

    expire(entry: CoreEntry, tick = ++clock) {
      entry.generation = Math.max(entry.generation, tick);
    },

    invalidate(patterns, defer) {
      const tick = ++clock;
      const matched = new Set<CoreEntry>();
      if (history.size > HISTORY) {
        history.clear();
        forgottenAt = tick;
      }
      for (const pattern of patterns) {
        history.set(pattern, tick);
        const filed = pattern === "*" ? entries : index.get(pattern);
        if (filed && "key" in filed) matched.add(filed);
        else filed?.forEach((entry) => matched.add(entry));
      }
      emit("invalidate", { patterns });
      const refetches = markStale(matched, tick, !defer);
      defer?.(matched);
      return refetches;
    },

    clear() {
      const tick = ++clock;
      for (const entry of entries.values()) {
        entry.status = 0;
        entry.data = undefined;
        entry.sequence = tick;
        if (!entry.holds) remove(entry);
      }
      emit("clear", {});
      void markStale(new Set(entries.values()), tick, true);
    },

    drop() {
      entries.forEach(remove);
      cancelSweep?.();
      cancelSweep = undefined;
    },
  };
}
