import { observePages, observeRead, observeReads, observeWrite } from "headgate";
import { memoryBackend } from "headgate/backends";
import {
  optimisticPlugin,
  persistPlugin,
  pollingPlugin,
  recommendedPlugins,
  syncPlugin,
  validatePlugin,
} from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { elapse, json, setUp } from "../support/api";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** Each response says what was asked for, and how many requests came before it. */
const answer = ({ path }, index) => ({ path, index });

function shop(more = [], options = {}) {
  const { client, sent } = setUp([...recommendedPlugins(), ...more], { answer, ...options });
  const order = (id, defined = {}) =>
    client.define((api) => api("orders/:id").GET({ params: { id } }), defined);
  const list = (status, defined = {}) =>
    client.define((api) => api("orders").GET({ query: { status } }), defined);
  return { client, sent, order, list };
}

function mount(client, selector, options?) {
  const observer = observeRead(client, selector, options);
  return Object.assign(observer, { unmount: observer.subscribe(() => {}) });
}

describe("define", () => {
  test("carries its options to every place of use, where others win", async () => {
    const { client, sent, order } = shop();
    const seven = order(7, { staleTime: 60_000 });
    await client.prefetch(seven);
    await elapse(50_000);
    mount(client, seven);
    await client.read(seven);
    expect(sent).toHaveLength(1);
    await client.read(seven, { staleTime: 0 });
    expect(sent).toHaveLength(2);
  });

  test("select reaches only hooks, and edits take the stored body", async () => {
    const { client, order } = shop([optimisticPlugin()]);
    const path = order(7, { select: (data) => data.path });
    const reader = mount(client, path);
    expect((await client.read(path)).data).toEqual({ path: "orders/7", index: 0 });
    await elapse();
    expect(reader.getSnapshot().data).toBe("orders/7");
    expect(mount(client, path, { select: (data) => data.index }).getSnapshot().data).toBe(0);

    client.setData(path, (data) => ({ ...data, path: "set" }));
    expect(client.peek(path)).toMatchObject({ path: "set" });
    void client.api("orders").POST({
      optimistic: (cache) => cache.update(path, (data) => ({ ...data, path: `${data.path}!` })),
    });
    expect(reader.getSnapshot().data).toBe("set!");
  });

  test("a disabled definition keeps its options, and enabled stops only hooks", async () => {
    const { client, sent, order } = shop();
    const none = client.define(() => undefined, { initialData: [1], select: (all) => all.length });
    expect(mount(client, none).getSnapshot()).toMatchObject({ data: 1, fetching: false });
    expect((await client.read(none)).error?.kind).toBe("invalid-input");
    mount(client, order(7, { enabled: false }));
    await elapse();
    expect(sent).toHaveLength(0);
    expect((await client.read(order(7, { enabled: false }))).ok).toBe(true);
  });

  test("works on a fork, in a list, inside a selector, and inside another definition", async () => {
    const { client, sent, order } = shop([pollingPlugin()]);
    const fork = client.fork({ baseUrl: "https://other.example/api" });
    await fork.read(order(1));
    expect(sent[0].url).toBe("https://other.example/api/orders/1");
    expect(client.peek(order(1))).toBeUndefined();

    const reads = observeReads(client, () => [2, 3].map((id) => order(id, { select: () => id })));
    reads.subscribe(() => {});
    const nested = client.define(order(4, { pollingInterval: 100 }), { select: () => "outer" });
    const reader = mount(client, () => nested);
    await elapse(100);
    expect(reads.getSnapshot().map(({ data }) => data)).toEqual([2, 3]);
    expect(reader.getSnapshot().data).toBe("outer");
    expect(sent.filter(({ path }) => path === "orders/4")).toHaveLength(2);
  });

  test("an option that is undefined at the place of use leaves the definition's", async () => {
    const { client, sent, order } = shop([validatePlugin()]);
    const passedOn = { schema: undefined, enabled: undefined };
    mount(client, order(7, { enabled: false }), passedOn);
    expect(sent).toEqual([]);
    const { error } = await client.read(order(7, { schema: z.string() }), passedOn);
    expect(error?.kind).toBe("invalid-response");
  });

  test("refuses what is no selector", () => {
    expect(() => shop().client.define("orders")).toThrow("define must be a selector");
  });

  test.each(["define", "read"])("a plugin's own %s method wins", (name) => {
    const plugin = { name: "own", setup: () => ({ methods: { [name]: () => "own" } }) };
    expect(setUp([plugin]).client.fork()[name]()).toBe("own");
  });
});

