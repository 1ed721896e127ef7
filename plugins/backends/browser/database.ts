import { createStore, del, get, promisifyRequest, set, type UseStore } from "idb-keyval";
import type { Shelf } from "../storage/entry";

/** The one table of the database `name`, opened at first use and again after it was closed. */
export function openTable(name: string): UseStore {
  let table: UseStore | undefined;
  const use: UseStore = (mode, callback) =>
    (table ??= createStore(name, "records"))(mode, (store) => {
      const { db } = store.transaction;
      // An open connection would block whoever deletes or upgrades the database.
      db.onversionchange = () => {
        db.close();
        table = undefined;
      };
      return callback(store);
    });
  // Asynchronous, because a browser that blocks IndexedDB throws at once.
  return async (mode, callback) => use(mode, callback);
}

/** Removes, in one transaction, the texts under keys from `prefix` on that pass `test`. */
export function removeRows(
  table: UseStore,
  test: (text: string) => boolean,
  prefix: string,
): Promise<unknown> {
  return table("readwrite", (store) => {
    const request = store.openCursor(IDBKeyRange.lowerBound(prefix));
    request.onsuccess = () => {
      const cursor = request.result;
      if (!cursor || !String(cursor.key).startsWith(prefix)) return;
      if (test(String(cursor.value))) cursor.delete();
      cursor.continue();
    };
    return promisifyRequest(store.transaction);
  });
}

/** Entries as the rows of `table`. */
export function createDatabaseShelf(table: UseStore): Shelf {
  return {
    read: (key) => get<unknown>(key, table).then((row) => (row === undefined ? row : String(row))),
    write: (key, entry) => set(key, entry, table),
    remove: (key) => del(key, table),
    removeWhere: (test, prefix) => removeRows(table, test, prefix),
  };
}
