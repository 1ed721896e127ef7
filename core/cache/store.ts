import { createEntry, hasData, shownTo, type CoreEntry } from "./entry";
import { isolate, notifyAll } from "../platform/listeners";
import { isContested, isRender, place, type Order } from "./order";
import { keepUnchanged } from "../platform/objects";
import { createRechecks } from "./rechecks";
import { isWorkerd } from "../platform/runtime";
import { patternsOf } from "./tags";
import { now, renderTime, startTimer } from "../platform/time";
import type { Host } from "../pipeline/plugin";
import type { Entry, Store, StoredResponse } from "./types";

/** How many invalidated patterns are remembered for tags that an entry gains later. */
const HISTORY = 1000;

/** The store, with what only the core may do. */
export interface CoreStore extends Store {
  get(key: string): CoreEntry | undefined;
  hold(key: string, route: string): CoreEntry;
  /** The one way in for data. Unless it `isStorable` (default true), only mounted readers get it. */
  write(entry: Entry, response: StoredResponse, order: Order, isStorable?: boolean): boolean;
  /** Leaves the data to its mounted readers, unless it is newer than the tick `sequence`. */
  unstore(entry: Entry, sequence: number): void;
  /** The tick of the last wipe or invalidation that matches one of `tags`, or 0. */
  invalidatedAt(tags: readonly string[]): number;
  /** The tick of the last `clear`, or 0. */
  clearedAt(): number;
  /** Notes that a write sent at `tick` has ended, and may have changed data on the server. */
  noteWrite(tick: number): void;
  /** Forgets every entry, held or not, and tells no one. */
  drop(): void;
}

