import { createStore, del, get, promisifyRequest, set, type UseStore } from "idb-keyval";
import type { DurableStore, TextStore } from "../storage/expiring";

/** The only object store of the database `name`. It opens at first use, and again after a close. */
export function openTable(name: string): UseStore {
  let table: UseStore | undefined;
  // Async, because a browser that blocks IndexedDB throws synchronously.
  return async (mode, callback) => {
    table ??= createStore(name, "records");
    return table(mode, (store) => {
      const { db } = store.transaction;
      // An open connection would block whoever deletes or upgrades the database.
      db.onversionchange = () => {
        db.close();
        table = undefined;
      };
      return callback(store);
    });
  };
}

/** In one transaction, removes the rows whose key starts with `prefix` and whose text `matches`. */
export function removeRows(
  table: UseStore,
  matches: (text: string) => boolean,
  prefix: string,
): Promise<unknown> {
  return table("readwrite", (store) => {
    const request = store.openCursor(IDBKeyRange.lowerBound(prefix));
    request.onsuccess = () => {
      const cursor = request.result;
      if (!cursor || !String(cursor.key).startsWith(prefix)) return;
      if (matches(String(cursor.value))) cursor.delete();
      cursor.continue();
    };
    return promisifyRequest(store.transaction);
  });
}

/** Keeps one row of `table` for each key. */
export function createDatabaseTextStore(table: UseStore): TextStore {
  return {
    read: (key) => get<unknown>(key, table).then((row) => (row === undefined ? row : String(row))),
    write: (key, entry) => set(key, entry, table),
    remove: (key) => del(key, table),
    removeWhere: (matches, prefix) => removeRows(table, matches, prefix),
  };
}

/** Keeps one row of `table` for each key. A change is on disk by the time it resolves. */
export function createDatabaseDurableStore(table: UseStore): DurableStore {
  // idb-keyval takes no options for its transaction, so that one only lends its connection.
  const strictTable: UseStore = (mode, callback) =>
    table("readonly", ({ name, transaction: { db } }) =>
      callback(db.transaction(name, mode, { durability: "strict" }).objectStore(name)),
    );
  const { read, write, remove, removeWhere } = createDatabaseTextStore(strictTable);
  return { read, write, remove, clear: (prefix) => removeWhere(() => true, prefix) };
}
