import type { Backend, StoragePort } from "headgate/flow";
import {
  after,
  check,
  decodeRecord,
  encodeRecord,
  isPromise,
  type Awaitable,
  type RecordFormat,
} from "headgate/kit";
import { createExpiringStorage, type DurableStore, type TextStore } from "./storage/expiring";

/**
 * `localStorage`, `sessionStorage`, React Native's `AsyncStorage`, or anything shaped like them.
 * One that cannot list its keys is given an index of them, under `headgate-keys`.
 */
export interface WebStorage {
  /** The text under `key`, if there is any. */
  getItem(key: string): Awaitable<string | null | undefined>;
  /** Replaces the text under `key`. It may return a promise. */
  setItem(key: string, value: string): unknown;
  /** Removes `key`. It may return a promise. */
  removeItem(key: string): unknown;
  /** Lists the keys, as `AsyncStorage` does. */
  getAllKeys?(): Awaitable<readonly string[]>;
  /** Lists the keys one by one, as Web Storage does. */
  key?(index: number): Awaitable<string | null>;
}

const KEY_PREFIX = "headgate:";
const INDEX_KEY = "headgate-keys";
const DURABLE_INDEX_KEY = "headgate-outbox-keys";
const REQUIRED_METHODS = ["getItem", "setItem", "removeItem"] as const;

const indexFormat: RecordFormat<string[]> = {
  kind: "keys",
  version: 1,
  accepts: (keys) => keys.every((key) => typeof key === "string"),
};

/** Calls `visit` on one item after another. It stays synchronous until `visit` returns a promise. */
function forEachInSeries<Item>(
  items: Iterator<Item>,
  visit: (item: Item) => unknown,
): Awaitable<void> {
  while (true) {
    const next = items.next();
    if (next.done) return;
    const visited = visit(next.value) as Awaitable<unknown>;
    if (isPromise(visited)) return visited.then(() => forEachInSeries(items, visit));
  }
}

function listKeys(storage: WebStorage): Awaitable<readonly string[]> {
  if (storage.getAllKeys) return storage.getAllKeys();
  const keys: string[] = [];
  let isPastLastKey = false;
  function* indexes(): Generator<number> {
    let index = 0;
    while (!isPastLastKey) yield index++;
  }
  const readKey = (index: number): Awaitable<void> =>
    after(storage.key!(index), (key) => {
      if (key == null) isPastLastKey = true;
      else keys.push(key);
    });
  return after(forEachInSeries(indexes(), readKey), () => keys);
}

/** Wraps a storage that cannot list its keys, and keeps an index of those written through it. */
function withKeyIndex(storage: WebStorage, indexKey: string): WebStorage {
  /** Updates run one at a time, since each reads the index and writes it back. */
  let lastUpdate: Promise<unknown> = Promise.resolve();

  async function readIndex(): Promise<string[]> {
    const text = await storage.getItem(indexKey);
    const index = decodeRecord(indexFormat, text ?? "");
    return index.ok ? index.value : [];
  }

  function setListed(key: string, isListed: boolean): Promise<unknown> {
    const update = lastUpdate.then(async () => {
      const keys = await readIndex();
      if (keys.includes(key) === isListed) return;
      const newKeys = isListed ? [...keys, key] : keys.filter((other) => other !== key);
      await storage.setItem(indexKey, await encodeRecord(indexFormat, newKeys));
    });
    lastUpdate = update.catch(() => {});
    return update;
  }

  return {
    getItem: (key) => storage.getItem(key),
    // Listed first and unlisted last, so that a crash leaves no entry that a sign-out would miss.
    setItem: (key, value) => setListed(key, true).then(() => storage.setItem(key, value)),
    removeItem: (key) => after(storage.removeItem(key), () => setListed(key, false)),
    getAllKeys: readIndex,
  };
}

function toTextStore(storage: WebStorage): TextStore {
  return {
    read: (key) => storage.getItem(KEY_PREFIX + key),
    write: (key, entry) => storage.setItem(KEY_PREFIX + key, entry),
    remove: (key) => storage.removeItem(KEY_PREFIX + key),
    removeWhere(matches, prefix) {
      const removeIfMatches = (key: string): unknown =>
        after(storage.getItem(key), (entry) => {
          if (matches(entry ?? "")) return storage.removeItem(key);
        });
      return after(listKeys(storage), (allKeys) => {
        const keys = allKeys.filter((key) => key.startsWith(KEY_PREFIX + prefix));
        return forEachInSeries(keys.values(), removeIfMatches);
      });
    },
  };
}

/** Durable keys are stored as they are, outside the prefix that sweeps look at. */
function toDurableStore(storage: WebStorage): DurableStore {
  const remove = (key: string): unknown => storage.removeItem(key);
  return {
    read: (key) => storage.getItem(key),
    write: (key, text) => storage.setItem(key, text),
    remove,
    clear: (prefix) =>
      after(listKeys(storage), (allKeys) =>
        forEachInSeries(allKeys.filter((key) => key.startsWith(prefix)).values(), remove),
      ),
  };
}

/**
 * A backend with only the storage port, over Web Storage or an `AsyncStorage` object. Its keys
 * start with `headgate:` or `headgate-`, and it touches no others. Over Web Storage it is
 * synchronous.
 *
 * When a write fails, it drops expired entries and tries again. The key indexes of a storage that
 * has neither `key` nor `getAllKeys` are safe for one writer at a time.
 * @example persistPlugin({ backend: webStorageBackend(localStorage) })
 */
export function webStorageBackend(
  storage: WebStorage,
): Backend & { readonly storage: StoragePort } {
  check(
    REQUIRED_METHODS.every((method) => typeof storage?.[method] === "function"),
    "the storage of webStorageBackend",
    "an object with getItem, setItem and removeItem",
  );
  const canListKeys = storage.getAllKeys || storage.key;
  const listable = (indexKey: string): WebStorage =>
    canListKeys ? storage : withKeyIndex(storage, indexKey);
  return {
    name: "webStorageBackend",
    storage: createExpiringStorage(
      toTextStore(listable(INDEX_KEY)),
      toDurableStore(listable(DURABLE_INDEX_KEY)),
    ),
  };
}
