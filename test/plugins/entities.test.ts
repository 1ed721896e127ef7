import { AsyncLocalStorage } from "node:async_hooks";
import { dehydrate, hydrate, observePages } from "headgate";
import { memoryBackend } from "headgate/backends";
import {
  cachePlugin,
  entitiesPlugin,
  httpCachePlugin,
  invalidationPlugin,
  optimisticPlugin,
  outboxPlugin,
  persistPlugin,
  syncPlugin,
  validatePlugin,
} from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { elapse, json, setUp } from "../support/api";
import { get, mount } from "../support/observe";

beforeEach(() => vi.useFakeTimers());
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

const CONFIG = {
  order: {
    routes: {
      "GET orders": "items.*",
      "GET orders/:id": "",
      "PATCH orders/:id": "",
      "DELETE orders/:id": "",
      "GET me": "orders.*",
    },
  },
  user: {
    id: (user) => user.login,
    routes: {
      "GET me": "",
      "GET orders": "items.*.owner",
      "GET orders/:id": ["owner", "watchers.*"],
      "DELETE orders/:id": "owner",
    },
  },
};

const list = (page = 1) => get("orders", { query: { page } });
const detail = (id: unknown) => get("orders/:id", { params: { id } });

function createShop(plugins: unknown[] = [], options = {}) {
  const { client, sent } = setUp([entitiesPlugin(CONFIG), ...(plugins as never[])], options);
  /** Answers the latest request. */
  async function reply(data: unknown, init?: ResponseInit) {
    await elapse();
    sent.at(-1)!.reply(data, init);
    await elapse();
  }
  return {
    client,
    sent,
    reply,
    async show(selector, data: unknown, options = {}) {
      const reader = mount(client, selector, options);
      await reply(data);
      return reader;
    },
    patch: (id, options = {}) => client.api("orders/:id").PATCH({ params: { id }, ...options }),
  };
}

const open = (id: unknown) => ({ id, status: "open" });
const statusesOf = ({ frames }) =>
  frames
    .flatMap(({ data }) =>
      data ? (data.items ?? [data].flat()).map((order) => order.status).join() : [],
    )
    .filter((text, index, all) => text !== all[index - 1]);

describe("a write's response", () => {
  it("reaches 50 lists before any refetch, and keeps the other rows", async () => {
    const { show, patch, sent } = createShop([invalidationPlugin()]);
    const readers = [];
    for (let page = 0; page < 50; page++) {
      readers.push(await show(list(page), { items: [open(100 + page), open(7)] }));
    }
    const before = readers.map(({ state }) => state.data.items[0]);
    const write = patch(7);
    sent.at(-1)!.reply({ id: 7, status: "shipped" });
    await write;
    for (const [index, { frames }] of readers.entries()) {
      expect(frames.at(-1).data.items[1]).toEqual({ id: 7, status: "shipped" });
      expect(frames.at(-1).data.items[0]).toBe(before[index]);
    }
  });

  it("changes neither freshness nor an entry without that entity", async () => {
    const { client, show, patch, reply, sent } = createShop([cachePlugin({ staleTime: 1000 })]);
    const [first, other] = [
      await show(list(), { items: [open(7)] }),
      await show(detail(8), open(8)),
    ];
    const [{ updatedAt }, frames] = [first.state, other.frames.length];
    await elapse(900);
    void patch(7);
    await reply({ id: 7, status: "shipped" });
    expect(first.state).toMatchObject({ updatedAt, stale: false });
    expect(other.frames).toHaveLength(frames);
    expect(await client.read(list())).toMatchObject({ source: "cache", data: first.state.data });
    await elapse(200);
    void client.api("orders").GET({ query: { page: 1 } });
    expect(sent).toHaveLength(4);
  });

  it("is not applied if the write, or its schema, fails", async () => {
    const { show, patch, reply } = createShop([validatePlugin()]);
    const reader = await show(detail(7), open(7));
    const schemaOf = (validate) => ({ "~standard": { version: 1, vendor: "test", validate } });
    void patch(7);
    await reply({ id: 7, status: "error" }, { status: 409 });
    void patch(7, { schema: schemaOf(() => ({ issues: [{ message: "no" }] })) });
    await reply({ id: 7, status: "invalid" });
    void patch(7, { schema: schemaOf(() => ({ value: { id: 7, status: "converted" } })) });
    await reply({ id: 7, status: "shipped" });
    expect(statusesOf(reader)).toEqual(["open", "shipped"]);
  });

  it("is applied when the outbox has sent it", async () => {
    const outbox = outboxPlugin({ backend: memoryBackend(), routes: { "PATCH orders/:id": {} } });
    const { show, patch, reply } = createShop([outbox], { scope: "ann" });
    const reader = await show(detail(7), open(7));
    void patch(7);
    await reply({ id: 7, status: "shipped" });
    expect(reader.state.data.status).toBe("shipped");
  });
});