/** Makes an empty store, which keeps `maxEntries` unheld entries for `gcTime` milliseconds. */
export function createStore(gcTime: number, maxEntries: number, emit: Host["emit"]): CoreStore {
  const entries = new Map<string, CoreEntry>();
  // Each entry is filed under every pattern that matches it. Most patterns match a single one.
  const index = new Map<string, CoreEntry | Set<CoreEntry>>();
  const history = new Map<string, number>();
  const ring = {} as CoreEntry;
  ring.older = ring.newer = ring;
  const rechecks = createRechecks(refresh);
  let forgottenAt = 0;
  // The ticks of the last reset, clear or `invalidate("*")`, and of the last invalidation of any kind.
  let wipedAt = 0;
  let lastInvalidation = 0;
  let clearedAt = 0;
  let hasSilentWrite = false;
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
    rechecks.cancel(entry);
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

  const timeLeft = (): number => ring.newer!.releasedAt + gcTime - now();

  function evictExpired(): void {
    while (idle && timeLeft() <= 0) evictOldest();
  }

  function sweep(): void {
    evictExpired();
    cancelSweep = idle ? startTimer(sweep, timeLeft(), true) : undefined;
  }

  function expire(entry: CoreEntry, tick = ++clock): void {
    entry.generation = Math.max(entry.generation, tick);
    entry.stale ||= entry.sequence <= tick;
  }

  function refresh(entry: CoreEntry): void {
    if (!entry.stale) expire(entry);
    notifyAll(entry.listeners, true);
  }

  function empty(entry: CoreEntry): void {
    entry.hasData = false;
    entry.status = 0;
    entry.data = entry.unstored = undefined;
    entry.headers = "[]";
  }

  function unstore(entry: CoreEntry, sequence: number): void {
    if (!entry.status || entry.sequence > sequence) return;
    const { data, status, headers } = entry;
    empty(entry);
    entry.unstored = { data, status, headers, since: ++clock };
  }

  function fill(entry: CoreEntry, response: StoredResponse, order: Order, time: number): void {
    const before = shownTo(entry, 0);
    if (order !== "update" || !before) {
      entry.updatedAt = response.updatedAt ?? time;
      const age = isRender(order) ? order.age : time - entry.updatedAt;
      entry.receivedAt = now() - Math.max(0, age);
    }
    entry.data = keepUnchanged(before?.data, response.data);
    entry.hasData = true;
    entry.status = response.status || 200;
    entry.headers = response.headers ?? "[]";
    entry.unstored = undefined;
    entry.releasedAt = 0;
    entry.version = ++clock;
    if (order === "update") entry.updaterTick = entry.version;
    if (entry.origin === "local") entry.editTime = time;
    // A copy may be from after a change in another tab, or before a reload.
    entry.followsChange ||=
      entry.origin === "response" ? entry.generation > 0 : entry.origin !== "render";
  }

  /** Has readers ask the server if the change just placed in `entry` leaves a doubt. */
  function recheck(entry: CoreEntry, order: Order): void {
    if (order === "update" && hasData(entry)) rechecks.afterUpdater(entry);
    else if (entry.origin === "response" && entry.sequence < entry.updaterTick) {
      // No call may join another request from before that updater, either.
      expire(entry, entry.updaterTick);
      rechecks.afterOverlap(entry);
    } else if (!entry.stale) rechecks.cancel(entry);
    else if (order === "update" || isRender(order)) {
      // What an updater makes of nothing is a guess, which no restored copy or render may confirm.
      if (order === "update") expire(entry);
      if (entry.listeners?.size) rechecks.soon(entry);
    }
  }

  function write(
    entry: CoreEntry,
    response: StoredResponse,
    order: Order,
    isStorable = true,
  ): boolean {
    if (!isLive(entry)) return false;
    const placement = place(entry, response, order, { tick: ++clock, hasSilentWrite });
    if (!placement) {
      if (isRender(order) && isContested(entry, response.data, order)) rechecks.soon(entry);
      return false;
    }
    const event = { key: entry.key, time: isRender(order) ? renderTime() : Date.now() };
    Object.assign(entry, placement);
    recheck(entry, order);
    fill(entry, response, order, event.time);
    if (!isStorable) unstore(entry, entry.sequence);
    if (isStorable || order === "update") emit("store", event);
    return true;
  }

  const lastMatch = (pattern: string): number => history.get(pattern) ?? forgottenAt;

  async function markStale(matched: Set<CoreEntry>, tick: number, refetch: boolean): Promise<void> {
    // All are marked before any observer hears, so that none sees a half-invalidated store.
    for (const entry of matched) expire(entry, tick);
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
    write,
    unstore,
    expire,
    refresh,
    invalidatedAt: (tags) => Math.max(wipedAt, ...tags.flatMap(patternsOf).map(lastMatch)),
    clearedAt: () => clearedAt,
    noteWrite: (tick) => void (hasSilentWrite ||= lastInvalidation < tick),

    hold(key, route) {
      let entry = entries.get(key);
      if (!entry) entries.set(key, (entry = createEntry(key, route, wipedAt)));
      unlink(entry);
      entry.holds++;
      return entry;
    },

    release(entry: CoreEntry) {
      if (--entry.holds || !isLive(entry)) return;
      if (!entry.status) return remove(entry);
      // On workerd, the sweep's timer may have ended with the request that started it.
      if (isWorkerd()) evictExpired();
      if (!entry.releasedAt && typeof entry.headers !== "string") {
        entry.headers = JSON.stringify([...entry.headers]);
      }
      entry.listeners = entry.sends = undefined;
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
          if (lastMatch(pattern) > entry.generation) expire(entry, lastMatch(pattern));
        }
      }
    },

    read(entry: CoreEntry, stale) {
      if (typeof entry.headers === "string") entry.headers = new Headers(JSON.parse(entry.headers));
      const { data, status, headers } = entry;
      return { ok: true, data, status, headers, source: "cache", stale };
    },

    notify: (entry) => notifyAll(entry.listeners),

    invalidate(patterns, defer) {
      const tick = (lastInvalidation = ++clock);
      const matched = new Set<CoreEntry>();
      if (history.size > HISTORY) {
        history.clear();
        forgottenAt = tick;
      }
      for (const pattern of patterns) {
        history.set(pattern, tick);
        if (pattern === "*") wipedAt = tick;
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
      const tick = (wipedAt = clearedAt = ++clock);
      for (const entry of entries.values()) {
        empty(entry);
        entry.version = tick;
        rechecks.cancel(entry);
        entry.sequence = tick;
        if (!entry.holds) remove(entry);
      }
      emit("clear", {});
      void markStale(new Set(entries.values()), tick, true);
    },

    drop() {
      wipedAt = ++clock;
      entries.forEach(remove);
      cancelSweep?.();
      cancelSweep = undefined;
    },
  };
}
