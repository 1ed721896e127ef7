import type { ChannelPort } from "headgate/flow";
import { isSpentState, now } from "headgate/kit";
import { promisifyRequest, type UseStore } from "idb-keyval";
import type { StateStore } from "../limits/state-store";
import { SWEEP_INTERVAL } from "../sweep";
import { removeRows } from "./database";

type Edit = (text: string | undefined) => string | undefined;

/** The last state of a limit that this tab saw. */
interface LocalState {
  text: string | undefined;
  /** It could not be written, so it is newer than the row in the table. */
  isUnsaved: boolean;
}

/**
 * Keeps the state of each limit in a row of `table`, whose transactions are atomic across tabs.
 * While the table is blocked or full, this tab enforces the limits alone, from the last state it saw.
 */
export function createDatabaseStateStore(table: UseStore, channel: ChannelPort): StateStore {
  const localStates = new Map<string, LocalState>();
  let lastSweepAt = -Infinity;

  function sweep(): void {
    lastSweepAt = now();
    for (const [name, { text }] of localStates) {
      if (isSpentState(text)) localStates.delete(name);
    }
    removeRows(table, isSpentState, "").catch(() => {});
  }

  /** Edits the row `name` in one transaction, and resolves to its new text. */
  function updateRow(name: string, edit: Edit): Promise<string | undefined> {
    return table("readwrite", (store) => {
      let newText: string | undefined;
      const request = store.get(name);
      // In the event handler, because awaiting a non-native promise would end the transaction.
      request.onsuccess = () => {
        try {
          const local = localStates.get(name);
          const text = local?.isUnsaved ? local.text : (request.result as string | undefined);
          newText = edit(text) ?? text;
          if (newText !== request.result) store.put(newText, name);
        } catch {
          store.transaction.abort();
        }
      };
      return promisifyRequest(store.transaction).then(() => newText);
    });
  }

  return {
    async update(name, edit) {
      if (now() - lastSweepAt >= SWEEP_INTERVAL) sweep();
      let editFailure: { cause: unknown } | undefined;
      const trackedEdit: Edit = (text) => {
        try {
          return edit(text);
        } catch (cause) {
          editFailure = { cause };
          throw cause;
        }
      };
      try {
        const text = await updateRow(name, trackedEdit);
        localStates.set(name, { text, isUnsaved: false });
      } catch {
        // The table works. Going on locally would later overwrite the state that `edit` rejected.
        if (editFailure) throw editFailure.cause;
        const text = localStates.get(name)?.text;
        localStates.set(name, { text: edit(text) ?? text, isUnsaved: true });
      }
    },

    notify(name) {
      void channel.publish(name, "");
    },

    subscribe: (name, listener) => channel.subscribe(name, listener),
  };
}