describe("copies", () => {
  it("keep their own fields, nested ones too, and their own kind of id", async () => {
    const { show } = createShop();
    const shop = { id: 1, name: "Old", city: "Oslo" };
    const full = {
      ...open(7),
      note: "a",
      shop,
      labels: { a: 1 },
      owner: { login: "ann", name: "Ann" },
    };
    const whole = await show(detail(7), full);
    const part = { id: "7", status: "shipped", shop: { id: 1, name: "New" }, labels: { b: 1 } };
    const rows = await show(list(), { items: [{ ...part, owner: { login: "ann" }, total: 5 }] });
    expect(whole.state.data).toEqual({
      ...full,
      status: "shipped",
      shop: { ...shop, name: "New" },
      labels: { b: 1 },
    });
    expect(rows.state.data.items[0]).not.toHaveProperty("note");
  });

  it("of different types never meet", async () => {
    const { client, show } = createShop();
    const reader = await show(detail(7), {
      id: 7,
      name: "Tea",
      owner: { login: "7", name: "Ann" },
    });
    client.updateEntity("user", 7, { name: "Anna" });
    expect(reader.state.data).toMatchObject({ name: "Tea", owner: { name: "Anna" } });
  });

  it("follow a field to another entity, and from then on that entity", async () => {
    const { client, show } = createShop();
    const rows = await show(list(), { items: [{ id: 7, owner: { login: "ann", name: "Ann" } }] });
    client.updateEntity("user", "bob", { name: "Robert" });
    client.updateEntity("order", 7, { owner: { login: "bob", name: "Bob" } });
    expect(rows.state.data.items[0].owner).toEqual({ login: "bob", name: "Bob" });
    client.updateEntity("user", "bob", { name: "Rob" });
    client.updateEntity("user", "ann", { name: "Anna" });
    expect(rows.state.data.items[0].owner).toEqual({ login: "bob", name: "Rob" });
  });

  it("belong to one user", async () => {
    const visitor = new AsyncLocalStorage<string>();
    const { client } = createShop([], { scope: () => visitor.getStore(), answer: () => open(7) });
    for (const name of ["ann", "bob"]) await visitor.run(name, () => client.read(detail(7)));
    visitor.run("ann", () => client.updateEntity("order", 7, { status: "shipped" }));
    const seen = ["ann", "bob"].map((name) => visitor.run(name, () => client.peek(detail(7))));
    expect(seen).toEqual([{ id: 7, status: "shipped" }, open(7)]);
  });

  it("get nothing from the write of a user who has left", async () => {
    const { client, show, patch, sent } = createShop([], { scope: "ann" });
    void patch(7);
    client.setScope("bob");
    const reader = await show(detail(7), open(7));
    sent[0]!.reply({ id: 7, status: "private" });
    await elapse();
    expect(statusesOf(reader)).toEqual(["open"]);
  });

  it("include those of functions, and those that must not be stored", async () => {
    const { client, show } = createShop();
    const viaFunction = mount(client, (api) => api.read(["orders", 7], () => open(7)));
    const unstored = await show(detail(7), open(7), { store: false });
    client.updateEntity("order", 7, { status: "shipped" });
    expect([viaFunction, unstored].map(statusesOf)).toEqual(Array(2).fill(["open", "shipped"]));
    expect(client.peek(detail(7))).toBeUndefined();
  });

  it("take what setData and updateAll change, and only that", async () => {
    const { client, show } = createShop();
    const rows = await show(list(), { items: [{ ...open(7), total: 1 }] });
    const one = mount(client, detail(7));
    client.setData(detail(7), { ...open(7), total: 2 });
    await elapse();
    expect(rows.frames.at(-1).data.items[0].total).toBe(2);
    client.updateAll("orders", ({ items }) => ({ items: [{ ...items[0], status: "shipped" }] }));
    await elapse();
    expect(one.frames.at(-1).data).toEqual({ id: 7, status: "shipped", total: 2 });
  });

  it("keep a field named __proto__ as data", async () => {
    const { client, show } = createShop();
    const reader = await show(
      detail(7),
      JSON.parse('{"id":7,"__proto__":{"a":1},"constructor":1}'),
    );
    client.updateEntity("order", 7, JSON.parse('{"__proto__":{"admin":true}}'));
    expect(JSON.stringify(reader.state.data)).toBe(
      '{"id":7,"__proto__":{"admin":true},"constructor":1}',
    );
    expect(reader.state.data.admin).toBeUndefined();
  });
});