describe("invalidate with a selector", () => {
  test("reaches that key, and not the others of its path", async () => {
    const { client, sent, list } = shop();
    const open = mount(client, list("open", { tags: "none" }));
    const closed = mount(client, list("closed"));
    await elapse();
    await client.invalidate(list("open"));
    expect(sent.map(({ path }) => path).slice(2)).toEqual(["orders?status=open"]);
    expect(open.getSnapshot()).toMatchObject({ data: { index: 2 }, stale: false });
    expect(closed.getSnapshot()).toMatchObject({ data: { index: 1 }, stale: false });
  });

  test.each([{}, { scope: 'a "b" GET c' }, { headers: () => ({ authorization: token }) }])(
    "finds the key whoever owns it: %o",
    async (options) => {
      const { client, sent, order } = shop([], options);
      await client.read(order(1));
      token += "!";
      const seven = order(7, { staleTime: Infinity });
      await client.read(seven);
      await client.invalidate([order(8), seven, "users", () => undefined]);
      await client.read(seven);
      expect(sent).toHaveLength(3);
    },
  );
  let token = "ann";

  test("no later call joins a request from before it", async () => {
    const { client, sent, order } = shop([], { answer: undefined });
    const early = client.read(order(7));
    void client.invalidate(order(7));
    const late = client.read(order(7));
    sent[0].reply("old");
    sent[1].reply("new");
    expect([(await early).stale, (await late).data]).toEqual([true, "new"]);
  });

  test("reaches a persisted copy that is not in memory, and only that one", async () => {
    const backend = memoryBackend();
    const start = () => shop([persistPlugin({ backend })]);
    const first = start();
    const fresh = { staleTime: Infinity };
    await first.client.read(first.list("open"));
    await first.client.read(first.list("closed"));
    await first.client.dispose();
    const second = start();
    await second.client.invalidate(second.list("open"));
    await second.client.dispose();

    const third = start();
    await third.client.read(third.list("open", fresh));
    await third.client.read(third.list("closed", fresh));
    expect(third.sent.map(({ path }) => path)).toEqual(["orders?status=open"]);
  });

  test("reaches that key in another tab", async () => {
    const backend = memoryBackend();
    const [here, there] = [1, 2].map(() => shop([syncPlugin({ backend })]));
    mount(there.client, there.list("open"));
    mount(there.client, there.list("closed"));
    await elapse(100);
    await here.client.invalidate(here.list("open"));
    await elapse(100);
    expect(there.sent.map(({ path }) => path).slice(2)).toEqual(["orders?status=open"]);
  });

  test("tells other tabs no secret, and reaches a call that has credentials of its own", async () => {
    const backend = memoryBackend();
    const published = vi.spyOn(backend.channel, "publish");
    const [here, there] = [1, 2].map(() => shop([syncPlugin({ backend })], { scope: "ann" }));
    const me = (api) => api("me").GET({ query: { pin: "SECRET" }, headers: { "x-api-key": "k" } });
    mount(there.client, me);
    await elapse(100);
    await here.client.invalidate(me);
    await elapse(100);
    expect(there.sent).toHaveLength(2);
    const messages = published.mock.calls.map(([, text]) => JSON.parse(text).value.patterns);
    expect(messages).toEqual([[expect.stringMatching(/^key: [\da-f]+$/)]]);
  });

  test("refetches a paged list by its first page", async () => {
    const { client, list } = shop();
    const pages = observePages(client, list("open"), { next: () => undefined });
    pages.subscribe(() => {});
    await elapse();
    await client.invalidate(list("open"));
    expect(pages.getSnapshot().pages).toMatchObject([{ index: 1 }]);
  });

  test("throws for a call that cannot be built", () => {
    const { client, order } = shop();
    expect(() => client.invalidate(order(undefined))).toThrow('param "id"');
  });
});

