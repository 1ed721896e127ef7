import { observeWrite, type Plugin } from "headgate";
import { sleep } from "headgate/kit";
import {
  cachePlugin,
  deduplicationPlugin,
  invalidationPlugin,
  prefetchPlugin,
  retryPlugin,
  throttlePlugin,
} from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { elapse, setUp } from "../support/api";
import { get, mount } from "../support/observe";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const plugins = (staleTime = 60_000) => [
  cachePlugin({ staleTime }),
  deduplicationPlugin(),
  invalidationPlugin(),
  prefetchPlugin(),
  retryPlugin(),
  throttlePlugin(),
];

/** A queue that takes no notice of the signal, as a careless plugin would. */
const queue = (priority = 0, holds = () => true): Plugin => ({
  name: "queue",
  priority,
  setup: () => ({
    handle: (request, next) => (holds() ? sleep(1000).then(() => next(request)) : next(request)),
  }),
});

describe("read your writes", () => {
  it.each(["first", "last"])(
    "ends on a list read after the write, when the old one arrives %s",
    async (order) => {
      const { client, api, sent } = setUp(plugins());
      const list = mount(client, "orders");
      const write = api("orders").POST({ body: {} });
      sent[1]!.reply({});
      await write;
      await elapse();
      const replies = [() => sent[0]!.reply(["old"]), () => sent[2]!.reply(["new"])];
      for (const reply of order === "first" ? replies : replies.reverse()) {
        reply();
        await elapse();
      }
      expect(list.state).toMatchObject({ data: ["new"], stale: false, fetching: false });
      expect(list.frames.filter(({ data, stale }) => String(data) === "old" && !stale)).toEqual([]);
      expect((await api("orders").GET()).data).toEqual(["new"]);
      expect(sent).toHaveLength(3);
    },
  );

  it("hands no later call a response that began before an invalidation", async () => {
    const { client, api, sent } = setUp(plugins());
    const early = api("orders").GET();
    void client.invalidate("orders");
    const joining = api("orders").GET();
    sent[0]!.reply("old");
    expect(await early).toMatchObject({ data: "old", stale: true });
    const hitting = api("orders").GET();
    sent[1]!.reply("new");
    expect([(await joining).data, (await hitting).data]).toEqual(["new", "new"]);
  });

  it("applies an invalidation to an entry that gains the tag afterwards", async () => {
    const { client, api } = setUp(plugins(), { answer: (_, index) => index });
    await client.prefetch(get("orders"));
    await client.invalidate("board");
    expect((await api("orders").GET({ tags: "other" })).data).toBe(0);
    expect((await api("orders").GET({ tags: "board" })).data).toBe(1);
  });

  it("neither starves a reader nor floods the server under steady writes", async () => {
    let version = 0;
    const { client, sent } = setUp(plugins(), {
      answer: () => {
        const seen = version;
        return sleep(100).then(() => seen);
      },
    });
    const list = mount(client, "orders");
    while (version < 100) {
      version++;
      void client.invalidate("orders");
      await elapse(10);
    }
    expect(list.state.data).toBeGreaterThan(75);
    await elapse(300);
    expect(list.state).toMatchObject({ data: 100, stale: false });
    expect(sent.length).toBeLessThanOrEqual(23);
  });

  it("refetches on a mount after invalidate('*') with nothing mounted", async () => {
    const { client, api } = setUp(plugins(), { answer: (_, index) => index });
    await api("orders").GET({ tags: "none" });
    await client.invalidate("*");
    const list = mount(client, "orders");
    expect(list.frames[0]).toMatchObject({ data: 0, stale: true, fetching: true, loading: false });
    await elapse();
    expect(list.state).toMatchObject({ data: 1, stale: false });
  });
});