describe("a nested value", () => {
  it.each([
    [{ count: 1, edges: [1] }, { count: 2 }, { count: 2, edges: [1] }],
    [{ a: 1 }, { a: 1, b: 2 }, { a: 1, b: 2 }],
    [{ a: 1 }, {}, {}],
    [
      { id: 5, type: "user", email: "a" },
      { id: 5, type: "org" },
      { id: 5, type: "org" },
    ],
    [
      [{ node: { id: 1, a: 1, b: 1 } }],
      [{ node: { id: 1, a: 2 } }],
      [{ node: { id: 1, a: 2, b: 1 } }],
    ],
  ])("%j takes %j", async (before, given, expected) => {
    const { show } = createShop();
    const one = await show(detail(7), { id: 7, value: before });
    await show(list(), { items: [{ id: 7, value: given }] });
    expect(one.state.data.value).toEqual(expected);
  });

  it("that names another entity is filled in from what is known of it", async () => {
    const { client, show } = createShop();
    await show(get("me"), { login: "bob", name: "Bob", email: "b", orders: [] });
    const one = await show(detail(7), { id: 7, owner: { login: "ann", name: "Ann" } });
    client.updateEntity("order", 7, { owner: { login: "bob" } });
    expect(one.state.data.owner).toEqual({ login: "bob", name: "Bob" });
  });

  it("in an optimistic edit reaches that entity's other copies", async () => {
    const { show, patch } = createShop([optimisticPlugin()]);
    const me = await show(get("me"), { login: "bob", name: "Bob", orders: [] });
    const owner = { login: "bob", name: "Rob" };
    void patch(7, { optimistic: (cache) => cache.updateEntity("order", 7, { owner }) });
    expect(me.state.data.name).toBe("Rob");
  });
});

it("a reader whose schema refuses a patched copy keeps its data, and fetches again", async () => {
  const { client, show, reply } = createShop([validatePlugin()]);
  const validate = (order) =>
    order.status === "open" || order.tracking ? { value: order } : { issues: [{ message: "no" }] };
  const one = await show(detail(7), open(7), { schema: { "~standard": { version: 1, validate } } });
  client.updateEntity("order", 7, { status: "shipped", tracking: "T" });
  await reply({ id: 7, status: "shipped", tracking: "T" });
  expect(statusesOf(one)).toEqual(["open", "shipped"]);
  expect(one.frames.filter(({ error }) => error)).toEqual([]);
});

it("a removal takes an edge with its node, and a DELETE of a part removes nothing", async () => {
  const routes = {
    "GET orders": "edges.*.node",
    "DELETE orders/:id/note": "",
    "DELETE orders/:id/labels/:label": "",
  };
  const edges = [1, 2].map((id) => ({ node: open(id) }));
  const { client } = setUp([entitiesPlugin({ order: { routes } })], {
    answer: ({ method }) => (method === "GET" ? { edges } : open(1)),
  });
  await client.read(list());
  await client.api("orders/:id/note").DELETE({ params: { id: 1 } });
  await client.api("orders/:id/labels/:label").DELETE({ params: { id: 1, label: 2 } });
  expect(client.peek(list())).toEqual({ edges });
  client.removeEntity("order", 1);
  expect(client.peek(list())).toEqual({ edges: [edges[1]] });
});

