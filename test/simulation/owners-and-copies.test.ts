import { observePages, observeRead } from "headgate";
import { memoryBackend } from "headgate/backends";
import {
  deduplicationPlugin,
  authPlugin,
  cachePlugin,
  invalidationPlugin,
  persistPlugin,
  throttlePlugin,
} from "headgate/plugins";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { elapse, setUp } from "../support/api";
import { mount, notes } from "../support/notes";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

test("a reader follows a scope function that changes back to the scope last asked for", async () => {
  let user = "ann";
  const { client, sent } = setUp([], { scope: () => user });
  const reader = mount(client);
  await elapse();
  user = "bob";
  reader.getSnapshot();
  user = "eve";
  await elapse();
  user = "bob";
  reader.getSnapshot();
  await elapse();
  sent.at(-1)!.reply("bob");
  await elapse();
  expect(reader.getSnapshot()).toMatchObject({ data: "bob", fetching: false });
});

test.each(["clearCache", "reset"])(
  "%s on a fork drops the records of a scope that it used earlier",
  async (method) => {
    let user = "ann";
    const { client, sent } = setUp(
      [cachePlugin({ staleTime: 60_000 }), persistPlugin({ backend: memoryBackend() })],
      { answer: (_, index) => index },
    );
    await client.fork({ scope: "cat" }).api("notes").GET();
    const fork = client.fork({ scope: () => user });
    for (user of ["ann", "bob"]) await fork.api("notes").GET();
    await elapse(5);
    fork[method]();
    await elapse(5);
    user = "ann";
    expect(await fork.api("notes").GET()).toMatchObject({ data: 3, source: "network" });
    await client.fork({ scope: "cat" }).api("notes").GET();
    expect(sent).toHaveLength(4);
  },
);

test("a call with an invalidated tag does not join one that the throttle has answered as fresh", async () => {
  const { client, api } = setUp(
    [
      invalidationPlugin(),
      cachePlugin({ staleTime: 60_000 }),
      deduplicationPlugin(),
      authPlugin({ refresh: async () => {} }),
      throttlePlugin(),
    ],
    { answer: () => "old" },
  );
  await api("notes").GET({ throttle: 200 });
  await client.invalidate("board");
  void api("notes").GET({ throttle: 200, force: true });
  const tagged = await api("notes").GET({ throttle: 200, tags: ["board"] });
  expect(tagged).toMatchObject({ data: "old", stale: true });
});

test("a call without a throttle does not share the invalidated data that a throttled one gets", async () => {
  const { client, api } = setUp(
    [
      invalidationPlugin(),
      deduplicationPlugin(),
      authPlugin({ refresh: async () => {} }),
      throttlePlugin(),
    ],
    { answer: (_, index) => (index ? "new" : "old") },
  );
  await api("notes").GET({ throttle: 200 });
  await client.invalidate("notes");
  const results = await Promise.all([api("notes").GET({ throttle: 200 }), api("notes").GET()]);
  expect(results.map(({ data }) => data)).toEqual(["old", "new"]);
});

test("a slow response that arrived together with another is stored as old as its request", async () => {
  const backend = memoryBackend();
  const openTab = () => setUp([invalidationPlugin(), persistPlugin({ backend })]);
  const [slow, quick] = [openTab(), openTab()];
  void slow.api("notes").GET();
  void slow.api("notes").GET();
  await elapse(5);
  const reader = mount(quick.client);
  quick.sent[0].reply("new");
  await elapse(5);
  slow.sent[0].reply("oldest");
  slow.sent[1].reply("old");
  await elapse(5);
  void quick.client.invalidate("notes");
  await elapse(5);
  expect(reader.getSnapshot().data).toBe("new");
});

test("restored data is not fresh for a tag that was invalidated before the reload", async () => {
  const backend = memoryBackend();
  const open = (answer) =>
    setUp(
      [cachePlugin({ staleTime: Infinity }), invalidationPlugin(), persistPlugin({ backend })],
      {
        answer,
      },
    );
  const before = open(() => "old");
  await before.api("notes").GET();
  await before.client.invalidate("board");
  await before.client.dispose();

  const { client, api } = open(() => "new");
  expect((await api("notes").GET()).data).toBe("old");
  expect(observeRead(client, notes, { tags: "board" }).getSnapshot().stale).toBe(true);
  expect((await api("notes").GET({ tags: "board" })).data).toBe("new");
});

test("a list never shows a page that it loaded while a scope function named another user", async () => {
  let user = "ann";
  const { client, sent } = setUp([invalidationPlugin()], {
    scope: () => user,
    answer() {
      const page = [user];
      user = "ann";
      return page;
    },
  });
  const list = observePages(client, (api) => api("feed").GET(), { next: () => undefined });
  const shown = new Set();
  list.subscribe(() => list.getSnapshot().data?.forEach((item) => shown.add(item)));
  await elapse();
  void client.invalidate("feed");
  user = "bob";
  await elapse();
  expect([[...shown], list.getSnapshot().fetching, sent.length]).toEqual([["ann"], false, 3]);
});