describe("never backwards", () => {
  it("shows no late error of the previous key", async () => {
    const { client, api, sent } = setUp(plugins());
    void api("orders/1").GET();
    const order = mount(client, "orders/1");
    order.update(get("orders/2"));
    expect(order.state).toMatchObject({ loading: true, data: undefined });
    sent[0]!.reply({}, { status: 404 });
    await elapse();
    sent[1]!.reply("two");
    await elapse();
    expect(order.state.data).toBe("two");
    expect(order.frames.filter(({ error }) => error)).toEqual([]);
  });

  it("keeps a newer response, and newer setData, over an older response", async () => {
    const { client, api, sent } = setUp(plugins());
    const slow = [api("a").GET(), api("b").GET()];
    const forced = api("a").GET({ force: true });
    sent[2]!.reply("new");
    await forced;
    client.setData(get("b"), "new");
    sent[0]!.reply("old");
    sent[1]!.reply("old");
    expect(await Promise.all(slow)).toMatchObject([{ stale: true }, { stale: true }]);
    expect([client.peek(get("a")), client.peek(get("b"))]).toEqual(["new", "new"]);
  });

  it("orders responses by when they were sent, not by when they were called", async () => {
    let calls = 0;
    const { client, api, sent } = setUp([queue(0, () => calls++ === 0)]);
    const both = [api("a").GET(), api("a").GET()];
    await elapse(1000);
    sent[1]!.reply("sent last");
    await elapse();
    sent[0]!.reply("sent first");
    await Promise.all(both);
    expect(client.peek(get("a"))).toBe("sent last");
  });
});

