import { cachePlugin, invalidationPlugin } from "headgate/plugins";
import { beforeEach, expect, test, vi } from "vitest";
import { byCursor, createFeed } from "../support/feed";
import { elapse, json, mount, setUp } from "./harness";

beforeEach(() => void vi.useFakeTimers());

async function start(pages: number, strict = false) {
  const feed = createFeed();
  const { client, sent } = setUp([cachePlugin(), invalidationPlugin()]);
  const open = () =>
    mount("Pages", client, (api, { text }) => api("feed").GET({ query: { text } }), {
      props: { text: undefined as string | undefined },
      // New functions on each render, as an app writes them.
      options: () => ({
        next: (page: { data: unknown }) => byCursor.next(page),
        items: (data: unknown) => [...byCursor.items(data)],
      }),
      strict,
    });
  async function answer() {
    sent.at(-1)!.reply(feed.read(sent.at(-1)!));
    await elapse();
  }
  const view = await open();
  for (let page = 1; page <= pages; page++) {
    if (page > 1) void view.actions.fetchNext();
    await answer();
  }
  const paths = () => sent.slice(pages).map(({ path }) => path);
  return { client, feed, sent, view, open, answer, paths };
}

test.each([false, true])("loads page by page (strict: %s)", async (strict) => {
  const { view, sent } = await start(4, strict);
  expect(view.frames[0]).toMatchObject({ loading: true, data: undefined, pages: [] });
  expect(view.state).toMatchObject({ data: [1, 2, 3, 4, 5, 6, 7, 8], canFetchNext: false });
  expect(sent).toHaveLength(4);
});

test("three invalidated pages refetch in order with fresh cursors; the old ones show until then", async () => {
  const { client, feed, view, answer, paths } = await start(3);
  const before = view.frames.length;
  feed.items.unshift(0);
  void client.invalidate("feed");
  await elapse();
  for (const count of [1, 2, 3]) {
    expect(paths()).toHaveLength(count);
    expect(view.state).toMatchObject({ data: [1, 2, 3, 4, 5, 6], fetching: true, loading: false });
    await answer();
  }
  expect(paths()).toEqual(["feed", "feed?after=1", "feed?after=3"]);
  const shown = new Set(view.frames.slice(before).map(({ data }) => data.join("")));
  expect([...shown]).toEqual(["123456", "012345"]);
});

test("fetchNext called twice makes one request", async () => {
  const { view, answer, paths } = await start(1);
  void view.actions.fetchNext();
  void view.actions.fetchNext();
  await answer();
  expect(paths()).toEqual(["feed?after=2"]);
});

test("fetchNext during a refetch makes one request, after it", async () => {
  const { client, feed, view, answer, paths } = await start(1);
  feed.items.unshift(0);
  void client.invalidate("feed");
  await elapse();
  void view.actions.fetchNext();
  void view.actions.fetchNext();
  await elapse();
  expect(view.state.fetchingNext).toBe(true);
  expect(paths()).toEqual(["feed"]);
  await answer();
  await answer();
  expect(paths()).toEqual(["feed", "feed?after=1"]);
  expect(view.state).toMatchObject({ data: [0, 1, 2, 3], fetching: false });
});

test("when the next page answers 500, pages stay and fetchNext tries it again", async () => {
  const { view, sent, answer, paths } = await start(1);
  void view.actions.fetchNext();
  sent[1]!.reply(json({}, { status: 500 }));
  await elapse();
  expect(view.state).toMatchObject({ data: [1, 2], error: { status: 500 }, canFetchNext: true });
  void view.actions.fetchNext();
  await answer();
  expect(paths()).toEqual(["feed?after=2", "feed?after=2"]);
  expect(view.state).toMatchObject({ data: [1, 2, 3, 4], error: undefined });
});

test("coming back shows the loaded pages in the first frame", async () => {
  const { view, open } = await start(3);
  await view.unmount();
  expect((await open()).frames[0]).toMatchObject({ data: [1, 2, 3, 4, 5, 6], loading: false });
});

test("another key never shows this list's pages, and the way back does", async () => {
  const { view } = await start(2);
  const before = view.frames.length;
  await view.setProps({ text: "tea" });
  expect(view.frames[before]).toMatchObject({ data: undefined, loading: true });
  await view.setProps({ text: undefined });
  expect(view.state.data).toEqual([1, 2, 3, 4]);
});

test("unmounting aborts the page in flight, and nothing follows", async () => {
  const { client, view, sent } = await start(1);
  void view.actions.fetchNext();
  await view.unmount();
  await client.invalidate("*");
  expect(sent.map(({ signal }) => signal.aborted)).toEqual([false, true]);
});
