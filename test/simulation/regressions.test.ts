import { observeRead } from "headgate";
import { invalidationPlugin, optimisticPlugin, retryPlugin } from "headgate/plugins";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { elapse, setUp } from "../support/api";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const notes = (api) => api("notes").GET();

function mount(client, options = {}) {
  const observer = observeRead(client, notes, options);
  observer.subscribe(() => {});
  return observer;
}

test("data that an optimistic edit keeps on show past a refetch is stale", async () => {
  const { client, api, sent } = setUp([invalidationPlugin(), optimisticPlugin()]);
  const reader = mount(client);
  sent[0].reply(["old"]);
  await elapse();
  void api("notes").POST({ optimistic: (cache) => cache.update(notes, (list) => [...list, "edit"]) });
  void client.invalidate("notes");
  await elapse();
  sent[2].reply(["new"]);
  await elapse();
  expect(reader.getSnapshot()).toMatchObject({ data: ["old", "edit"], stale: true });
});

test("a response fetched with a newer token than its call's is stale after an invalidation", async () => {
  let token = "first";
  const { client, api, sent } = setUp([invalidationPlugin(), retryPlugin()], {
    headers: () => ({ authorization: token }),
  });
  const result = api("notes").GET();
  token = "second";
  sent[0].drop();
  await elapse(1000);
  await client.invalidate("notes");
  sent[1].reply([]);
  expect(await result).toMatchObject({ ok: true, stale: true });
});
