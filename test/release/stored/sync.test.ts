import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { contentOf, openClient, orders } from "./samples";
import { current, first, onRedis, type Version } from "./versions";

const patiently = { timeout: 10_000 };
const users = (api) => api("users").GET();

// Files have no channel. Both directions count, since during a deployment both versions run.
onRedis((open) => {
  describe.each(["from", "to"])("messages %s 1.0.0", (direction) => {
    async function connectBoth() {
      const { written, opened } = await open();
      const both = [start(first, written), start(current, opened)];
      // A subscription starts once Redis has confirmed it, which nothing announces.
      await sleep(1000);
      return direction === "from" ? both : both.reverse();
    }

    function start(version: Version, backend: unknown) {
      const plugins = [
        version.cachePlugin({ staleTime: 3_600_000 }),
        version.invalidationPlugin(),
        version.syncPlugin({ backend }),
      ];
      const context = openClient(version, plugins, { scope: "ada" });
      const heard: string[] = [];
      context.client.on(({ type, change }) => type === "sync" && heard.push(change));
      const stateOf = (select) => version.observeRead(context.client, select).getSnapshot();
      return { ...context, heard, stateOf };
    }

    test("an invalidation reaches what it names, and no more", async () => {
      const [sender, receiver] = await connectBoth();
      for (const select of [orders, users]) receiver.client.setData(select, []);
      await sender.client.invalidate("orders");
      await expect.poll(() => receiver.heard, patiently).toEqual(["invalidate"]);
      expect([orders, users].map((select) => receiver.stateOf(select).stale)).toEqual([
        true,
        false,
      ]);
    });

    test.each([
      ["clearCache", "clear"],
      ["reset", "reset"],
    ])("%s drops the data", async (method, change) => {
      const [sender, receiver] = await connectBoth();
      receiver.client.setData(orders, []);
      sender.client[method]();
      await expect.poll(() => receiver.heard, patiently).toEqual([change]);
      expect(receiver.stateOf(orders).data).toBeUndefined();
    });

    test("equal reads share one response", async () => {
      const [leader, follower] = await connectBoth();
      const leading = orders(leader.api);
      await expect.poll(() => leader.sent, patiently).toHaveLength(1);
      const following = orders(follower.api);
      await sleep(500);
      expect(follower.sent).toEqual([]);
      leader.sent[0].reply([{ item: "Zoë" }], { status: 203, headers: { etag: '"v3"' } });
      expect(contentOf(await following)).toEqual(contentOf(await leading));
      expect(follower.sent).toEqual([]);
    });
  });
});
