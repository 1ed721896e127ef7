// In a browser's window, an idle entry keeps its `Headers` object, and so all that is filed under it.
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { cachePlugin } from "headgate/plugins";
import { expect, test, vi } from "vitest";
import { json, setUp } from "../support/api";

vi.stubGlobal("document", {});
vi.stubGlobal("Window", Object);

test("an idle entry does not keep the body that transform has replaced", async () => {
  setFlagsFromString("--expose-gc");
  let body!: WeakRef<object>;
  const { api } = setUp([cachePlugin({ staleTime: Infinity })], {
    fetch: async () => json({ name: "Tea", unwanted: [1, 2, 3] }),
    transform(data) {
      body = new WeakRef(data);
      return data.name;
    },
  });
  await api("a").GET();

  // A WeakRef holds its target until the task ends.
  await new Promise(setImmediate);
  runInNewContext("gc")();

  expect(body.deref()).toBeUndefined();
  expect(await api("a").GET()).toMatchObject({ data: "Tea", source: "cache" });
});
