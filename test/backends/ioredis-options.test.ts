import { redisBackend } from "headgate/backends";
import { createLimiter } from "headgate/flow";
import { beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { redisPath, startRedis, startRedisCluster } from "../support/redis";
import { connect } from "./support/clients";

describe.skipIf(!redisPath)("the options of ioredis", () => {
  const ports = { single: 0, cluster: 0 };
  beforeAll(async () => {
    const [single, cluster] = await Promise.all([startRedis(), startRedisCluster()]);
    Object.assign(ports, { single: single.port, cluster: cluster.port });
    return () => Promise.all([single.close(), cluster.close()]);
  }, 60_000);

  describe.each(["ioredis", "ioredis5"] as const)("%s", (library) => {
    async function open(options: NonNullable<Parameters<typeof connect>[2]>) {
      const port = options.cluster ? ports.cluster : ports.single;
      const { client, close } = await connect(library, port, options);
      onTestFinished(close);
      return redisBackend(client, { prefix: library });
    }

    it.each([false, true])("works with enableAutoPipelining (cluster: %s)", async (cluster) => {
      const { limits, storage, channel } = await open({ cluster, enableAutoPipelining: true });
      const backend = { name: "pipelined", limits };
      const names = [..."abcdefgh"];
      const texts = await Promise.all(
        names.map((name) =>
          createLimiter({ backend, name, concurrency: 1, maxWait: 5000 }).run(async () => {
            await Promise.all([storage.set(name, name, 60_000), channel.publish(name, name)]);
            return storage.get(name);
          }),
        ),
      );
      expect(texts).toEqual(names);
      await storage.clear("");
      expect(await storage.get("a")).toBeUndefined();
    });

    it("never reads from a replica, which may lag", async () => {
      const scaleReads = vi.fn();
      const { storage } = await open({ cluster: true, scaleReads, keyPrefix: "own:" });
      scaleReads.mockClear();
      await storage.set("key", "text", 60_000);
      expect([await storage.get("key"), await storage.get("none")]).toEqual(["text", undefined]);
      expect(scaleReads).not.toHaveBeenCalled();
    });
  });
});
