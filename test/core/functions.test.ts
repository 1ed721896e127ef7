import {
  dehydrate,
  Headgate,
  hydrate,
  iteratePages,
  observeQueue,
  observeSSE,
  type Plugin,
} from "headgate";
import { memoryBackend } from "headgate/backends";
import * as plugins from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { elapse, setUp } from "../support/api";
import { mount } from "../support/observe";
import signatures from "./fixtures/function-signatures-v1.json";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const { cachePlugin, deduplicationPlugin, invalidationPlugin, retryPlugin } = plugins;
const cached = () => [
  cachePlugin({ staleTime: 60_000 }),
  deduplicationPlugin(),
  invalidationPlugin(),
];
const never = () => new Promise(() => {});
const throwing = (thrown) => vi.fn(() => Promise.reject(thrown));

async function settle<Value>(promise: Promise<Value>) {
  await elapse(10_000);
  return promise;
}

describe("a function's call", () => {
  it("gets its input and the credentials, and succeeds with status 200", async () => {
    const auth = plugins.authPlugin({ token: () => "t", refresh: async () => {} });
    const { api, sent } = setUp([auth], { headers: { "X-App": "shop", gone: "1" } });
    const run = vi.fn(() => "Ada");
    const context = {};
    const input = { query: { a: null }, body: [1], context, headers: { gone: undefined } };
    expect(await api.read(["users", 7], run, input)).toMatchObject({ data: "Ada", status: 200 });
    expect(run.mock.calls).toStrictEqual([
      [
        {
          signal: expect.any(AbortSignal),
          headers: { "x-app": "shop", authorization: "Bearer t" },
          query: { a: null },
          body: [1],
          context,
        },
      ],
    ]);
    expect(sent).toEqual([]);
  });

  it("shows plugins a method, a path and an origin of its own", async () => {
    const seen = [];
    const spy: Plugin = {
      name: "spy",
      setup: () => ({ handle: (request, next) => (seen.push(request), next(request)) }),
    };
    const { api } = new Headgate("https://me:secret@shop.test/api?key=secret").use([spy]);
    await api.read(["files", "a/b?c :d", "", "..", 1.5], () => 1);
    await api.write(["files"], () => 1)();
    const path = "files/a%2Fb%3Fc%20%3Ad//../1.5";
    expect(seen).toMatchObject([
      { source: "function", kind: "read", method: "GET", path, route: path },
      { kind: "write", method: "POST", path: "files", url: "function://shop.test/files" },
    ]);
  });

  it("is timed out, aborted and reported as any attempt is", async () => {
    const { api, client } = setUp();
    const events = [];
    client.on(({ type }) => events.push(type));
    const run = vi.fn(never);
    const timed = api.read(["slow"], run);
    await elapse(30_000);
    expect((await timed).error?.kind).toBe("timeout");
    expect(run.mock.calls[0][0].signal.aborted).toBe(true);
    expect(events).toEqual(["call", "send", "response", "settle"]);

    const controller = new AbortController();
    const write = api.write(["slow"], never)({ signal: controller.signal });
    await elapse(100_000);
    controller.abort();
    expect((await write).error?.kind).toBe("aborted");
  });

  it("keeps the input that it was made with, through a wait and a retry", async () => {
    const { api } = setUp([retryPlugin()], { headers: async () => ({}) });
    const seen = [];
    const body = { tags: ["a"], at: new Date(0) };
    const write = api.write(["notes"], (input) => {
      seen.push(structuredClone(input.body));
      input.body.tags.push("by the function");
      throw new Error("no");
    })({ body, retries: 1 });
    body.tags.push("by the caller");
    body.at.setTime(1);
    await settle(write);
    expect(seen).toEqual(Array(2).fill({ tags: ["a"], at: new Date(0) }));
  });

  it.each([
    [[], /the key must be a list/],
    ["users", /the key must be a list/],
    [["users", undefined], /item 1 of the key .* not undefined/],
    [["", "a"], /the first item of the key must be a name/],
    [["users", NaN], /item 1 of the key .* not NaN/],
    [[{ id: 1 }], /item 0 of the key .* not an object. Put other input in query/],
    [["\ud83d"], /item 0 of the key has a lone surrogate/],
  ])("with the key %j fails unsent", async (key, message) => {
    const { api } = setUp();
    const run = vi.fn();
    for (const result of [await api.read(key, run), await api.write(key, run)()]) {
      expect(result.error).toMatchObject({
        kind: "invalid-input",
        message: expect.stringMatching(message),
      });
    }
    expect(run).not.toHaveBeenCalled();
  });

  it("names other mistakes too", async () => {
    const { api } = setUp();
    expect((await api.read(["a"], Promise.resolve())).error?.message).toMatch(/must be a function/);
    expect(() => api.write(["a"], () => 1, { body: 1 })).toThrow(/api\.write\(key, run\)\(input\)/);
    const filter = new (class Filter {})();
    const { error } = await api.read(["a"], () => 1, { query: { filter } });
    expect(error?.message).toMatch(/class instance, which cannot be part of a key/);
    expect((await api.write(["a"], ({ body }) => body)({ body: filter })).data).toBe(filter);
  });
});

