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
import { storeEntries } from "./storage/entry";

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

const NAMESPACE = "headgate:";
const INDEX = "headgate-keys";

const indexFormat: RecordFormat<string[]> = {
  kind: "keys",
  version: 1,
  accepts: (keys) => keys.every((key) => typeof key === "string"),
};

/** Runs `visit` on each item in turn, synchronously for as long as it answers so. */
function inTurn<Item>(items: Iterator<Item>, visit: (item: Item) => unknown): Awaitable<void> {
  while (true) {
    const next = items.next();
    if (next.done) return;
    const visited = visit(next.value) as Awaitable<unknown>;
    if (isPromise(visited)) return visited.then(() => inTurn(items, visit));
  }
}

function listKeys(storage: WebStorage): Awaitable<readonly string[]> {
  if (storage.getAllKeys) return storage.getAllKeys();
  const keys: string[] = [];
  let ended = false;
  function* indexes(): Generator<number> {
    for (let index = 0; !ended; index++) yield index;
  }
  const note = (key: string | null): unknown => (key == null ? (ended = true) : keys.push(key));
  return after(
    inTurn(indexes(), (index) => after(storage.key!(index), note)),
    () => keys,
  );
}

/** Gives a storage that cannot list its keys an index of those written through it. */
function addIndex(storage: WebStorage): WebStorage {
  let updated: Promise<unknown> = Promise.resolve();
  const read = async (): Promise<string[]> => {
    const text = await storage.getItem(INDEX);
    const index = decodeRecord(indexFormat, text ?? "");
    return index.ok ? index.value : [];
  };
  const update = (key: string, present: boolean): Promise<unknown> => {
    const done = updated.then(async () => {
      const keys = await read();
      if (keys.includes(key) === present) return;
      const next = present ? [...keys, key] : keys.filter((other) => other !== key);
      await storage.setItem(INDEX, await encodeRecord(indexFormat, next));
    });
    updated = done.catch(() => {});
    return done;
  };
  return {
    getItem: (key) => storage.getItem(key),
    // Listed first and unlisted last, so that a crash leaves no entry that a sign-out would miss.
    setItem: (key, value) => update(key, true).then(() => storage.setItem(key, value)),
    removeItem: (key) => after(storage.removeItem(key), () => update(key, false)),
    getAllKeys: read,
  };
}

/**
 * A backend with the storage port alone, over Web Storage or an `AsyncStorage` object. Its keys
 * start with `headgate:`, and it touches no others. Over Web Storage it answers synchronously.
 * @example persistPlugin({ backend: webStorageBackend(localStorage) })
 */
export function webStorageBackend(
  storage: WebStorage,
): Backend & { readonly storage: StoragePort } {
  check(
    (["getItem", "setItem", "removeItem"] as const).every(
      (method) => typeof storage?.[method] === "function",
    ),
    "the storage of webStorageBackend",
    "an object with getItem, setItem and removeItem",
  );
  const engine = storage.getAllKeys || storage.key ? storage : addIndex(storage);
  return {
    name: "webStorageBackend",
    storage: storeEntries({
      read: (key) => engine.getItem(NAMESPACE + key),
      write: (key, entry) => engine.setItem(NAMESPACE + key, entry),
      remove: (key) => engine.removeItem(NAMESPACE + key),
      removeWhere: (test, prefix) =>
        after(listKeys(engine), (keys) =>
          inTurn(keys.filter((key) => key.startsWith(NAMESPACE + prefix)).values(), (key) =>
            after(engine.getItem(key), (entry) => test(entry ?? "") && engine.removeItem(key)),
          ),
        ),
    }),
  };
}
