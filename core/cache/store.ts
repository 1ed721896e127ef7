import type { EventFields } from "../call/events";
import { isolate, notifyAll } from "../platform/listeners";
import { hasHiddenFields, keepUnchanged } from "../platform/objects";
import { isInWindow } from "../platform/runtime";
import { now, renderTime } from "../platform/time";
import { createEntry, hasDataToShow, isValid, visibleTo, type CoreEntry } from "./entry";
import { IdleEntries, type IdleLimits } from "./idle-entries";
import { isRender, isRestored, place, type Order } from "./order";
import { createRechecks } from "./rechecks";
import { recordedSize } from "./size";
import { TagIndex } from "./tag-index";
import { isKeyPattern } from "./tags";
import type { Entry, Store, StoredResponse } from "./types";

/** Follows the data in a store, as an index must. */
interface StoreWatcher {
  /** `entry` has new data in place of `before`, and nobody has heard of it yet. */
  onWrite(entry: CoreEntry, order: Order, before: unknown): void;
  onRemove(entry: CoreEntry): void;
}

/** The store, with what only the core may do. */
export interface CoreStore extends Store {
  readonly watchers: StoreWatcher[];
  get(key: string): CoreEntry | undefined;
  entries(): Iterable<CoreEntry>;
  hold(key: string, route: string): CoreEntry;
  /** Counts as a use of `entry` at `time` on the monotonic clock, which puts off its eviction. */
  touch(entry: CoreEntry, time: number): void;
  /** The one way in for data. Unless it `isStorable` (default true), only mounted readers get it. */
  write(entry: Entry, response: StoredResponse, order: Order, isStorable?: boolean): boolean;
  /** Leaves the data to its mounted readers, unless it is newer than the tick `sequence`. */
  unstore(entry: Entry, sequence: number): void;
  /** Marks one entry stale, and makes its observers load it again. */
  invalidateEntry(entry: Entry): void;
  /** Drops the data unless it is newer than the tick `sequence`, and refuses older data from now on. */
  discard(entry: CoreEntry, sequence: number): void;
  /** The tick of the last reset, clear or invalidation that matches one of `tags`, or 0. */
  invalidationTick(tags: readonly string[]): number;
  /** The tick of the last `clear`, or 0. */
  clearTick(): number;
  /** Notes that a write sent at `tick` has ended, and may have changed data on the server. */
  recordWrite(tick: number): void;
  /** Forgets every entry, held or not, and tells no one. */
  drop(): void;
}

type EmitStoreEvent = <Type extends "store" | "evict" | "invalidate" | "clear">(
  type: Type,
  fields: EventFields[Type],
) => void;