describe("never someone else's data", () => {
  it("never stores or shows a read that was in flight at reset", async () => {
    const { client, api, sent } = setUp(plugins());
    const list = mount(client, "orders");
    const direct = api("orders").GET();
    sent[0]!.reply("ada's");
    client.reset();
    expect((await direct).error).toMatchObject({ kind: "aborted" });
    await elapse();
    expect(client.peek(get("orders"))).toBeUndefined();
    sent[1]!.reply("bob's");
    await elapse();
    expect(list.frames.map(({ data }) => data).filter(Boolean)).toEqual(["bob's"]);
  });

  it("clears mounted readers at reset, kept previous data too, and loads nothing when asked not to", async () => {
    const { client, sent } = setUp(plugins(), { answer: () => "ada's" });
    const list = mount(client, "orders", { keepPreviousData: true });
    await elapse();
    client.reset({ refetch: false });
    expect(list.state).toMatchObject({ data: undefined, loading: false, error: undefined });
    list.update(get("orders"), { keepPreviousData: true });
    await elapse();
    expect(sent).toHaveLength(1);
  });

  it.each([false, true])(
    "goes by the token when there is no scope (async: %s)",
    async (isAsync) => {
      let token = "ada";
      const headers = () =>
        isAsync ? Promise.resolve({ Authorization: token }) : { Authorization: token };
      const { client, api, sent } = setUp(plugins(), {
        headers,
        answer: ({ headers }) => headers.get("authorization"),
      });
      const me = mount(client, "me");
      await elapse();
      expect(await api("me").GET()).toMatchObject({ data: "ada", source: "cache" });
      token = "bob";
      expect(await api("me").GET()).toMatchObject({ data: "bob", source: "network" });
      await elapse();
      expect([me.state.data, client.peek(get("me"))]).toEqual(["bob", "bob"]);
      expect(sent).toHaveLength(2);
    },
  );

  it("does not let another cookie join a request in flight", async () => {
    let cookie = "ada";
    const { api } = setUp(plugins(), {
      headers: () => ({ cookie }),
      answer: ({ headers }) => headers.get("cookie"),
    });
    const first = api("me").GET();
    cookie = "bob";
    const second = api("me").GET();
    expect([(await first).data, (await second).data]).toEqual(["ada", "bob"]);
  });

  it("does not store a retry's answer under the token that the call began with", async () => {
    let token = "ada";
    const { api } = setUp(plugins(), {
      headers: () => ({ authorization: token }),
      answer: ({ headers }, index) =>
        index ? headers.get("authorization") : new Response("", { status: 503 }),
    });
    const call = api("me").GET();
    token = "bob";
    await elapse(500);
    expect((await call).data).toBe("bob");
    token = "ada";
    expect((await api("me").GET()).data).toBe("ada");
  });

  it("comes to rest when every call has another token", async () => {
    let count = 0;
    const { client, sent } = setUp(plugins(), {
      headers: () => ({ authorization: `${count++}` }),
      answer: ({ path }) => path,
    });
    const readers = [mount(client, "a"), mount(client, "b")];
    await elapse(1000);
    expect(readers.map(({ state }) => state.data)).toEqual(["a", "b"]);
    expect(sent.length).toBeLessThanOrEqual(4);
  });

  it("keeps the cache under a scope when the token rotates, and not when the scope changes", async () => {
    let [user, token] = ["ada", "1"];
    const { client, api } = setUp(plugins(), {
      scope: () => user,
      headers: () => ({ authorization: token }),
      answer: () => user,
    });
    const me = mount(client, "me");
    await elapse();
    token = "2";
    expect(await api("me").GET()).toMatchObject({ source: "cache" });
    user = "bob";
    expect(me.state).toMatchObject({ data: undefined, loading: true });
    await elapse();
    expect(me.state.data).toBe("bob");
  });

  it.each([
    ["a queue", [queue()], 0],
    ["backoff", [], 1],
  ])(
    "aborts a write that waits in %s at reset or a change of scope",
    async (_, extra, attempts) => {
      for (const change of ["reset", "scope"]) {
        let user = "ada";
        const { client, api, sent } = setUp([...plugins(), ...extra], {
          scope: () => (change === "scope" ? user : undefined),
          headers: () => ({ authorization: user }),
          answer: () => new Response("", { status: 503 }),
        });
        const write = api("orders/1").PUT({ body: {} });
        await elapse();
        user = "bob";
        if (change === "reset") client.reset();
        await elapse(change === "reset" ? 0 : 1000);
        expect((await write).error).toMatchObject({ kind: "aborted" });
        await elapse(60_000);
        expect(sent.map(({ headers }) => headers.get("authorization"))).toEqual(
          Array(attempts).fill("ada"),
        );
      }
    },
  );

  it("lets a write on the wire finish at reset, unseen by its observer", async () => {
    const { client, sent } = setUp(plugins());
    const onSuccess = vi.fn();
    const save = observeWrite(client, (api) => api("orders").POST, { onSuccess });
    const write = save.trigger({ body: "ada's" });
    client.reset();
    sent[0]!.reply("saved");
    expect((await write).data).toBe("saved");
    expect(save.getSnapshot()).toMatchObject({ data: undefined, input: undefined, loading: false });
    expect(onSuccess).not.toHaveBeenCalled();
  });

  it("gives forks no data in common", async () => {
    const { client, api } = setUp(plugins(), { answer: ({ url }) => url });
    await api("me").GET();
    const fork = client.fork({ baseUrl: "/other" });
    expect(fork.peek(get("me"))).toBeUndefined();
    expect((await fork.api("me").GET()).data).toBe("/other/me");
    expect(client.peek(get("me"))).toBe("/api/me");
  });

  it("keeps credentials out of keys, events and messages", async () => {
    const { client, api } = setUp(plugins(), {
      headers: () => ({ authorization: "secret-1", cookie: "secret-2" }),
      answer: ({ path }) =>
        path === "bad" ? new Response("secret-3", { status: 401 }) : { token: "secret-4" },
    });
    const events: unknown[] = [];
    client.on((event) => events.push(event));
    await api("a").GET({ headers: { Authorization: "secret-5", "X-Api-Key": "secret-6" } });
    await api("login").POST({ body: { password: "secret-7" } });
    const { error } = await api("bad").GET();
    const keys = [...client.host.store.entries()].map(({ key }) => key);
    expect(keys).toHaveLength(1);
    expect(JSON.stringify([events, keys, error!.message])).not.toContain("secret");
  });
});

