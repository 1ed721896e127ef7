import { observePages } from "headgate";
import { cachePlugin, deduplicationPlugin, invalidationPlugin } from "headgate/plugins";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { elapse, json, setUp } from "../support/api";
import { byCursor, createFeed } from "../support/feed";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const seeds = Array.from({ length: 30 }, (_, index) => index + 1);

test.each(seeds)("no order of events gives a gap or a repeat (seed %i)", async (seed) => {
  let state = seed * 7919;
  const below = (limit: number) => (state = (state * 48271) % 2147483647) % limit;
  const feed = createFeed(Array.from({ length: 40 }, (_, index) => index));
  let isCalm = false;
  const { client, sent } = setUp(
    [
      cachePlugin({ staleTime: seed % 2 ? 0 : 60_000 }),
      deduplicationPlugin({ read: seed % 3 ? "in-flight" : false }),
      invalidationPlugin(),
    ],
    {
      gcTime: 10_000,
      answer(exchange) {
        const response = isCalm || below(8) ? feed.read(exchange) : json({}, { status: 500 });
        return new Promise((resolve) => setTimeout(resolve, below(100), response));
      },
    },
  );
  const faults: unknown[] = [];
  function open() {
    const list = observePages(client, (api) => api("feed").GET(), byCursor);
    const inspect = () => {
      const { data = [] } = list.getSnapshot();
      if (data.some((item, index) => item !== data[0]! + index)) faults.push(data);
    };
    inspect();
    return { ...list, leave: list.subscribe(inspect) };
  }
  const lists = [open(), open()];
  const events = [
    (which: number) => lists[which]!.fetchNext(),
    (which: number) => lists[which]!.fetchNext(),
    (which: number) => lists[which]!.trigger(),
    (which: number) => lists[which]!.abort(),
    (which: number) => [lists[which]!.leave(), (lists[which] = open())],
    () => client.api("feed").GET({ force: true }),
    () => feed.items.unshift(feed.items[0]! - 1),
    () => [feed.items.unshift(feed.items[0]! - 1), client.invalidate("feed")],
  ];
  for (let step = 0; step < 50; step++) {
    void events[below(events.length)]!(below(2));
    await elapse(below(120));
  }

  isCalm = true;
  void client.invalidate("feed");
  await elapse(20_000);
  const count = sent.length;
  await elapse(5000);
  expect(sent).toHaveLength(count);
  expect(faults).toEqual([]);
  for (const list of lists) {
    expect(list.getSnapshot()).toMatchObject({ fetching: false, error: undefined });
    expect(list.getSnapshot().data![0]).toBe(feed.items[0]);
    list.leave();
  }
  await elapse(11_000);
  expect([...client.host.store.entries()]).toEqual([]);
});
