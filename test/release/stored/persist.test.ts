import { expect, test } from "vitest";
import { json } from "../support/api";
import { contentOf, everyValue, openClient, orders, reads } from "./samples";
import { current, first, onFilesAndRedis, type Version } from "./versions";

const tagged = (api) => api("orders").GET({ tags: ["self", "board"] });
const users = (api) => api("users").GET();

function start(version: Version, backend: unknown, options = {}) {
  const plugins = [
    version.cachePlugin({ staleTime: 3_600_000 }),
    version.invalidationPlugin(),
    version.persistPlugin({ backend, version: 3 }),
  ];
  const answer = ({ path }) =>
    json({ path, by: version === first ? "first" : "current" }, { headers: { etag: '"v3"' } });
  return openClient(version, plugins, { answer, ...options });
}

onFilesAndRedis((open) => {
  test.each([{}, { scope: "ada", headers: { authorization: "Bearer a" } }])(
    "every kind of read is answered from storage, with %j",
    async (options) => {
      const { written, opened } = await open();
      const [before, after] = [start(first, written, options), start(current, opened, options)];
      for (const { name, select } of reads) {
        const stored = await select(before.api);
        expect(stored.ok, name).toBe(true);
        await before.client.flush();
        // Unlike a call, this waits for a slow storage.
        expect(await after.client.peekStored([select]), name).toEqual([stored.data]);
        const restored = await select(after.api);
        expect(contentOf(restored), name).toEqual(contentOf(stored));
      }
      expect(after.sent).toEqual([]);
    },
  );

  test("a response keeps every kind of value, and its age", async () => {
    const { written, opened } = await open();
    const before = start(first, written);
    await orders(before.api);
    before.client.setData(orders, everyValue());
    await before.client.flush();

    const after = start(current, opened, { answer: undefined });
    expect(await after.client.peekStored([orders])).toStrictEqual([everyValue()]);
    const observer = current.observeRead(after.client, orders);
    const stop = observer.subscribe(() => {});
    const { updatedAt } = first.observeRead(before.client, orders).getSnapshot();
    await expect.poll(observer.getSnapshot).toMatchObject({ data: everyValue(), updatedAt });
    stop();
  });

  // The one exception. 1.0.0 took these for ordinary headers, so their secrets went into keys.
  test.each(["x-jwt", "x-csrf", "x-xsrf"])(
    "a read with its own %s is fetched again",
    async (name) => {
      const { written, opened } = await open();
      const select = (api) => api("orders").GET({ headers: { [name]: "secret" } });
      const before = start(first, written, { scope: "ada" });
      await select(before.api);
      await before.client.flush();
      expect(await before.client.peekStored([select])).toEqual([{ path: "orders", by: "first" }]);
      const { data } = await select(start(current, opened, { scope: "ada" }).api);
      expect(data).toEqual({ path: "orders", by: "current" });
    },
  );

  test("a blob keeps its bytes and type", async () => {
    const { written, opened } = await open();
    const photo = (api) => api("photo").GET({ responseType: "blob" });
    const answer = () => new Response("bytes", { headers: { "content-type": "image/png" } });
    const before = start(first, written, { answer });
    await photo(before.api);
    await before.client.flush();
    const [blob] = await start(current, opened).client.peekStored([photo]);
    expect([await blob.text(), blob.type]).toEqual(["bytes", "image/png"]);
  });

  test.each(["first", "current"])("a stored tag that %s invalidates is stale", async (who) => {
    const { written, opened } = await open();
    const before = start(first, written);
    await Promise.all([tagged(before.api), users(before.api)]);
    await before.client.flush();
    const { client } = who === "first" ? start(first, written) : start(current, opened);
    await client.invalidate("board");
    await client.flush();

    const after = start(current, opened);
    expect(await after.client.peekStored([orders])).toEqual([{ path: "orders", by: "first" }]);
    expect((await orders(after.api)).data.by).toBe("current");
    expect((await users(after.api)).data.by).toBe("first");
  });

  test("one user's responses stay theirs, and cleared ones stay gone", async () => {
    const { written, opened } = await open();
    for (const scope of ["ada", "bo"]) {
      const fork = start(first, written).client.fork({ scope });
      await orders(fork.api);
      await fork.flush();
      if (scope === "bo") fork.clearCache();
      await fork.flush();
    }
    const peek = (scope) => start(current, opened, { scope }).client.peekStored([orders]);
    const found = await Promise.all(["ada", "bo", "cy"].map(peek));
    expect(found.flat()).toEqual([{ path: "orders", by: "first" }, undefined, undefined]);
  });
});