describe("its key", () => {
  const keyOf = (key, options?) =>
    setUp().client.host.build((api) => api.read(key, never, options)).key;

  it("tells apart whatever the function can", () => {
    const queries = [
      {},
      { a: 1 },
      { a: "1" },
      { a: null },
      { a: [] },
      { a: [1] },
      { a: new Date(1) },
    ];
    const keys = [
      ...queries.map((query) => keyOf(["a"], { query })),
      ...[{ a: 1 }, null, ""].map((body) => keyOf(["a"], { body })),
      ...[["a", "b"], ["a/b"], ["a", ""]].map((key) => keyOf(key)),
      keyOf(["a"], { headers: { "accept-language": "fr" } }),
    ];
    expect(new Set(keys).size).toBe(keys.length);
  });

  it("ignores the order of fields, undefined ones, and the identity of what has toJSON", () => {
    const price = () =>
      new (class {
        toJSON = () => "1.50";
      })();
    expect(keyOf(["a"], { query: { x: 1, y: price(), z: undefined } })).toBe(
      keyOf(["a"], { query: { y: price(), x: 1 } }),
    );
    expect(keyOf(["a"], { query: { z: undefined } })).toBe(keyOf(["a"]));
  });

  it("holds no secret", () => {
    expect(keyOf(["a"], { headers: { authorization: "hunter2" } })).not.toContain("hunter2");
  });

  it("is never an HTTP call's, though they invalidate each other", async () => {
    const { api } = setUp(cached(), { answer: (_, index) => `http ${index}` });
    let runs = 0;
    const readBoth = async () => [
      (await api("users/:id").GET({ params: { id: 7 } })).data,
      (await api.read(["users", 7], () => `function ${runs++}`)).data,
    ];
    expect(await readBoth()).toEqual(["http 0", "function 0"]);
    expect(await readBoth()).toEqual(["http 0", "function 0"]);
    await api.write(["users", 8], () => {})();
    expect(await readBoth()).toEqual(["http 1", "function 1"]);
    await api("users").POST();
    expect(await readBoth()).toEqual(["http 3", "function 2"]);
  });

  it("leaves out the function, and the last one given is used", async () => {
    const { client } = setUp(cached());
    const reader = mount(client, (api) => api.read(["a"], () => "first"));
    await elapse();
    reader.update((api) => api.read(["a"], () => "second"));
    await elapse();
    expect(reader.state.data).toBe("first");
    await client.invalidate("a");
    expect(reader.state.data).toBe("second");
  });
});

