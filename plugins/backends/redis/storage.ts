import type { StoragePort } from "headgate/flow";
import { routeDurableKeys } from "../storage/durable";
import type { RunCommand } from "./command-runner";
import type { Driver, SendToNode } from "./driver";

function escapeGlob(text: string): string {
  return text.replace(/[\\*?[\]]/g, "\\$&");
}

/** The storage port, as plain Redis strings whose keys start with `root`. */
export function createRedisStorage(
  driver: Driver,
  runCommand: RunCommand,
  root: string,
): StoragePort {
  function runOnKey(name: string, key: string, ...args: string[]): Promise<unknown> {
    return runCommand(() => driver.send(key, [name, key, ...args]));
  }

  async function clearNode(send: SendToNode, pattern: string): Promise<void> {
    let cursor = "0";
    do {
      const page = await runCommand(() =>
        send(["scan", cursor, "MATCH", pattern, "COUNT", "1000"]),
      );
      const [nextCursor, keys] = page as [string, string[]];
      // One command for each key, because a cluster rejects a command whose keys span slots.
      await Promise.all(keys.map((key) => runOnKey("unlink", key)));
      cursor = String(nextCursor);
    } while (cursor !== "0");
  }

  const openNamespace = (namespace: string): StoragePort => ({
    async get(key) {
      const value = (await runOnKey("get", namespace + key)) as string | null;
      return value ?? undefined;
    },
    async set(key, value, lifetime) {
      // Redis accepts only a positive integer.
      const ttl = Math.min(Math.ceil(lifetime), Number.MAX_SAFE_INTEGER);
      if (ttl > 0) await runOnKey("set", namespace + key, value, "PX", String(ttl));
      else await runOnKey("unlink", namespace + key);
    },
    async delete(key) {
      await runOnKey("unlink", namespace + key);
    },
    async clear(prefix) {
      const pattern = `${escapeGlob(namespace + prefix)}*`;
      const masters = await runCommand(() => driver.masters());
      await Promise.all(masters.map((send) => clearNode(send, pattern)));
    },
  });

  const durableNamespace = `${root}durable:`;
  return routeDurableKeys(openNamespace(`${root}storage:`), {
    ...openNamespace(durableNamespace),
    // Without a TTL, so that the volatile-* eviction policies spare it.
    async set(key, value) {
      await runOnKey("set", durableNamespace + key, value);
    },
  });
}
