import type { ChannelPort } from "headgate/flow";
import { isSpentState, now } from "headgate/kit";
import { promisifyRequest, type UseStore } from "idb-keyval";
import type { StateStore } from "../limits/state";
import { SWEEP_INTERVAL } from "../storage/entry";
import { removeRows } from "./database";

/**
 * States as the rows of `table`, whose transactions are atomic across tabs. While the table is
 * blocked or full, this tab carries on from the last state it saw and keeps the limits alone.
 */
export function createDatabaseStates(table: UseStore, channel: ChannelPort): StateStore {
  const lastSeen = new Map<string, { text: string | undefined; unsaved: boolean }>();
  let sweptAt = -Infinity;

  const sweep = (): void => {
    sweptAt = now();
    for (const [name, { text }] of lastSeen) if (isSpentState(text)) lastSeen.delete(name);
    removeRows(table, isSpentState, "").catch(() => {});
  };

  return {
    async change(name, edit) {
      if (now() - sweptAt >= SWEEP_INTERVAL) sweep();
      let refusal: { cause: unknown } | undefined;
      const tryEdit: typeof edit = (text) => {
        try {
          return edit(text);
        } catch (cause) {
          refusal = { cause };
          throw cause;
        }
      };
      try {
        const text = await table("readwrite", (store) => {
          let next: string | undefined;
          const request = store.get(name);
          // In the event itself: a transaction ends if a promise that is not the browser's intervenes.
          request.onsuccess = () => {
            try {
              const seen = lastSeen.get(name);
              const current = seen?.unsaved ? seen.text : (request.result as string | undefined);
              next = tryEdit(current) ?? current;
              if (next !== request.result) store.put(next, name);
            } catch {
              store.transaction.abort();
            }
          };
          return promisifyRequest(store.transaction).then(() => next);
        });
        lastSeen.set(name, { text, unsaved: false });
      } catch {
        // The table works, and carrying on alone would end in overwriting what `edit` refused.
        if (refusal) throw refusal.cause;
        const text = lastSeen.get(name)?.text;
        lastSeen.set(name, { text: edit(text) ?? text, unsaved: true });
      }
    },
    announce: (name) => void channel.publish(name, ""),
    listen: (name, wake) => channel.subscribe(name, wake),
  };
}
