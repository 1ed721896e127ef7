// In a browser's window, an entry that a reader has left keeps its `Headers` object, and so all that is filed under it.
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { observeRead } from "headgate";
import { cachePlugin } from "headgate/plugins";
import { expect, test, vi } from "vitest";
import { json, setUp } from "../support/api";

vi.stubGlobal("document", {});
vi.stubGlobal("Window", Object);

async function mountAndLeave(client) {
  const reader = observeRead(client, (api) => api("a").GET());
  const unsubscribe = reader.subscribe(() => {});
  await vi.waitUntil(() => reader.getSnapshot().data);
  const { headers } = reader.getSnapshot();
  unsubscribe();
  await Promise.resolve();
  return headers;
}

test("only an entry that a reader has shown keeps its response's Headers", async () => {
  const { api, client } = setUp([cachePlugin({ staleTime: Infinity })], {
    fetch: async () => json("Tea"),
  });
  const shown = await mountAndLeave(client);
  const { headers: unshown } = await api("b").GET();

  expect((await api("a").GET()).headers).toBe(shown);
  const { headers: copy } = await api("b").GET();
  expect(copy).not.toBe(unshown);
  expect([...copy]).toEqual([...unshown]);
});

test("an idle entry does not keep the body that transform has replaced", async () => {
  setFlagsFromString("--expose-gc");
  let body!: WeakRef<object>;
  const { api, client } = setUp([cachePlugin({ staleTime: Infinity })], {
    fetch: async () => json({ name: "Tea", unwanted: [1, 2, 3] }),
    transform(data) {
      body = new WeakRef(data);
      return data.name;
    },
  });
  await mountAndLeave(client);

  // A WeakRef holds its target until the task ends.
  await new Promise(setImmediate);
  runInNewContext("gc")();

  expect(body.deref()).toBeUndefined();
  expect(await api("a").GET()).toMatchObject({ data: "Tea", source: "cache" });
});