describe("awkward input and results", () => {
  class Tag {}

  it.each([
    ["a symbol field", { age: { [Symbol.for("gt")]: 15 } }],
    ["an instance in a set", { tags: new Set([new Tag()]) }],
    ["a function in a map", { tags: new Map([["a", () => {}]]) }],
    ["a locale", { locale: new Intl.Locale("en") }],
    ["a subclass of Map", { tags: new (class Tags extends Map {})() }],
  ])("a read refuses %s, which a write passes on", async (_, query) => {
    const { api } = setUp([deduplicationPlugin({ write: "in-flight" })]);
    expect((await api.read(["a"], never, { query })).error?.kind).toBe("invalid-input");
    const run = vi.fn(({ query }) => query);
    const results = await Promise.all([1, 2].map(() => api.write(["a"], run)({ query })));
    expect(results[0].data).toStrictEqual(query);
    expect(run).toHaveBeenCalledTimes(2);
  });

  it("a reused URL is copied, and changed bytes fail the read that they would mislabel", async () => {
    const { api } = setUp([], { headers: async () => ({}) });
    const [url, bytes] = [new URL("https://a.test/?1"), new Uint8Array([1])];
    const byUrl = api.read(["a"], ({ query }) => query.url.search, { query: { url } });
    const byBytes = api.read(["b"], ({ body }) => body[0], { body: bytes });
    url.search = "2";
    bytes[0] = 2;
    expect((await byUrl).data).toBe("?1");
    expect((await byBytes).error?.message).toMatch(/was changed while the call waited/);
  });

  it("writes to one key are deduplicated only if they do the same", async () => {
    const { api } = setUp([deduplicationPlugin({ write: "in-flight" })]);
    const done = [];
    const like = () => api.write(["posts", 1], async () => done.push("like"))();
    await Promise.all([like(), like(), api.write(["posts", 1], async () => done.push("remove"))()]);
    expect(done).toEqual(["like", "remove"]);
  });

  it.each([
    ["a named field", (rows, count) => Object.assign(rows, { count })],
    ["a hidden field", (rows, count) => Object.defineProperty(rows, "count", { value: count })],
    [
      "a subclass",
      (rows, count) =>
        class extends Array {
          get count() {
            return count;
          }
        }.from(rows),
    ],
  ])("rows with %s keep it through a refetch", async (_, withCount) => {
    const { api } = setUp();
    const read = async (id, count) =>
      (await api.read(["rows"], () => withCount([{ id: 1 }, { id }], count))).data.count;
    expect([await read(2, 5), await read(3, 6), await read(3, 7)]).toEqual([5, 6, 7]);
  });

  it("rows with a named field are left out of a server render, and not cut short", async () => {
    const fork = setUp().client.fork();
    await fork.api.read(["rows"], () => Object.assign([1], { count: 9 }));
    expect(JSON.parse(dehydrate(fork)).value.entries).toEqual([]);
  });

  it("a stream says that it needs a route", async () => {
    const stream = observeSSE(setUp().client, (api) => api.read(["a"], never));
    expect((await stream.trigger()).error?.message).toMatch(/a stream needs a route/);
  });
});

describe("what it throws", () => {
  it.each([new Error("down"), "down", undefined, { status: "failed" }, { status: 0 }])(
    "is a thrown error for %o, and a read is retried",
    async (thrown) => {
      const run = throwing(thrown);
      const { error, status } = await settle(setUp([retryPlugin()]).api.read(["a"], run));
      expect([error.kind, error.cause, status]).toEqual(["thrown", thrown, 0]);
      expect(run).toHaveBeenCalledTimes(3);
    },
  );

  it("is an http error if it has a status, and a 404 is not retried", async () => {
    const thrown = Object.assign(new Error("No such user"), { status: 404, body: { code: 1 } });
    const run = throwing(thrown);
    const result = await settle(setUp([retryPlugin()]).api.read(["users", 7], run));
    expect(result).toMatchObject({
      status: 404,
      error: { kind: "http", status: 404, body: { code: 1 } },
    });
    expect([result.error.message, result.error.cause]).toEqual([
      "GET /users/7: No such user",
      thrown,
    ]);
    expect(run).toHaveBeenCalledOnce();
  });

  it.each([
    { headers: new Headers({ "retry-after": "5" }) },
    { headers: { "bad name": "x", "Retry-After": 5 } },
    { response: { headers: { "retry-after": "5" } } },
  ])("teaches the limiter by %o, which holds functions and not HTTP", async (fields) => {
    const { api } = setUp([plugins.rateLimitPlugin()], { answer: () => 1 });
    await api.read(["a"], throwing({ status: 429, ...fields }));
    const run = vi.fn();
    void api.read(["b"], run);
    expect((await api("c").GET()).ok).toBe(true);
    await elapse(4900);
    expect(run).not.toHaveBeenCalled();
    await elapse(1200);
    expect(run).toHaveBeenCalledOnce();
  });

  it.each([new Error("down"), { status: 429 }, { status: 503 }])(
    "leaves a write perhaps applied, and repeats it only with its own retries: %o",
    async (thrown) => {
      const { api } = setUp([...cached(), retryPlugin()]);
      const read = vi.fn();
      const write = throwing(thrown);
      await api.read(["a"], read);
      await settle(api.write(["a"], write)({ headers: { "idempotency-key": "1" } }));
      expect(write).toHaveBeenCalledOnce();
      await api.read(["a"], read);
      expect(read).toHaveBeenCalledTimes(2);
      await settle(api.write(["a"], write)({ retries: 1 }));
      expect(write).toHaveBeenCalledTimes(3);
    },
  );

  it.each([new TypeError("fetch failed"), { status: 503 }])(
    "makes adaptive rejection spare the source, whatever the ids: %o",
    async (thrown) => {
      let draws = 0;
      const { api } = setUp([plugins.adaptivePlugin({ random: () => (draws++ % 100) / 100 })]);
      const run = throwing(thrown);
      for (let id = 0; id < 300; id++) await api.read(["users", id], run);
      expect(run.mock.calls.length).toBeLessThan(100);
    },
  );

  it("renews the token after a 401, and runs a read again but not a write", async () => {
    let token = 0;
    const auth = plugins.authPlugin({ token: () => `${token}`, refresh: async () => void token++ });
    const { api } = setUp([auth]);
    const accepting = (wanted) =>
      vi.fn(
        ({ headers }) =>
          headers.authorization === `Bearer ${wanted}` || Promise.reject({ status: 401 }),
      );
    expect((await settle(api.read(["a"], accepting(1)))).ok).toBe(true);
    const write = accepting(2);
    expect((await settle(api.write(["a"], write)())).status).toBe(401);
    expect([write.mock.calls.length, token]).toEqual([1, 2]);
  });
});

