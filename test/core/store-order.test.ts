import { dehydrate, hydrate, observePages } from "headgate";
import { memoryBackend } from "headgate/backends";
import {
  cachePlugin,
  deduplicationPlugin,
  httpCachePlugin,
  invalidationPlugin,
  optimisticPlugin,
  persistPlugin,
  pollingPlugin,
  rateLimitPlugin,
  syncPlugin,
} from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { elapse, json, setUp } from "../support/api";
import { get, mount } from "../support/observe";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void (vi.useRealTimers(), vi.restoreAllMocks()));

const list = get("list");
const basics = () => [
  cachePlugin({ staleTime: 60_000 }),
  deduplicationPlugin(),
  invalidationPlugin(),
];
const delay = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** A server that reads its rows when a request arrives, and answers 60 ms later. */
function start(plugins = basics(), rows = ["1"]) {
  const network = setUp(plugins, {
    async answer({ method, body }) {
      if (method === "POST") rows.push(JSON.parse(body));
      const seen = [...rows];
      await delay(60);
      return seen;
    },
  });
  const reads = () => network.sent.filter(({ method }) => method === "GET").length;
  /** The server changes its first row, and tells the client. */
  const push = (row) => {
    rows[0] = row;
    const updater = vi.fn(([, ...rest] = []) => [row, ...rest]);
    network.client.setData(list, updater);
    return updater;
  };
  const add = (row, options = {}) => network.api("list").POST({ body: `"${row}"`, ...options });
  return { ...network, rows, reads, push, add };
}

describe("an updater", () => {
  test.each([basics, () => [invalidationPlugin()]])(
    "during a refetch loses neither the write nor its own patch (%#)",
    async (plugins) => {
      const { client, reads, push, add } = start(plugins());
      const reader = mount(client, list);
      await elapse(60);
      void add("2");
      await elapse(90);
      const updater = push("patched");
      expect(reader.state).toMatchObject({ data: ["patched"], stale: true });
      await elapse(30);
      expect(reader.state).toMatchObject({ data: ["1", "2"], stale: true, fetching: true });
      await elapse(60_000);
      expect(reader.state).toMatchObject({ data: ["patched", "2"], stale: false });
      expect([updater.mock.calls.length, reads()]).toEqual([1, 3]);
    },
  );

  test("with no reader, leaves the refetch to the next read", async () => {
    const { api, reads, push } = start();
    const first = api("list").GET();
    push("patched");
    await elapse(5000);
    expect([await first, reads()]).toMatchObject([{ data: ["1"], stale: true }, 1]);
    const second = api("list").GET();
    await elapse(60);
    expect(await second).toMatchObject({ data: ["patched"], stale: false });
  });

  test("keeps the age and the staleness of its data, and has none to keep on an empty entry", async () => {
    const { client, api } = setUp(basics(), { answer: () => "server" });
    const edit = (route) => client.setData(get(route), () => "edited");
    for (const route of ["old", "invalidated"]) await api(route).GET();
    await elapse(59_000);
    await client.invalidate("invalidated");
    ["old", "invalidated", "empty"].forEach(edit);
    expect((await api("old").GET()).data).toBe("edited");
    expect((await api("invalidated").GET()).data).toBe("server");
    expect((await api("empty").GET()).data).toBe("server");
    await elapse(1000);
    expect((await api("old").GET()).data).toBe("server");
  });

  test("every 20 ms hides no poll, and makes nothing loop", async () => {
    const { client, rows, reads, push } = start([...basics(), pollingPlugin()]);
    const reader = mount(client, list, { pollingInterval: 200 });
    for (let time = 0; time < 2600; time += 20) {
      rows[1] = time;
      push(`push ${time}`);
      await elapse(20);
      if (time > 400) expect(reader.state.data[1]).toBeGreaterThan(time - 400);
    }
    expect(reads()).toBeLessThanOrEqual(12);
  });

  test("in a steady stream costs one refetch, and one more when the stream pauses", async () => {
    const { client, reads, push } = start();
    const reader = mount(client, list);
    await elapse(60);
    void client.invalidate("list");
    for (let count = 0; count < 500; count++) {
      await elapse(20);
      push(`push ${count}`);
    }
    expect(reads()).toBe(3);
    await elapse(60_000);
    expect([reader.state, reads()]).toMatchObject([{ data: ["push 499"], stale: false }, 4]);
  });

  test("that every request sets off is refetched at ever longer gaps", async () => {
    const { client, reads, push } = start();
    client.on(({ type }) => type === "send" && void delay(10).then(() => push("again")));
    mount(client, list);
    await elapse(120_000);
    expect(reads()).toBe(8);
    await client.dispose();
    expect(vi.getTimerCount()).toBe(0);
  });

  test("during the refetch of a page is kept too", async () => {
    const { client, push, add } = start();
    const pages = observePages(client, list, { next: () => undefined });
    pages.subscribe(() => {});
    await elapse(60);
    void add("2");
    await elapse(90);
    push("patched");
    expect(pages.getSnapshot().data).toEqual(["patched"]);
    await elapse(5000);
    expect(pages.getSnapshot().data).toEqual(["patched", "2"]);
  });

  test("is not undone by the answer of another tab's earlier request", async () => {
    const backend = memoryBackend();
    const rows = ["1"];
    const [leader, follower] = [0, 1].map(() =>
      start([...basics(), syncPlugin({ backend })], rows),
    );
    follower.client.setData(list, ["1"]);
    await follower.client.invalidate("list");
    await elapse(5000);
    void leader.api("list").GET();
    await elapse(10);
    const reader = mount(follower.client, list);
    await elapse(10);
    follower.push("patched");
    await elapse(5000);
    expect(reader.state).toMatchObject({ data: ["patched"], stale: false });
  });

  test("is not undone by a stored record, and is stale after a reload", async () => {
    const backend = memoryBackend();
    const open = () => start([...basics(), persistPlugin({ backend })]);
    const first = open();
    mount(first.client, list);
    await elapse(100);
    first.push("patched");
    await elapse(100);
    expect((await first.api("list").GET()).data).toEqual(["patched"]);
    const reader = mount(open().client, list);
    await elapse();
    expect(reader.state).toMatchObject({ data: ["patched"], stale: true, fetching: true });
  });

  test("beside an optimistic write shows both, once each", async () => {
    const { client, rows, add } = start([...basics(), optimisticPlugin()]);
    const reader = mount(client, list);
    const append = (row) => {
      rows.push(row);
      client.setData(list, (data) => [...data, row]);
    };
    await elapse(60);
    const optimistic = (cache) => cache.update(list, (data) => [...data, "mine"]);
    void add("mine", { optimistic, invalidate: "none" });
    await elapse(30);
    append("pushed");
    expect(reader.state.data).toEqual(["1", "pushed", "mine"]);
    await elapse(1000);
    expect(reader.state).toMatchObject({ data: ["1", "pushed", "mine"], fetching: false });
    append("later");
    expect(reader.state).toMatchObject({ stale: true, fetching: true });
    await elapse(1000);
    expect(reader.state).toMatchObject({ data: ["1", "mine", "pushed", "later"], stale: false });
  });
});

