import { observePages, type AnySchema, type SelectorApi } from "headgate";
import {
  cachePlugin,
  debouncePlugin,
  deduplicationPlugin,
  invalidationPlugin,
  pollingPlugin,
  throttlePlugin,
  validatePlugin,
} from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { elapse, json, setUp } from "../support/api";
import { byCursor, byNumber, createFeed, type FeedPage } from "../support/feed";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

type Api = SelectorApi<AnySchema, unknown, never>;
const first = (api: Api) => api("feed").GET();

function start(settings: Parameters<typeof setUp>[1] = {}, staleTime = 0) {
  const feed = createFeed();
  const { client, sent } = setUp(
    [
      cachePlugin({ staleTime }),
      debouncePlugin(),
      deduplicationPlugin(),
      invalidationPlugin(),
      pollingPlugin(),
      throttlePlugin(),
      validatePlugin(),
    ],
    { answer: feed.slowly, ...settings },
  );

  function watch(options: object = {}, selector = first) {
    const list = observePages(client, selector, { ...byCursor, ...options });
    const shown = [list.getSnapshot().data?.join("")];
    const leave = list.subscribe(() => {
      const text = list.getSnapshot().data?.join("");
      if (text !== shown.at(-1)) shown.push(text);
    });
    return { ...list, shown, leave };
  }

  /** A list with three pages. What it took to get them is forgotten. */
  async function loaded(options?: object) {
    const list = watch(options);
    for (let page = 1; page <= 3; page++) {
      if (page > 1) void list.fetchNext();
      await elapse(100);
    }
    list.shown.splice(0, list.shown.length - 1);
    sent.length = 0;
    return list;
  }

  return { client, feed, sent, watch, loaded, paths: () => sent.map(({ path }) => path) };
}

describe("loading", () => {
  test("follows cursors to the end", async () => {
    const { loaded, paths } = start();
    const list = await loaded();
    expect(list.getSnapshot()).toMatchObject({ canFetchNext: true, canFetchPrev: false });
    const { pages } = list.getSnapshot();
    const last = list.fetchNext();
    expect(list.getSnapshot()).toMatchObject({ fetchingNext: true, loading: false });
    await elapse(100);
    expect((await last)?.data).toEqual({ items: [7, 8] });
    expect(list.getSnapshot()).toMatchObject({ canFetchNext: false, fetching: false });
    expect(list.getSnapshot().pages[0]).toBe(pages[0]);
    expect(await list.fetchNext()).toBeUndefined();
    expect(paths()).toEqual(["feed?after=6"]);
  });

  test("moves a window of maxPages both ways, and refetches from its first page", async () => {
    const { client, watch, paths } = start();
    const list = watch({ ...byNumber, maxPages: 2 }, (api) =>
      api("feed").GET({ query: { page: 2 } }),
    );
    for (const move of [list.fetchNext, list.fetchPrev, list.fetchPrev, list.fetchPrev]) {
      await elapse(100);
      void move();
    }
    await elapse(100);
    expect(list.shown).toEqual([undefined, "34", "3456", "1234"]);
    for (const move of [list.fetchNext, list.fetchNext, () => client.invalidate("feed")]) {
      void move();
      await elapse(200);
    }
    expect(list.shown.at(-1)).toBe("5678");
    expect(paths().slice(-2)).toEqual(["feed?page=3", "feed?page=4"]);
  });

  test("does nothing until subscribed and enabled", async () => {
    const { client, watch, sent } = start();
    expect(observePages(client, first, byCursor).getSnapshot().loading).toBe(true);
    const list = watch({ enabled: false });
    await elapse(100);
    expect(sent).toHaveLength(0);
    expect(list.getSnapshot()).toMatchObject({ loading: false, data: undefined, pages: [] });
    void list.trigger();
    await elapse(100);
    expect(list.shown.at(-1)).toBe("12");
  });

  test("abort ends the request and the queue, and shows no error", async () => {
    const { loaded, sent } = start();
    const list = await loaded();
    const waiting = [list.trigger(), list.fetchNext()];
    list.abort();
    for (const result of await Promise.all(waiting)) expect(result?.error?.kind).toBe("aborted");
    await elapse(500);
    expect(sent.map(({ signal }) => signal.aborted)).toEqual([true]);
    expect(list.getSnapshot()).toMatchObject({ error: undefined, fetching: false });
  });

  test("pages are ordinary entries", async () => {
    const { client, loaded } = start();
    const list = await loaded();
    const second = (api: Api) => api("feed").GET({ query: { after: 2 } });
    expect(client.peek(second)).toEqual({ items: [3, 4], next: 4 });
    client.setData(second, { items: [0, 4], next: 4 });
    expect(list.shown).toEqual(["123456", "120456"]);
    client.clearCache();
    await elapse(100);
    expect(list.shown.slice(2)).toEqual([undefined, "12"]);
  });

  test("an asynchronous schema neither empties nor shortens the list", async () => {
    const { client, feed, loaded } = start();
    const validate = async (value: unknown) => ({ value: { ...(value as object) } });
    const list = await loaded({
      schema: { "~standard": { version: 1, vendor: "test", validate } },
    });
    feed.items.unshift(0);
    void client.invalidate("feed");
    await elapse(300);
    expect(list.shown).toEqual(["123456", "012345"]);
  });
});

