import { observePages, type Plugin } from "headgate";
import { invalidationPlugin, optimisticPlugin } from "headgate/plugins";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { runInChild } from "../faults/child.mjs";
import { elapse, setUp } from "../support/api";
import { expectLinear } from "./support";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const firstPage = (api) => api("orders").GET();
const next = ({ data }) => ({ query: { page: data.page + 1 } });

/** A list of `size` pages. `seen.views` counts how often a plugin is asked to show a page. */
async function loadPages(size: number) {
  const server = { version: 1, onRequest: undefined as ((page: number) => void) | undefined };
  const seen = { views: 0, versions: [] as string[] };
  const counter: Plugin = {
    name: "counter",
    setup: () => ({ view: (stored) => (seen.views++, stored) }),
  };
  const { client, sent } = setUp([invalidationPlugin(), optimisticPlugin(), counter], {
    answer({ url }) {
      const page = Number(url.split("page=")[1] ?? 0);
      const { version } = server;
      server.onRequest?.(page);
      return { page, version };
    },
  });
  function mount() {
    const list = observePages(client, firstPage, { next });
    list.subscribe(() => {
      const pages = list.getSnapshot().pages as { version: number }[];
      const versions = [...new Set(pages.map(({ version }) => version))].join();
      if (versions !== seen.versions.at(-1)) seen.versions.push(versions);
    });
    return list;
  }
  const list = mount();
  await elapse();
  for (let count = 1; count < size; count++) await list.fetchNext();
  seen.views = 0;
  seen.versions = ["1"];
  sent.length = 0;
  return { client, sent, server, seen };
}

test("refetching costs what the number of pages does", () =>
  expectLinear(33, async (size) => {
    const { client, sent, server, seen } = await loadPages(size);
    server.version = 2;
    await client.invalidate("orders");
    expect(seen.versions).toEqual(["1", "2"]);
    expect(sent).toHaveLength(size);
    return seen.views;
  }));

test("so does an optimistic edit of every page, which shows in the same tick", () =>
  expectLinear(33, async (size) => {
    const { client, seen } = await loadPages(size);
    const optimistic = (cache) => cache.updateAll("orders", (page) => ({ ...page, version: 2 }));
    void client.api("orders").POST({ optimistic, invalidate: false });
    await elapse();
    expect(seen.versions).toEqual(["1", "2"]);
    return seen.views;
  }));

test.each([40, 67])(
  "a long refetch starts over if only its first page is invalidated, at page %i",
  async (at) => {
    const { client, server, seen } = await loadPages(69);
    server.onRequest = (page) => {
      if (page !== at || server.version > 1) return;
      server.version = 2;
      client.host.store.expire(client.host.store.get(client.host.build(firstPage).key)!);
    };
    await client.invalidate("orders");
    expect(seen.versions).toEqual(["1", "2"]);
  },
);

test("a long list that is cleared during a refetch is empty at once", async () => {
  const { client, server, seen } = await loadPages(70);
  let shown: string | undefined;
  server.onRequest = (page) => {
    if (page !== 50) return;
    void client.invalidate("orders");
    client.host.store.clear();
    shown = seen.versions.at(-1);
  };
  await client.invalidate("orders");
  expect(shown).toBe("");
});

test("iteratePages holds no earlier page", { timeout: 180_000 }, async () => {
  vi.useRealTimers();
  const settings = { input: 20, timeout: 160_000 };
  expect(await runInChild("../growth/in-child.ts", "countKeptPages", settings)).toBe(0);
});