describe("client.read", () => {
  test.each([{}, { gcTime: 0 }])("its first readers do not fetch again: %o", async (options) => {
    const { client, sent, order } = shop([], options);
    await client.read(order(7));
    await elapse(300);
    const reader = observeRead(client, order(7));
    expect(reader.getSnapshot()).toMatchObject({ fetching: false, stale: false });
    const stops = [reader.subscribe(() => {}), mount(client, order(7)).unmount];
    await elapse();
    expect(sent).toHaveLength(1);

    stops.forEach((stop) => stop());
    await elapse();
    mount(client, order(7));
    expect(sent).toHaveLength(2);
  });

  test("nor does one that comes after the last page's reader has left", async () => {
    const { client, sent, order } = shop();
    const last = mount(client, order(7));
    await elapse();
    await client.read(order(7));
    last.unmount();
    await elapse(10);
    mount(client, order(7));
    expect(sent).toHaveLength(2);
  });

  test("a reader hears how the refresh behind a second read ends", async () => {
    const { client, sent, order } = shop([], {
      answer: (_, index) => json(1, { status: index ? 404 : 200 }),
    });
    await client.read(order(7));
    const second = client.read(order(7), { allowStale: true });
    const reader = mount(client, order(7));
    expect([(await second).stale, reader.getSnapshot().stale]).toEqual([true, true]);
    await elapse();
    expect([reader.getSnapshot().status, sent.length]).toEqual([404, 2]);
  });

  test("nor does a paged list", async () => {
    const { client, sent, list } = shop();
    await client.read(list("open"));
    observePages(client, list("open"), { next: () => undefined }).subscribe(() => {});
    await elapse();
    expect(sent).toHaveLength(1);
  });

  test("a late reader fetches, and so does one after an invalidation, and a second read", async () => {
    const { client, sent, order } = shop();
    await client.read(order(1));
    await elapse(5000);
    mount(client, order(1));
    await client.read(order(2));
    await client.invalidate("orders/2");
    mount(client, order(2));
    await client.read(order(3));
    await client.read(order(3));
    expect(sent).toHaveLength(6);
  });

  test("with allowStale, stored data answers at once and is refreshed behind", async () => {
    const { client, sent, order } = shop([], { answer: undefined });
    const first = client.read(order(7), { allowStale: true });
    sent[0].reply("old");
    expect(await first).toMatchObject({ data: "old", stale: false, source: "network" });
    await client.invalidate("orders/7");

    const second = await client.read(order(7), { allowStale: true });
    expect(second).toMatchObject({ data: "old", stale: true, source: "cache" });
    const reader = mount(client, order(7));
    expect(reader.getSnapshot()).toMatchObject({ data: "old", stale: true, fetching: true });
    sent[1].reply("new");
    await elapse();
    expect(reader.getSnapshot()).toMatchObject({ data: "new", stale: false });
    expect(sent).toHaveLength(2);
  });

  test("allowStale leaves fresh data fresh, obeys force, and validates", async () => {
    const { client, order } = shop([validatePlugin()]);
    await client.read(order(7));
    const read = (options) => client.read(order(7), { allowStale: true, ...options });
    expect(await read({ staleTime: 1000 })).toMatchObject({ stale: false, source: "cache" });
    expect(await read({ force: true })).toMatchObject({ stale: false, data: { index: 1 } });
    const schema = z.object({ index: z.number() }).transform(({ index }) => `#${index}`);
    expect(await read({ schema })).toMatchObject({ stale: true, data: "#1" });
    expect((await read({ schema: z.string() })).error?.kind).toBe("invalid-response");
  });

  test("allowStale never answers with the last user's data, though credentials are slow", async () => {
    let user = "ann";
    const { client, order } = shop([], {
      headers: async () => ({ authorization: user }),
      answer: ({ headers }) => headers.get("authorization"),
    });
    await client.read(order(7));
    user = "bob";
    expect((await client.read(order(7), { allowStale: true })).data).toBe("bob");
  });

  test("is aborted if the user changes while it is on the wire", async () => {
    const { client, sent, order } = shop([], { answer: undefined, scope: "ann" });
    const loading = client.read(order(7));
    client.setScope("bob");
    sent[0].reply("ann's");
    expect(await loading).toMatchObject({ ok: false, error: { kind: "aborted" } });
  });

  test("allowStale answers with a persisted copy while the server does not", async () => {
    const backend = memoryBackend();
    const first = shop([persistPlugin({ backend })]);
    await first.client.read(first.order(7));
    await first.client.dispose();
    const { client, order } = shop([persistPlugin({ backend })], { answer: undefined });
    const result = await client.read(order(7), { allowStale: true });
    expect(result).toMatchObject({ stale: true, data: { path: "orders/7" } });
  });
});