describe("older news never undoes newer", () => {
  it.each(["a write", "a push", "a later read"])(
    "a slow read gets what %s brought",
    async (way) => {
      const { client, show, patch, reply, sent } = createShop();
      const rows = mount(client, list());
      const direct = client.api("orders/:id").GET({ params: { id: "7" }, query: { v: 2 } });
      const news = { id: 7, status: "shipped" };
      if (way === "a push") client.updateEntity("order", 7, news);
      else if (way === "a write") await Promise.all([patch(7), reply(news)]);
      else await show(detail(7), news);
      sent[0]!.reply({ items: [{ ...open(7), total: 1 }] });
      sent[1]!.reply(open(7));
      expect((await direct).data).toEqual(news);
      await elapse();
      expect(statusesOf(rows)).toEqual(["shipped"]);
      expect(rows.state).toMatchObject({ stale: false, data: { items: [{ total: 1 }] } });
    },
  );

  it("a read that is sent during a write ranks before it, and one sent after it wins", async () => {
    const { client, show, patch, sent } = createShop();
    const one = await show(detail(7), open(7));
    void patch(7);
    const rows = mount(client, list());
    sent[1]!.reply({ id: 7, status: "shipped" });
    await elapse();
    sent[2]!.reply({ items: [open(7)] });
    await show(list(2), { items: [{ id: 7, status: "returned" }] });
    expect(statusesOf(one)).toEqual(["open", "shipped", "returned"]);
    expect(statusesOf(rows)).toEqual(["shipped", "returned"]);
  });

  it("each field has its own newest value", async () => {
    const { client, show, sent } = createShop();
    const one = await show(detail(7), { ...open(7), total: 1 });
    mount(client, list());
    client.updateEntity("order", 7, { status: "shipped" });
    sent.at(-1)!.reply({ items: [{ ...open(7), total: 2 }] });
    await elapse();
    expect(one.state.data).toEqual({ id: 7, status: "shipped", total: 2 });
  });

  it("however many pushes come before the first load", async () => {
    const { client, reply } = createShop();
    const rows = mount(client, list());
    for (let id = 0; id < 5000; id++) client.updateEntity("order", id, { status: "shipped" });
    await reply({ items: [open(0), open(4999)] });
    expect(statusesOf(rows)).toEqual(["shipped,shipped"]);
  });

  it("a server render that differs is corrected, and fetched again", async () => {
    const server = createShop([], { answer: () => ({ items: [open(7)] }) }).client.fork();
    await server.read(list());
    const { client, show, sent } = createShop([cachePlugin({ staleTime: 60_000 })]);
    const one = await show(detail(7), { id: 7, status: "shipped" });
    hydrate(client, dehydrate(server));
    const rows = mount(client, list());
    await elapse();
    expect([one, rows].map(statusesOf)).toEqual([["shipped"], ["shipped"]]);
    expect(sent).toHaveLength(2);
  });

  it("all copies of a forgotten entity agree, if a remembered one corrects its own", async () => {
    const owned = (id, name) => ({ ...open(id), owner: { login: "ann", name } });
    const answer = () => ({ items: [owned(7, "Ann"), owned(8, "Ann")] });
    const server = createShop([], { answer }).client.fork();
    await server.read(list());
    const { client, show } = createShop([], { gcTime: 100 });
    const one = await show(detail(7), owned(7, "Anna"));
    client.updateEntity("order", 7, { status: "shipped" });
    one.unmount();
    await elapse(10_000);
    expect(client.peek(detail(7))).toBeUndefined();
    hydrate(client, dehydrate(server));
    expect(client.peek(list()).items.map(({ owner }) => owner.name)).toEqual(["Anna", "Anna"]);
  });
});

describe("removing", () => {
  it("by a DELETE takes the entity out of lists, slow ones too, and no other", async () => {
    const { client, show, reply, sent } = createShop();
    const owner = { login: "7" };
    const one = await show(detail(7), { ...open(7), watchers: [owner] });
    const me = await show(get("me"), { login: "7", orders: [open(7), open(8)] });
    const rows = mount(client, list());
    void client.api("orders/:id").DELETE({ params: { id: "7" } });
    await reply(new Response(null, { status: 204 }));
    sent[2]!.reply({ items: [open(7), open(8)], total: 2 });
    await elapse();
    expect(rows.state.data).toEqual({ items: [open(8)], total: 2 });
    expect(me.state.data.orders).toEqual([open(8)]);
    expect(one.state.data).toEqual({ ...open(7), watchers: [owner] });
  });

  it("gives way to a later response, and to an updater that puts it back", async () => {
    const { client, show } = createShop();
    const rows = await show(list(), { items: [open(7)] });
    client.removeEntity("order", 7);
    expect(rows.state.data.items).toEqual([]);
    expect((await show(list(2), { items: [open(7)] })).state.data.items).toHaveLength(1);
    client.setData(list(), () => ({ items: [open(7)] }));
    client.updateEntity("order", 7, { status: "shipped" });
    expect(rows.state.data.items).toEqual([{ id: 7, status: "shipped" }]);
  });
});