describe("cancelling", () => {
  it("aborts only the reader that left, and the request when the last one does", async () => {
    const { api, sent } = setUp(plugins());
    const controllers = [
      new AbortController(),
      new AbortController(),
      new AbortController(),
      new AbortController(),
    ];
    const calls = controllers.map(({ signal }, index) =>
      api(index < 2 ? "a" : "b").GET({ signal }),
    );
    for (const index of [0, 2, 3]) controllers[index]!.abort();
    expect(sent.map(({ signal }) => signal.aborted)).toEqual([false, true]);
    sent[0]!.reply("data");
    const results = await Promise.all(calls);
    expect(results.map(({ data, error }) => data ?? error!.kind)).toEqual([
      "aborted",
      "data",
      "aborted",
      "aborted",
    ]);
  });

  it.each([
    ["backoff", [], {}, 1],
    ["an inner queue", [queue()], {}, 0],
    ["an outer queue", [queue(-100)], {}, 0],
    ["async headers", [], { headers: () => sleep(1000).then(() => ({})) }, 0],
  ])(
    "settles at once when aborted in %s, and sends nothing more",
    async (_, extra, options, attempts) => {
      const { api, sent } = setUp([...plugins(), ...extra], {
        ...options,
        answer: () => new Response("", { status: 503 }),
      });
      const controller = new AbortController();
      const call = api("a").GET({ signal: controller.signal });
      await elapse();
      controller.abort("enough");
      expect((await call).error).toMatchObject({ kind: "aborted", cause: "enough" });
      await elapse(60_000);
      expect(sent).toHaveLength(attempts);
    },
  );

  it("cancels a read on unmount, but never a write", async () => {
    const { client, sent } = setUp(plugins());
    const list = mount(client, "orders");
    const save = observeWrite(client, (api) => api("orders").POST);
    const unmount = save.subscribe(() => {});
    void save.trigger();
    list.unmount();
    unmount();
    await elapse();
    expect(sent.map(({ signal }) => signal.aborted)).toEqual([true, false]);
  });

  it("times out an attempt from its sending, and the whole call by its deadline", async () => {
    const { api } = setUp([queue()], { fetch: () => new Promise(() => {}) });
    const ends: Record<string, unknown> = {};
    const started = Date.now();
    const note = (name: string) => (result: { error?: { kind: string } }) =>
      (ends[name] = [result.error?.kind, Date.now() - started]);
    void api("a").GET().then(note("read"));
    void api("a").GET({ timeout: 100 }).then(note("timeout"));
    void api("a").GET({ deadline: 100 }).then(note("deadline"));
    void api("a").GET({ responseType: "blob" }).then(note("blob"));
    void api("a").POST().then(note("write"));
    await elapse(1_000_000);
    expect(ends).toEqual({
      read: ["timeout", 31_000],
      timeout: ["timeout", 1100],
      deadline: ["timeout", 100],
    });
  });
});

describe("ageing", () => {
  it("counts age from the fetch, so that hits do not renew it", async () => {
    const { api, sent } = setUp(plugins(200), { answer: () => 1 });
    for (let reads = 0; reads < 10; reads++) {
      await api("a").GET();
      await elapse(100);
    }
    expect(sent.map(({ time }) => time - sent[0]!.time)).toEqual([0, 200, 400, 600, 800]);
  });

  it("ages data through a sleep, and after the clock is set back", async () => {
    const { api, sent } = setUp(plugins(1000), { answer: () => 1 });
    await api("a").GET();
    vi.setSystemTime(Date.now() + 1000);
    await api("a").GET();
    vi.setSystemTime(Date.now() - 3_600_000);
    await elapse(1000);
    await api("a").GET();
    expect(sent).toHaveLength(3);
  });
});
