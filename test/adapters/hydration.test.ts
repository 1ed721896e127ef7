import { dehydrate, hydrate } from "headgate";
import { cachePlugin, invalidationPlugin } from "headgate/plugins";
import { beforeEach, expect, test, vi } from "vitest";
import { elapse, mount, setUp } from "./harness";

const orders = (api) => api("orders").GET();

function start() {
  const { client, sent } = setUp([cachePlugin(), invalidationPlugin()], {
    answer: () => "fetched",
  });
  const fork = client.fork();
  fork.setData(orders, "rendered");
  return { client, sent, state: dehydrate(fork) };
}

beforeEach(() => void vi.useFakeTimers());

test.each([false, true])(
  "first readers do not fetch, later ones do (strict: %s)",
  async (strict) => {
    const { client, sent, state } = start();
    hydrate(client, state);
    const first = await mount("Read", client, orders, { strict, copies: 2 });
    for (const frame of first.frames)
      expect(frame).toMatchObject({ data: "rendered", fetching: false });
    await elapse(5000);
    expect(sent).toEqual([]);
    expect(first.state.stale).toBe(false);
    await mount("Read", client, orders);
    expect([first.state.data, sent.length]).toEqual(["fetched", 1]);
  },
);

test("a reader that comes back fetches", async () => {
  const { client, sent, state } = start();
  hydrate(client, state);
  await (await mount("Read", client, orders)).unmount();
  await mount("Read", client, orders);
  expect(sent).toHaveLength(1);
});

test("an invalidation reaches hydrated data at once", async () => {
  const { client, state } = start();
  hydrate(client, state);
  const view = await mount("Read", client, orders);
  void client.invalidate("orders");
  await elapse();
  expect(view.state.data).toBe("fetched");
});

test("a list's hydrated pages all show at once, and only the next one is fetched", async () => {
  const { client, sent } = start();
  const fork = client.fork();
  const pageOf = (page) => (api) => api("orders").GET({ query: { page } });
  for (const page of [1, 2]) fork.setData(pageOf(page), [`rendered ${page}`]);
  hydrate(client, dehydrate(fork));
  const next = ({ input }) => ({ query: { page: input.query.page + 1 } });
  const list = await mount("Pages", client, pageOf(1), { options: { next } });
  expect(list.frames).toMatchObject([{ data: ["rendered 1", "rendered 2"], fetching: false }]);
  void list.actions.fetchNext();
  await elapse(5000);
  expect(sent.map(({ path }) => path)).toEqual(["orders?page=3"]);
});