describe("an optimistic write that invalidates nothing", () => {
  const mine = {
    optimistic: (cache) => cache.update(list, (data) => [...data, "mine"]),
    invalidate: "none",
  };
  const plugins = () => [...basics(), optimisticPlugin()];

  test("does not hold back for ever what was read and pushed during it", async () => {
    const { client, api, sent } = setUp(plugins());
    client.setData(list, ["1"]);
    const reader = mount(client, list);
    void api("list").POST(mine);
    void reader.trigger();
    sent[1].reply(["1"]);
    await elapse();
    client.setData(list, (data) => [...data, "pushed"]);
    sent[0].reply({});
    await elapse();
    sent[2].reply(["1", "pushed", "mine"]);
    await elapse();
    expect(reader.state).toMatchObject({ data: ["1", "pushed", "mine"], stale: false });
  });

  test("does not hold back for ever a read that was sent during it and lands after it", async () => {
    const { client, api, sent } = setUp(plugins());
    client.setData(list, ["1"]);
    const reader = mount(client, list);
    void api("list").POST(mine);
    void reader.trigger();
    sent[0].reply({});
    await elapse();
    sent[1].reply(["1", "other"]);
    await elapse();
    sent[2].reply(["1", "other", "mine"]);
    await elapse();
    expect(reader.state).toMatchObject({ data: ["1", "other", "mine"], stale: false });
  });

  test("is fetched when an updater removes its layer from stale data", async () => {
    const { client, push, add } = start(plugins());
    const reader = mount(client, list);
    await elapse(60);
    void add("mine", mine);
    await elapse(60);
    client.host.store.expire(client.host.store.get(client.host.build(list).key));
    push("patched");
    await elapse(1000);
    expect(reader.state.data).toEqual(["patched", "mine"]);
  });

  test("does not rest doubled on a later render", async () => {
    const { client, add } = start(plugins());
    const render = (data) => {
      const fork = setUp().client.fork();
      fork.setData(list, data);
      hydrate(client, dehydrate(fork));
    };
    render(["1"]);
    const reader = mount(client, list);
    void add("mine", mine);
    await elapse(100);
    render(["1", "mine"]);
    await elapse(1000);
    expect(reader.state).toMatchObject({ data: ["1", "mine"], stale: false });
  });
});

