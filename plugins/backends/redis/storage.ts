import type { StoragePort } from "headgate/flow";
import { keepInOrder } from "../storage/ordered";
import type { Driver, Send } from "./driver";
import type { Ask } from "./connection";

/** The storage port as plain Redis strings under `namespace`. */
export function createRedisStorage(driver: Driver, ask: Ask, namespace: string): StoragePort {
  const run = (name: string, key: string, ...words: string[]): Promise<unknown> =>
    ask(() => driver.send(key, [name, key, ...words]));

  const clearMaster = async (send: Send, pattern: string): Promise<void> => {
    let cursor = "0";
    do {
      const page = await ask(() => send(["scan", cursor, "MATCH", pattern, "COUNT", "1000"]));
      const [next, keys] = page as [string, string[]];
      // One key a command, because a cluster refuses a command whose keys span slots.
      await Promise.all(keys.map((key) => run("unlink", key)));
      cursor = String(next);
    } while (cursor !== "0");
  };

  return keepInOrder({
    get: async (key) => ((await run("get", namespace + key)) as string | null) ?? undefined,
    async set(key, value, lifetime) {
      const whole = Math.min(Math.ceil(lifetime), Number.MAX_SAFE_INTEGER);
      if (whole > 0) await run("set", namespace + key, value, "PX", String(whole));
      else await run("unlink", namespace + key);
    },
    delete: async (key) => void (await run("unlink", namespace + key)),
    async clear(prefix) {
      const pattern = `${(namespace + prefix).replace(/[\\*?[\]]/g, "\\$&")}*`;
      const masters = await ask(() => driver.masters());
      await Promise.all(masters.map((send) => clearMaster(send, pattern)));
    },
  });
}