describe("with pages", () => {
  async function showPages() {
    const shop = createShop([invalidationPlugin()]);
    const observer = observePages(shop.client, get("orders"), {
      items: (page) => page.items,
      next: ({ data }) =>
        data.items.length === 2 ? { query: { after: data.items[1].id } } : undefined,
    });
    observer.subscribe(() => {});
    await shop.reply({ items: [open(1), open(2)] });
    void observer.fetchNext();
    await shop.reply({ items: [open(3), open(4)] });
    return { ...shop, observer, rows: () => observer.getSnapshot().data };
  }

  it("a removal leaves the cursors as the server gave them", async () => {
    const { client, observer, rows, sent } = await showPages();
    client.removeEntity("order", 2);
    client.removeEntity("order", 4);
    await elapse();
    expect(rows()).toEqual([open(1), open(3)]);
    void observer.fetchNext();
    expect(sent.map(({ path }) => path)).toEqual(["orders", "orders?after=2", "orders?after=4"]);
  });

  it("a change shows at once while they are fetched again", async () => {
    const { client, rows, reply } = await showPages();
    void client.invalidate("orders");
    await reply({ items: [open(1), open(2)] });
    for (const id of [1, 3]) client.updateEntity("order", id, { status: "shipped" });
    const expected = ["shipped", "open", "shipped", "open"];
    expect(rows().map(({ status }) => status)).toEqual(expected);
    expect(rows()).toBe(rows());
    await reply({ items: [open(3), open(4)] });
    expect(rows().map(({ status }) => status)).toEqual(expected);
  });
});

describe("optimistic edits", () => {
  const ship = (cache) => cache.updateEntity("order", 7, { status: "shipping" });

  it("reach every copy, later ones too, and leave with a failure", async () => {
    const { client, show, patch, sent } = createShop([optimisticPlugin()]);
    const rows = await show(list(), { items: [open(7), open(8)] });
    const optimistic = (cache) => (ship(cache), cache.removeEntity("order", 8));
    void patch(7, { optimistic });
    const one = await show(detail(7), open(7));
    expect(client.host.store.get(client.host.build(detail(7)).key).data).toEqual(open(7));
    sent[1]!.drop();
    await elapse();
    expect(statusesOf(rows)).toEqual(["open,open", "shipping", "open,open"]);
    expect(statusesOf(one)).toEqual(["shipping", "open"]);
  });

  it("stay over news while their write runs, and under it afterwards", async () => {
    const { client, show, patch, reply } = createShop([optimisticPlugin()]);
    const one = await show(detail(7), { ...open(7), total: 1 });
    void patch(7, { optimistic: ship });
    client.updateEntity("order", 7, { status: "open", total: 2 });
    expect(one.state.data).toEqual({ id: 7, status: "shipping", total: 2 });
    await reply({ id: 7 });
    expect(one.state.data.status).toBe("shipping");
    client.updateEntity("order", 7, { status: "open" });
    void patch(7, {
      optimistic: (cache) => cache.updateAll("orders/:id", (order) => ({ ...order, status: "x" })),
    });
    await reply({ id: 7, status: "shipped" });
    expect(statusesOf(one)).toEqual(["open", "shipping", "open", "x", "shipped"]);
  });

  it("of entities need the plugin", async () => {
    const { api } = setUp([optimisticPlugin()]);
    expect((await api("a").POST({ optimistic: ship })).error.message).toMatch(
      /needs entitiesPlugin/,
    );
  });
});