test("an updater makes the later record of another tab stale, and does not replace it", async () => {
  const backend = memoryBackend();
  const open = () => start([...basics(), persistPlugin({ backend })]);
  const [first, second] = [open(), open()];
  mount(first.client, list);
  await elapse(100);
  void second.api("list").GET({ force: true });
  await elapse(100);
  first.push("patched");
  await elapse(100);
  const reader = mount(open().client, list);
  await elapse();
  expect(reader.state).toMatchObject({ data: ["1"], stale: true });
});

test("sending a call reads no wall clock, since Next.js forbids that in a prerender", () => {
  const fetch = vi.fn(() => new Promise(() => {}));
  const { api } = setUp([...basics(), rateLimitPlugin()], { fetch });
  const clock = vi.spyOn(Date, "now");
  void api("list").GET();
  expect([fetch.mock.calls.length, clock.mock.calls.length]).toEqual([1, 0]);
});

test("an older no-store response does not drop newer data", async () => {
  const { client, sent } = setUp([httpCachePlugin()]);
  const reader = mount(client, list);
  client.setData(list, "newer");
  sent[0].reply(json("older", { headers: { "cache-control": "no-store" } }));
  await elapse();
  expect(reader.state.data).toBe("newer");
});

describe.each([0, 3_600_000, -3_600_000, 50])("with the server's clock off by %i ms", (skew) => {
  /** What a server writes whose read of `data` has just arrived. */
  function render(data, options = {}) {
    vi.setSystemTime(Date.now() + skew);
    const fork = setUp([], options).client.fork();
    fork.setData(list, data);
    const state = dehydrate(fork);
    vi.setSystemTime(Date.now() - skew);
    return state;
  }

  test.each([
    ["an invalidation", basics, () => {}],
    ["a trigger", () => [cachePlugin({ staleTime: 60_000 })], (reader) => void reader.trigger()],
  ])("a render from before a write never undoes the refetch by %s", async (_, plugins, refetch) => {
    const { client, add } = start(plugins());
    const reader = mount(client, list);
    await elapse(60);
    void add("2").then(() => refetch(reader));
    await elapse(200);
    const shown = reader.frames.length;
    hydrate(client, render(["1"]));
    expect(reader.state).toMatchObject({ data: ["1", "2"], stale: false });
    await elapse(5000);
    expect(reader.frames.slice(shown - 1).filter(({ data }) => data.length < 2)).toEqual([]);
  });

  test.each([
    ["newer", ["2"], ["2"]],
    ["older", ["0"], ["1"]],
  ])(
    "a render that is %s than what was fetched ends on the server's data",
    async (_, shown, real) => {
      const { client, rows } = start();
      const reader = mount(client, list);
      await elapse(1000);
      rows[0] = real[0];
      const state = render(shown);
      await elapse(100);
      hydrate(client, state);
      await elapse();
      expect(reader.state.stale || reader.state.data[0] === "1").toBe(true);
      await elapse(1000);
      expect(reader.state).toMatchObject({ data: real, stale: false });
    },
  );

  test("a render that agrees with what was fetched costs no request", async () => {
    const { client, reads } = start();
    const reader = mount(client, list);
    await elapse(1000);
    hydrate(client, render(["1"]));
    await elapse(5000);
    expect([reader.state.stale, reads()]).toEqual([false, 1]);
  });

  test.each([
    ['invalidate("*")', (client) => client.invalidate("*")],
    ["clearCache", (client) => client.clearCache()],
    ["reset", (client) => client.reset()],
  ])("state hydrated after %s is stale, and is fetched again", async (_, wipe) => {
    const state = render("old", { scope: "ann" });
    const { client } = setUp(basics(), { scope: "ann", answer: () => "new" });
    await wipe(client);
    hydrate(client, state);
    const reader = mount(client, list);
    expect(reader.state).toMatchObject({ data: "old", stale: true });
    await elapse();
    expect(reader.state).toMatchObject({ data: "new", stale: false });
  });

  test("an invalidation that does not match leaves it fresh", async () => {
    const { client, sent } = setUp(basics());
    await client.invalidate("other");
    hydrate(client, render("rendered"));
    expect(mount(client, list).state).toMatchObject({ data: "rendered", stale: false });
    await elapse(5000);
    expect(sent).toEqual([]);
  });

  test("a render never replaces what setData stored", async () => {
    const { client } = setUp(basics());
    client.setData(list, "mine");
    await elapse(100);
    hydrate(client, render("rendered"));
    expect(client.peek(list)).toBe("mine");
  });
});

