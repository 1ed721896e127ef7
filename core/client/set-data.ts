import { visibleTo, type CoreEntry } from "../cache/entry";
import type { CoreStore } from "../cache/store";
import type { AnySelector } from "../call/api";
import { faultFailure } from "../call/result";
import { signatureIn } from "../identity/owner-names";
import { requireSync } from "../platform/awaitable";
import { check } from "../platform/check";
import type { Engine } from "./engine";

type Updater = (data: unknown) => unknown;

/** Stores what an updater has made of the data in `entry`. */
function writeUpdate(store: CoreStore, entry: CoreEntry, data: unknown): void {
  const shown = visibleTo(entry, 0) ?? entry;
  // What derives from a response that must not be stored must not be stored either.
  store.write(entry, { ...store.read(shown, false), data }, "update", !entry.unstored);
}

/** See `Headgate.setData`. */
export function setData({ store, build }: Engine, selector: AnySelector, given: unknown): void {
  const request = build(selector);
  if (request.fault) throw faultFailure(request, request.fault).error;
  const isUpdater = typeof given === "function";
  const data = isUpdater ? (given as Updater)(visibleTo(store.get(request.key), 0)?.data) : given;
  if (data === undefined) return;
  requireSync(data, isUpdater ? "the updater of setData" : "the value of setData");
  const entry = store.hold(request.key, request.route);
  store.tag(entry, request.tags ?? []);
  if (isUpdater) writeUpdate(store, entry, data);
  else store.write(entry, { ...store.read(entry, false), data }, "set");
  store.release(entry);
  store.notify(entry);
}

/** See `Headgate.updateAll`. */
export function updateAll({ store, owner }: Engine, route: string, updater: Updater): void {
  check(typeof route === "string", "the route passed to updateAll()", "a string");
  check(typeof updater === "function", "the updater of updateAll", "a function");
  const current = owner();
  const updates = new Map<CoreEntry, unknown>();
  for (const entry of [...store.entries()]) {
    const shown = entry.route === route && signatureIn(entry.key, current) && visibleTo(entry, 0);
    if (!shown || shown.data === undefined) continue;
    const data = requireSync(updater(shown.data), "the updater of updateAll");
    if (data !== undefined) updates.set(entry, data);
  }
  for (const [entry, data] of updates) {
    store.hold(entry.key, route);
    writeUpdate(store, entry, data);
  }
  // Only now, so that no reader sees some of its pages changed and not the others.
  for (const entry of updates.keys()) {
    store.release(entry);
    store.notify(entry);
  }
}