describe("refetching", () => {
  test("starts over when a write falls between two pages", async () => {
    const { client, feed, loaded } = start();
    const list = await loaded(byNumber);
    void client.invalidate("feed");
    await elapse(50);
    feed.items.unshift(0);
    const done = vi.fn();
    void client.invalidate("feed").then(done);
    await elapse(300);
    expect(done).not.toHaveBeenCalled();
    await elapse(50);
    expect(done).toHaveBeenCalled();
    expect(list.shown).toEqual(["123456", "012345"]);
  });

  test("steady writes starve neither the list nor fetchNext", async () => {
    const { client, feed, loaded } = start();
    const list = await loaded();
    for (let write = 1; write <= 50; write++) {
      feed.items.unshift(-write);
      void client.invalidate("feed");
      if (write === 2) void list.fetchNext();
      await elapse(40);
    }
    expect(list.shown.length).toBeGreaterThan(3);
    expect(list.getSnapshot().pages).toHaveLength(4);
    await elapse(1000);
    expect(list.getSnapshot().data).toEqual(feed.items.slice(0, 8));
  });

  test("a refetch that fails halfway keeps the old pages, for later visits too", async () => {
    const feed = createFeed();
    let down = false;
    const { client, loaded, watch } = start(
      {
        answer: (exchange) =>
          down && exchange.path.endsWith("=2") ? json({}, { status: 500 }) : feed.slowly(exchange),
      },
      60_000,
    );
    const list = await loaded(byNumber);
    feed.items.unshift(0);
    down = true;
    void list.trigger();
    await elapse(300);
    expect(list.getSnapshot().error).toMatchObject({ status: 500 });
    expect(list.shown).toEqual(["123456"]);
    list.leave();
    await elapse();
    down = false;
    const back = watch(byNumber);
    await elapse(300);
    expect(back.shown).toEqual(["123456", "012345"]);
    await client.dispose();
  });

  test.each([byCursor, byNumber])("a second observer never sees a mix (%#)", async (paging) => {
    const { feed, loaded, watch, sent } = start({}, 60_000);
    const list = await loaded(paging);
    const other = watch(paging);
    feed.items.unshift(0);
    void list.trigger();
    await elapse(300);
    expect(other.shown).toEqual(["123456", "012345"]);
    expect(sent).toHaveLength(3);
  });

  test("when another reader brings a first page with a new cursor, the rest follow", async () => {
    const { client, feed, loaded, paths } = start();
    const list = await loaded();
    feed.items.unshift(0);
    void client.api("feed").GET();
    await elapse(1000);
    expect(paths()).toEqual(["feed", "feed?after=1", "feed?after=3"]);
    expect(list.shown).toEqual(["123456", "012345"]);
  });

  test("a list that has shrunk ends early", async () => {
    const { client, feed, loaded } = start();
    const list = await loaded();
    feed.items.length = 3;
    void client.invalidate("feed");
    await elapse(300);
    expect(list.getSnapshot()).toMatchObject({ data: [1, 2, 3], canFetchNext: false });
  });

  test("polling reads all pages, and an unchanged list keeps its identity", async () => {
    const { loaded, paths } = start();
    const list = await loaded({ pollingInterval: 1000 });
    const { data } = list.getSnapshot();
    await elapse(1400);
    expect(paths()).toEqual(["feed", "feed?after=2", "feed?after=4"]);
    expect(list.getSnapshot().data).toBe(data);
  });

  test("a throttled list refetches once, whole, when its window ends", async () => {
    const { client, feed, loaded, sent } = start();
    const list = await loaded({ ...byNumber, throttle: 1000 });
    feed.items.unshift(0);
    await client.invalidate("feed");
    expect(sent).toHaveLength(0);
    await elapse(3000);
    expect(sent).toHaveLength(3);
    expect(list.shown).toEqual(["123456", "012345"]);
  });

  test("a debounced list asks only for the last key", async () => {
    const { watch, paths } = start();
    const list = watch({ debounce: 200 });
    for (const text of ["a", "ab"]) list.update((api) => api("feed").GET({ query: { text } }));
    await elapse(300);
    expect(paths()).toEqual(["feed", "feed?text=ab"]);
  });
});