test("hydrating and rendering on a server never read the wall clock", () => {
  const backend = memoryBackend();
  const plugins = [...basics(), optimisticPlugin(), persistPlugin({ backend })];
  const { client } = setUp([...plugins, syncPlugin({ backend })], { scope: "ann" });
  const source = client.fork();
  source.setData(list, "rendered");
  const state = dehydrate(source);
  const clock = vi.spyOn(Date, "now");
  const fork = client.fork();
  hydrate(fork, state);
  expect([fork.peek(list), clock.mock.calls.length]).toEqual(["rendered", 0]);
});

describe("a no-store response", () => {
  function start(plugins = []) {
    let count = 0;
    const headers = { "cache-control": "no-store" };
    return setUp([httpCachePlugin(), ...plugins], { answer: () => json([count++], { headers }) });
  }

  test("shows in every mounted reader, and in none that comes later", async () => {
    const { client } = start();
    client.setData(list, ["stored"]);
    const idle = mount(client, list, { enabled: false });
    await client.api("list").GET();
    await elapse();
    expect(idle.frames.map(({ data }) => data)).toEqual([["stored"], [0]]);
    expect([mount(client, list).state.data, client.peek(list)]).toEqual([undefined, undefined]);
  });

  test("takes optimistic edits as stored data does", async () => {
    const { client, api, sent } = start([optimisticPlugin()]);
    const reader = mount(client, list);
    const add = (updater) =>
      api("list").POST({ optimistic: (cache) => cache.update(list, updater) });
    await elapse();
    const refused = await add((data) => data.missing.field);
    expect([refused.error.kind, sent.length, reader.state.data]).toEqual(["plugin", 1, [0]]);
    await add((data) => [...data, "mine"]);
    client.setData(list, (data) => [...data, "mine"]);
    expect(reader.state).toMatchObject({ data: [0, "mine"], stale: true, fetching: true });
  });

  test("removes the record of a response that came just before it", async () => {
    const { client, api, sent } = setUp([
      httpCachePlugin(),
      persistPlugin({ backend: memoryBackend() }),
    ]);
    void [api("list").GET(), api("list").GET()];
    sent[0].reply("stored");
    await elapse();
    sent[1].reply(json("newer", { headers: { "cache-control": "no-store" } }));
    await elapse();
    expect(await client.peekStored([list])).toEqual([undefined]);
  });

  test("can be edited by an updater, and is not stored for that", async () => {
    const { client } = start();
    const reader = mount(client, list);
    await elapse();
    client.setData(list, (data) => [...data, "pushed"]);
    expect([reader.state.data, client.peek(list)]).toEqual([[0, "pushed"], undefined]);
  });
});

test("a list whose first page was restored as stale fetches it again before it goes on", async () => {
  const backend = memoryBackend();
  const first = setUp([...basics(), persistPlugin({ backend })], { answer: () => ["old"] });
  await first.api("list").GET();
  await first.client.invalidate("list");
  await elapse();
  const answer = ({ path }, index) => json([path], { status: index ? 200 : 404 });
  const { client } = setUp([...basics(), persistPlugin({ backend })], { answer });
  const pages = observePages(client, list, { next: () => ({ query: { page: 2 } }) });
  pages.subscribe(() => {});
  await elapse();
  await pages.fetchNext();
  expect(pages.getSnapshot().data).toEqual(["list", "list?page=2"]);
});

test("what an updater makes of nothing is fetched by a reader that has failed", async () => {
  const answer = (_, index) => json(["1", "pushed"], { status: index ? 200 : 404 });
  const { client } = setUp(basics(), { answer });
  const reader = mount(client, list);
  await elapse();
  client.setData(list, (data = []) => [...data, "pushed"]);
  expect(reader.state).toMatchObject({ data: ["pushed"], stale: true, error: { status: 404 } });
  await elapse(1000);
  expect(reader.state).toMatchObject({ data: ["1", "pushed"], stale: false, error: undefined });
});

test("a reader's first frame is stale if one of its own tags has been invalidated", async () => {
  const { client, api } = setUp(basics(), { answer: () => "old" });
  await api("list").GET();
  await client.invalidate("board");
  expect(mount(client, list, { tags: "board" }).frames[0]).toMatchObject({ stale: true });
});