/** Makes an empty store. */
export function createStore(limits: IdleLimits, emit: EmitStoreEvent): CoreStore {
  const entries = new Map<string, CoreEntry>();
  const index = new TagIndex();
  const idle = new IdleEntries(limits, evict);
  const rechecks = createRechecks(invalidateEntry);
  const watchers: StoreWatcher[] = [];
  let lastTick = 0;
  /** The tick of the last reset, clear or `invalidate("*")`. */
  let invalidateAllTick = 0;
  let invalidateAnyTick = 0;
  let clearTick = 0;
  let hasUntrackedWrite = false;

  const tick = (): number => ++lastTick;
  const isInStore = (entry: CoreEntry): boolean => entries.get(entry.key) === entry;

  function remove(entry: CoreEntry): void {
    idle.remove(entry);
    index.remove(entry);
    rechecks.cancel(entry);
    entries.delete(entry.key);
    for (const watcher of watchers) watcher.onRemove(entry);
  }

  function evict(entry: CoreEntry): void {
    remove(entry);
    emit("evict", { key: entry.key });
  }

  function expire(entry: CoreEntry, upToTick = tick()): void {
    entry.generation = Math.max(entry.generation, upToTick);
    entry.stale ||= entry.sequence <= upToTick;
  }

  function invalidateEntry(entry: CoreEntry): void {
    if (!entry.stale) expire(entry);
    notifyAll(entry.listeners, true);
  }

  function dropData(entry: CoreEntry): void {
    entry.hasData = false;
    entry.status = 0;
    entry.data = undefined;
    entry.unstored = undefined;
    entry.headers = "[]";
  }

  function unstore(entry: CoreEntry, sequence: number): void {
    if (!entry.hasData || entry.sequence > sequence) return;
    const { data, status, headers } = entry;
    dropData(entry);
    entry.unstored = { data, status, headers, since: tick() };
  }

  function setData(entry: CoreEntry, response: StoredResponse, order: Order, time: number): void {
    const before = visibleTo(entry, 0);
    const dataBefore = before?.data;
    if (order !== "update" || !before) {
      entry.updatedAt = response.updatedAt ?? time;
      const age = isRender(order) ? order.age : time - entry.updatedAt;
      entry.receivedAt = now() - Math.max(0, age);
    }
    entry.hasData = true;
    // An SDK may keep the response's metadata in hidden fields, which sharing would leave out of date.
    const canShare = before && !hasHiddenFields(response.data);
    entry.data = canShare ? keepUnchanged(dataBefore, response.data) : response.data;
    entry.status = response.status || 200;
    entry.headers = response.headers ?? "[]";
    entry.unstored = undefined;
    // What `setData` stored may be nowhere else, so it is never evicted for its size.
    idle.resize(entry, entry.origin === "local" ? 0 : (recordedSize(response.headers) ?? -1));
    entry.releasedAt = 0;
    entry.version = tick();
    if (order === "update") entry.updaterTick = entry.version;
    if (entry.origin === "local") {
      entry.editTime = time;
      entry.editedAt = now();
    }
    // A copy may be from after a change in another tab, or before a reload.
    entry.followsChange ||=
      entry.origin === "response" ? entry.generation > 0 : entry.origin !== "render";
    for (const watcher of watchers) watcher.onWrite(entry, order, dataBefore);
  }

  /** Has readers ask the server if the change just placed in `entry` leaves a doubt. */
  function recheck(entry: CoreEntry, order: Order): void {
    if (order === "update" && hasDataToShow(entry)) {
      rechecks.afterUpdater(entry);
    } else if (entry.origin === "response" && entry.sequence < entry.updaterTick) {
      // No call may join another request from before that updater, either.
      expire(entry, entry.updaterTick);
      rechecks.afterOverlap(entry);
    } else if (!entry.stale) {
      rechecks.cancel(entry);
    } else if (order === "update" || isRender(order)) {
      // What an updater makes of nothing is a guess, which no restored copy or render may confirm.
      if (order === "update") expire(entry);
      if (entry.listeners?.size) rechecks.scheduleRefetch(entry);
    }
  }

  function write(
    entry: CoreEntry,
    response: StoredResponse,
    order: Order,
    isStorable = true,
  ): boolean {
    if (!isInStore(entry)) return false;
    const placement = place(entry, response, order, { tick: tick(), hasUntrackedWrite });
    if (!placement) {
      if (isRender(order) && order.isInDoubt(entry, response.data)) rechecks.scheduleRefetch(entry);
      return false;
    }
    const event = { key: entry.key, time: isRender(order) ? renderTime() : Date.now() };
    Object.assign(entry, placement);
    if (order !== "update") entry.isRestored = isRestored(order);
    recheck(entry, order);
    setData(entry, response, order, event.time);
    if (!isStorable) unstore(entry, entry.sequence);
    if (isStorable || order === "update") emit("store", event);
    return true;
  }

  async function markStale(
    matched: Set<CoreEntry>,
    upToTick: number,
    refetch: boolean,
  ): Promise<void> {
    // All are marked before any observer hears, so that none sees a half-invalidated store.
    for (const entry of matched) expire(entry, upToTick);
    const refetches = [];
    for (const { listeners } of matched) {
      for (const listener of [...(listeners ?? [])]) {
        refetches.push(isolate(() => listener(refetch)));
      }
    }
    await Promise.all(refetches);
  }

  return {
    watchers,
    tick,
    write,
    unstore,
    expire,
    invalidateEntry,
    get: (key) => entries.get(key),
    entries: () => entries.values(),
    notify: (entry) => notifyAll(entry.listeners),
    clearTick: () => clearTick,
    invalidationTick: (tags) =>
      Math.max(invalidateAllTick, ...tags.map((tag) => index.invalidationTick(tag))),

    discard(entry, sequence) {
      if (entry.sequence >= sequence) return;
      dropData(entry);
      entry.sequence = sequence;
      expire(entry, sequence);
      if (!entry.holds) remove(entry);
    },

    recordWrite(sendTick) {
      hasUntrackedWrite ||= invalidateAnyTick < sendTick;
    },

    hold(key, route) {
      let entry = entries.get(key);
      if (!entry) {
        entry = createEntry(key, route, invalidateAllTick);
        entries.set(key, entry);
        entry.generation = Math.max(entry.generation, index.addKey(entry));
      }
      idle.remove(entry);
      entry.holds++;
      return entry;
    },

    release(entry: CoreEntry) {
      entry.holds--;
      if (entry.holds || !isInStore(entry)) return;
      if (!entry.hasData) return remove(entry);
      // `Headers` are slow to make again, which a user would feel on going back to a screen.
      const wasOnScreen = entry.listeners && isInWindow();
      if (!entry.releasedAt && typeof entry.headers !== "string" && !wasOnScreen) {
        entry.headers = JSON.stringify([...entry.headers]);
      }
      if (entry.hasFirstReader) entry.freshUntil = 0;
      entry.listeners = undefined;
      entry.sends = undefined;
      idle.add(entry);
    },

    touch(entry, time) {
      if (entry.holds) return;
      idle.remove(entry);
      idle.add(entry, time);
    },

    tag(entry: CoreEntry, tags) {
      for (const tag of tags) {
        if (entry.tags.includes(tag) || !isInStore(entry)) continue;
        entry.tags = entry.tags.concat([tag]);
        index.add(entry, tag);
        // A new tag brings its earlier invalidations with it:
        // prefetch without tags ── invalidate("board") ── read tagged "board": not a hit
        const invalidationTick = index.invalidationTick(tag);
        if (invalidationTick > entry.generation) expire(entry, invalidationTick);
        // The storage was asked only about the tags that the entry had then.
        if (entry.isRestored && isValid(entry)) expire(entry, entry.sequence);
      }
    },

    read(entry: CoreEntry, stale) {
      if (typeof entry.headers === "string") entry.headers = new Headers(JSON.parse(entry.headers));
      const { data, status, headers } = entry;
      return { ok: true, data, status, headers, source: "cache", stale };
    },

    invalidate(patterns, defer) {
      const upToTick = tick();
      const matched = new Set<CoreEntry>();
      invalidateAnyTick = upToTick;
      if (patterns.some(isKeyPattern)) index.indexKeys(entries.values());
      index.recordInvalidation(patterns, upToTick);
      for (const pattern of patterns) {
        if (pattern === "*") invalidateAllTick = upToTick;
        const found = pattern === "*" ? entries.values() : index.find(pattern);
        for (const entry of found) matched.add(entry);
      }
      emit("invalidate", { patterns });
      const refetches = markStale(matched, upToTick, !defer);
      defer?.(matched);
      return refetches;
    },

    clear() {
      const upToTick = tick();
      clearTick = upToTick;
      invalidateAllTick = upToTick;
      for (const entry of entries.values()) {
        dropData(entry);
        rechecks.cancel(entry);
        entry.version = upToTick;
        entry.sequence = upToTick;
        if (!entry.holds) remove(entry);
      }
      emit("clear", {});
      void markStale(new Set(entries.values()), upToTick, true);
    },

    drop() {
      invalidateAllTick = tick();
      entries.forEach(remove);
      idle.stop();
    },
  };
}