describe("with storage and other tabs", () => {
  const tabOn = (backend, ...more) =>
    createShop([cachePlugin({ staleTime: 60_000 }), persistPlugin({ backend }), ...more]);

  it("a change is persisted, as fresh as the data was", async () => {
    const backend = memoryBackend();
    const first = tabOn(backend);
    await first.show(list(), { items: [open(7)] });
    first.client.updateEntity("order", 7, { status: "shipped" });
    await first.client.dispose();
    expect(await tabOn(backend).client.read(list())).toMatchObject({
      source: "cache",
      data: { items: [{ status: "shipped" }] },
    });
  });

  it("an older record is corrected, and another tab's newer one is passed on", async () => {
    const backend = memoryBackend();
    const [first, second] = [tabOn(backend, syncPlugin({ backend })), tabOn(backend)];
    await second.show(list(), { items: [open(7)] });
    await elapse(10);
    const one = await first.show(detail(7), { id: 7, status: "shipped" });
    await elapse(10);
    await second.show(list(2), { items: [{ id: 7, status: "returned" }] });
    const rows = mount(first.client, list());
    await elapse();
    mount(first.client, list(2));
    await elapse();
    expect(first.sent).toHaveLength(1);
    expect([one, rows].map(statusesOf)).toEqual(Array(2).fill(["shipped", "returned"]));
  });

  it("a patched response is not revalidated by its ETag", async () => {
    const { client, sent } = createShop([httpCachePlugin()], {
      answer: () => json(open(7), { headers: { etag: '"1"' } }),
    });
    await client.api("orders/:id").GET({ params: { id: 7 } });
    client.updateEntity("order", 7, { status: "shipped" });
    await client.api("orders/:id").GET({ params: { id: 7 } });
    expect(sent[1]!.headers.has("if-none-match")).toBe(false);
  });

  it("a change keeps no entry from eviction", async () => {
    const { client } = createShop([], { gcTime: 1000, answer: () => open(7) });
    await client.api("orders/:id").GET({ params: { id: 7 } });
    await elapse(900);
    client.updateEntity("order", 7, { status: "shipped" });
    expect(client.peek(detail(7)).status).toBe("shipped");
    await elapse(200);
    expect(client.peek(detail(7))).toBeUndefined();
  });
});

describe("bad input", () => {
  it.each([
    [{ items: { id: 7 } }, /"GET orders" is not a list at "items"/],
    [{ rows: [] }, /is not a list at "items"/],
    [{ items: [{ uuid: 1 }] }, /with an id of the type "order" at "items\.\*"/],
    ["text", /is not an object at ""/],
  ])("data of the shape %j is stored unchanged, with a warning", async (data, message) => {
    vi.resetModules();
    const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
    const { entitiesPlugin } = await import("headgate/plugins");
    const { Headgate } = await import("headgate");
    const client = new Headgate("/api", { fetch: async () => json(data) }).use([
      entitiesPlugin(CONFIG),
    ]);
    expect((await client.api("orders").GET()).data).toEqual(data);
    expect(String(warn.mock.calls)).toMatch(message);
  });

  it.each([
    [undefined, /argument of entitiesPlugin/],
    [{ order: {} }, /order.routes must be an object/],
    [{ order: { id: "uuid", routes: {} } }, /order.id must be a function/],
    [{ order: { routes: { orders: "" } } }, /the key of order.routes\["orders"\]/],
    [
      { order: { routes: { "GET orders": "items..*" } } },
      /order.routes\["GET orders"\] must be a dotted path/,
    ],
    [{ order: { routes: { "GET orders": true } } }, /must be a dotted path/],
    [{ order: { routes: { "DELETE orders": "" } } }, /last param names what it deletes/],
    [
      { a: { routes: { "DELETE a/:id": "" } }, b: { routes: { "DELETE a/:id": "" } } },
      /already deletes a "a"/,
    ],
  ])("the configuration %j throws at set-up", (config, message) => {
    expect(() => entitiesPlugin(config as never)).toThrow(message);
  });

  it("is refused by the methods", () => {
    const { client } = createShop();
    expect(() => client.updateEntity("orders", 7, {})).toThrow(
      /"orders" must be one of .*: order, user/,
    );
    expect(() => client.removeEntity("order", undefined)).toThrow(
      /id must be a string or a number/,
    );
    expect(() => client.updateEntity("order", 7, () => ({}))).toThrow(/must be a plain object/);
  });
});

describe("updateAll", () => {
  it("updates each stored call of a route for this user, or none if it throws", async () => {
    const { client } = setUp([], { scope: "ann", answer: ({ path }) => [path] });
    await client.read(list(1));
    client.setScope("bob");
    const readers = [list(1), list(2), get("orders/1")].map((selector) => mount(client, selector));
    await elapse();
    client.updateAll("orders", (data) => [...data, "new"]);
    const failing = (data) => (data[0].endsWith("1") ? [] : JSON.parse("{"));
    expect(() => client.updateAll("orders", failing)).toThrow(SyntaxError);
    client.updateAll("orders", () => undefined);
    expect(readers.map(({ frames }) => frames.at(-1).data.length)).toEqual([2, 2, 1]);
    client.setScope("ann");
    expect(client.peek(list(1))).toHaveLength(1);
  });

  it("gives way to a plugin's method of that name", () => {
    const own = { name: "own", setup: () => ({ methods: { updateAll: () => "own" } }) };
    expect(setUp([own as never]).client.updateAll()).toBe("own");
  });
});