describe("coming back", () => {
  test("shows fresh pages without a request, until they are evicted", async () => {
    const { client, loaded, watch, sent } = start({ gcTime: 5000 }, 60_000);
    (await loaded()).leave();
    await elapse(4000);
    const back = watch();
    expect(back.getSnapshot()).toMatchObject({ data: [1, 2, 3, 4, 5, 6], fetching: false });
    expect(sent).toHaveLength(0);
    back.leave();
    await elapse(6000);
    expect([...client.host.store.entries()]).toEqual([]);
    expect(watch().shown).toEqual([undefined]);
  });

  test("stops before a page that was evicted", async () => {
    const { loaded, watch } = start({ maxEntries: 2 }, 60_000);
    (await loaded()).leave();
    await elapse();
    expect(watch().shown).toEqual(["1234"]);
  });

  test.each(["reset", "scope"])("shows nothing of the last user after a %s", async (change) => {
    let user = "ann";
    const { client, loaded } = start({ scope: () => user });
    const list = await loaded();
    if (change === "reset") client.reset();
    else user = "bob";
    expect(list.getSnapshot()).toMatchObject({ data: undefined, loading: true });
    await elapse(100);
    expect(list.getSnapshot().data).toEqual([1, 2]);
  });
});

describe("bad input", () => {
  test.each([
    [{ next: undefined }, "next must be a function"],
    [{ items: "items" }, "items must be a function"],
    [{ maxPages: 0 }, "maxPages must be a number of at least 1"],
  ])("%o is refused", (options, message) => {
    expect(() => start().watch(options)).toThrow(message);
  });

  const fail = () => {
    throw new Error("no such field");
  };

  test.each([
    [{ next: fail }, "no such field"],
    [{ items: fail }, "no such field"],
    [{ items: () => 3 }, "what items returns must be a list"],
    [{ next: () => ({ page: 2 }) }, "what next returns must be an object of params"],
  ])("%o becomes the error and leaves the store whole", async (options, message) => {
    const { client, watch } = start();
    const list = watch(options);
    await elapse(100);
    expect(list.getSnapshot()).toBe(list.getSnapshot());
    expect(list.getSnapshot()).toMatchObject({ error: { kind: "plugin" }, canFetchNext: false });
    expect(list.getSnapshot().error?.message).toContain(message);
    expect((client.peek(first) as FeedPage).items).toEqual([1, 2]);
  });

  test("a cursor that repeats is an error, and adds no page", async () => {
    const { loaded } = start();
    const list = await loaded({ next: () => ({ query: { after: 2 } }) });
    expect(list.getSnapshot().data).toEqual([1, 2, 3, 4]);
    expect(list.getSnapshot().error?.message).toContain("the cursor repeats");
  });
});
