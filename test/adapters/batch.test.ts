import { batchPlugin, cachePlugin, deduplicationPlugin } from "headgate/plugins";
import { useState } from "react";
import { expect, test, vi } from "vitest";
import { adapter, elapse, framework, mount, setUp } from "./harness";

test("100 components that mount together send one request, and a later read is a cache hit", async () => {
  vi.useFakeTimers();
  const batch = batchPlugin({
    "users/:id": {
      call: (api, inputs) => api("users").POST({ body: inputs.map(({ params }) => params.id) }),
      pick: (users, { params }) => users.find(({ id }) => id === params.id),
      // Above the number of rows, so that it is the turn's end that sends them.
      maxSize: 1000,
    },
  });
  const { client, sent } = setUp([
    cachePlugin({ staleTime: 60_000 }),
    deduplicationPlugin(),
    batch,
  ]);
  const user = (api, id) => api("users/:id").GET({ params: { id } });
  const read = (adapter.createUseRead ?? adapter.createInjectRead)(client);
  let count = 0;
  function useRow() {
    // React calls a hook for each render, and the others once for each component.
    const [id] = framework === "react" ? useState(() => count++) : [count++];
    return read((api) => user(api, id));
  }
  const rows = await mount(useRow, client, () => undefined, { copies: 100 });
  await elapse(1);
  expect(sent).toHaveLength(1);
  const ids = JSON.parse(sent[0].body as string);
  expect(new Set(ids).size).toBe(100);
  sent[0].reply(ids.map((id) => ({ id })));
  await elapse();
  expect(new Set(rows.frames.flatMap(({ data }) => data?.id ?? [])).size).toBe(100);

  const later = await mount("Read", client, (api) => user(api, ids[42]));
  await elapse(1);
  expect(later.frames[0]).toMatchObject({ data: { id: ids[42] }, loading: false });
  expect(sent).toHaveLength(1);
});
