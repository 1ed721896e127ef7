// Two readers of one list that is never stored, or never fresh. Neither may load again for the other's response.
import { observePages } from "headgate";
import { cachePlugin, httpCachePlugin, optimisticPlugin } from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { elapse, json, setUp } from "../support/api";
import { byCursor, createFeed } from "../support/feed";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const first = (api) => api("feed").GET();

/** Reads take 100 ms, and writes wait for their `reply`. */
async function start({ control, options }, read) {
  const { client, sent } = setUp([cachePlugin(), httpCachePlugin(), optimisticPlugin()], {
    answer: (exchange, index) =>
      new Promise((resolve) => {
        if (exchange.method !== "GET") return;
        const init = { headers: { "cache-control": control } };
        setTimeout(resolve, 100, json(read(exchange, index), init));
      }),
  });
  const lists = [0, 1].map(() => observePages(client, first, { ...byCursor, ...options }));
  for (const list of lists) list.subscribe(() => {});
  await elapse(100);
  return { client, sent, lists, shown: () => lists.map((list) => list.getSnapshot().data) };
}

describe.each([
  { control: "no-store" },
  { control: "no-cache" },
  { control: "max-age=0, must-revalidate" },
  { control: "private", options: { store: false } },
  { control: "private", options: { force: true } },
  { control: "private" },
])("with %j", (setting) => {
  test("refetches during an optimistic write come to an end, and show after it", async () => {
    const feed = createFeed([1, 2]);
    const { client, sent, lists, shown } = await start(setting, feed.read);
    void client.api("feed").POST({
      body: {},
      optimistic: (cache) => cache.update(first, ({ items }) => ({ items: [...items, 9] })),
    });
    const write = sent.at(-1);
    feed.items[0] = 7;
    for (const list of lists) {
      void list.trigger();
      await elapse(5000);
    }
    expect(sent.slice(3).map(({ path }) => path)).toEqual(["feed", "feed"]);
    expect(shown()).toEqual(Array(2).fill([1, 2, 9]));
    write.reply(new Response(null, { status: 422 }));
    await elapse(5000);
    expect(shown()).toEqual(Array(2).fill([7, 2]));
  });

  test("a refetch comes to an end though every response has a new cursor", async () => {
    const { sent, lists, shown } = await start(setting, ({ path }, index) =>
      path === "feed" ? { items: ["a"], next: index } : { items: [path] },
    );
    for (const list of lists) void list.fetchNext();
    await elapse(1000);
    sent.length = 0;
    void lists[0].trigger();
    await elapse(5000);
    expect(sent.map(({ path }) => path)).toEqual(["feed", "feed?after=0"]);
    expect(shown()).toEqual(Array(2).fill(["a", "feed?after=0"]));
  });
});