describe("with the rest of the library", () => {
  const users = (run) => (api) => api.read(["users"], run, { query: { role: "admin" } });

  it("is prefetched, peeked at, set and edited optimistically", async () => {
    const { client } = setUp([...cached(), plugins.prefetchPlugin(), plugins.optimisticPlugin()]);
    const run = vi.fn(() => ["Ada"]);
    await client.prefetch(users(run));
    const reader = mount(client, users(run));
    client.setData(users(never), (names) => [...names, "Bo"]);
    void client.api.write(
      ["users"],
      never,
    )({
      optimistic(cache) {
        cache.update(users(never), (names) => [...names, "Cy"]);
        cache.updateAll("users", (names) => [...names, "Di"]);
      },
    });
    expect(reader.state.data).toEqual(["Ada", "Bo", "Cy", "Di"]);
    expect(client.peek(users(never))).toEqual(reader.state.data);
    expect(run).toHaveBeenCalledOnce();
  });

  it("is restored from storage, for its own scope only", async () => {
    const backend = memoryBackend();
    const open = (scope) =>
      setUp([...cached(), plugins.persistPlugin({ backend })], { scope }).client;
    const first = open("ann");
    await settle(users(() => ["Ada"])(first.api));
    await first.dispose();
    expect(await settle(users(never)(open("ann").api))).toMatchObject({
      data: ["Ada"],
      source: "cache",
    });
    expect((await settle(users(() => ["Bo"])(open("bob").api))).data).toEqual(["Bo"]);
  });

  it("goes from a server render to the browser", async () => {
    const fork = setUp().client.fork();
    await users(() => [new Date(5)])(fork.api);
    const { client } = setUp();
    hydrate(client, dehydrate(fork));
    const run = vi.fn();
    expect(mount(client, users(run)).state).toMatchObject({ data: [new Date(5)], fetching: false });
    expect(run).not.toHaveBeenCalled();
  });

  it.each(signatures)(
    "keeps the name $signature, under which data is stored",
    ({ key, options, signature }) => {
      expect(setUp().client.host.build((api) => api.read(key, never, options)).signature).toBe(
        signature,
      );
    },
  );

  it("pages, and queues", async () => {
    const { client } = setUp();
    const feed = (api) => api.read(["feed"], ({ query: { page = 1 } }) => page);
    const next = ({ data }) => data < 3 && { query: { page: data + 1 } };
    const pages = [];
    for await (const { data } of iteratePages(client, feed, { next })) pages.push(data);
    expect(pages).toEqual([1, 2, 3]);

    const upload = vi.fn(({ body }) => new Promise((resolve) => setTimeout(resolve, 10, body)));
    const queue = observeQueue(client, (api) => api.write(["files"], upload), { concurrency: 2 });
    for (const body of ["a", "b", "c"]) void queue.trigger({ body });
    await elapse();
    expect(upload).toHaveBeenCalledTimes(2);
    await elapse(20);
    expect(queue.getSnapshot().tasks.map(({ data }) => data)).toEqual(["a", "b", "c"]);
  });
});