describe("awaitRefetch", () => {
  async function saving(options = {}) {
    const { client, sent, list } = shop([optimisticPlugin()], { answer: undefined });
    const reader = mount(client, list("open"));
    sent[0].reply(["a"]);
    await elapse();
    const write = observeWrite(client, (api) => api("orders").POST, { awaitRefetch: true });
    const done = vi.fn();
    const optimistic = (cache) => cache.update(list("open"), (all) => [...all, "b?"]);
    void write.trigger({ optimistic, ...options }).then(done);
    return { client, sent, reader, write, done };
  }

  test("the write resolves, and stops loading, once the refetch has landed", async () => {
    const { sent, reader, write, done } = await saving();
    sent[1].reply("saved");
    await elapse(1000);
    expect([write.getSnapshot().loading, done.mock.calls]).toEqual([true, []]);
    expect(reader.getSnapshot().data).toEqual(["a", "b?"]);
    sent[2].reply(["a", "b"]);
    await elapse();
    expect(write.getSnapshot()).toMatchObject({ loading: false, data: "saved" });
    expect(reader.getSnapshot().data).toEqual(["a", "b"]);
  });

  test.each([
    ["a refetch that fails", ({ sent }) => sent[2].reply(null, { status: 404 })],
    ["an abort", ({ write }) => write.abort()],
    ["its deadline", () => elapse(500)],
    ["a reset", ({ client }) => client.reset({ refetch: false })],
    ["dispose", ({ client }) => client.dispose()],
  ])("%s ends the wait, and the write has still succeeded", async (_, interrupt) => {
    const context = await saving({ deadline: 500 });
    context.sent[1].reply("saved");
    await elapse();
    await interrupt(context);
    await elapse();
    expect(context.done).toHaveBeenCalledWith(expect.objectContaining({ ok: true, data: "saved" }));
  });

  test("a failed write's edit leaves at once", async () => {
    const { sent, reader, done } = await saving();
    sent[1].reply(null, { status: 500 });
    await elapse();
    expect([reader.getSnapshot().data, done.mock.calls]).toEqual([["a"], []]);
    sent[2].reply(["a"]);
    await elapse();
    expect(done).toHaveBeenCalledWith(expect.objectContaining({ status: 500 }));
  });

  test("with nothing observed there is nothing to wait for", async () => {
    const { client } = shop();
    expect((await client.api("orders").POST({ awaitRefetch: true })).ok).toBe(true);
  });
});

test("recommendedPlugins cache, share, invalidate, prefetch and retry", async () => {
  const { client, sent } = setUp(recommendedPlugins({ staleTime: 1000 }), {
    answer: (_, index) => json(index, { status: index ? 200 : 503 }),
  });
  const read = () => client.api("orders").GET();
  const both = Promise.all([read(), read(), client.prefetch((api) => api("orders").GET())]);
  await elapse(500);
  expect((await both).map(({ data }) => data)).toEqual([1, 1, 1]);
  expect((await read()).data).toBe(1);
  await client.api("orders").POST();
  expect((await read()).data).toBe(3);
  expect(sent).toHaveLength(4);
  expect(() => recommendedPlugins({ staleTime: -1 })).toThrow("staleTime");
  expect(() => setUp([recommendedPlugins()])).toThrow("must be spread");
});
