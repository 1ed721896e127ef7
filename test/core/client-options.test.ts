import { dehydrate, iteratePages, observeQueue, observeRead, observeSSE } from "headgate";
import { memoryBackend } from "headgate/backends";
import {
  cachePlugin,
  httpCachePlugin,
  invalidationPlugin,
  persistPlugin,
  rateLimitPlugin,
  recommendedPlugins,
  retryPlugin,
  syncPlugin,
  validatePlugin,
} from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { elapse, json, setUp } from "../support/api";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const get = (path, options?) => (api) => api(path).GET(options);
const typed = (body, type) => new Response(body, { headers: { "content-type": type } });

async function settled(promise, time = 10_000) {
  await elapse(time);
  return promise;
}

describe("transform", () => {
  const unwrapEnvelope = (body) => {
    if (body.error) throw body.error;
    return body.data;
  };

  test("runs once for an attempt, before anything is stored", async () => {
    const transform = vi.fn(unwrapEnvelope);
    const { client, api } = setUp(recommendedPlugins({ staleTime: 1000 }), {
      transform,
      answer: () => json({ data: [1] }, { status: 201, headers: { total: "9" } }),
    });
    const read = () => api("orders/:id").GET({ params: { id: 7 } });
    const results = [...(await Promise.all([read(), read()])), await read()];
    expect(results.map(({ data }) => data)).toEqual([[1], [1], [1]]);
    expect(client.peek(get("orders/7"))).toEqual([1]);
    expect(transform).toHaveBeenCalledOnce();
    const [, { status, headers, route }] = transform.mock.calls[0];
    expect([status, headers.get("total"), route]).toEqual([201, "9", "orders/:id"]);
    expect((await api("orders").POST()).data).toEqual([1]);
  });

  test("skips errors, empty and binary bodies, streams and functions, and not text", async () => {
    const answers = {
      error: () => json({ data: 1 }, { status: 404 }),
      empty: () => new Response(null, { status: 204 }),
      image: () => typed("…", "image/png"),
      text: () => typed("plain", "text/plain"),
      json: () => json(1),
      events: () => typed('data: {"data":1}\n\n', "text/event-stream"),
    };
    const transform = vi.fn((data) => data);
    const { client, api } = setUp([], { transform, answer: ({ path }) => answers[path]() });
    for (const path of ["error", "empty", "image", "text"]) await api(path).GET();
    for (const responseType of ["blob", "arrayBuffer", "stream"]) {
      await api("json").GET({ responseType });
    }
    await api.read(["sdk"], async () => 1);
    await observeSSE(client, get("events"), { reconnect: false }).trigger();
    expect(transform.mock.calls.map(([data]) => data)).toEqual(["plain"]);
  });

  test("an async one is awaited, and so is its rejection", async () => {
    const { api } = setUp([], {
      transform: async (body) => unwrapEnvelope(body),
      answer: ({ path }) => (path === "good" ? { data: 1 } : { error: { status: 404 } }),
    });
    expect((await api("good").GET()).data).toBe(1);
    expect((await api("bad").GET()).status).toBe(404);
  });

  test("a throw is an invalid response, which is not stored, and a write still invalidates", async () => {
    const cause = new Error("no envelope");
    const { client, api, sent } = setUp(recommendedPlugins({ staleTime: 1000 }), {
      transform: (body) => body.data ?? Promise.reject(cause),
      answer: ({ path }) => (path === "orders" ? { data: 1 } : {}),
    });
    const { error, status } = await api("users").GET();
    expect([error.kind, error.cause, status]).toEqual(["invalid-response", cause, 200]);
    expect(error.message).toContain("no envelope");
    expect(client.peek(get("users"))).toBeUndefined();
    await api("orders").GET();
    await api("orders/7").PUT();
    await api("orders").GET();
    expect(sent).toHaveLength(4);
  });

  test("a throw with a status is an http error, with the envelope as its body", async () => {
    const envelope = { error: { status: 422, message: "too long" } };
    const { api } = setUp([], {
      transform: unwrapEnvelope,
      answer: () => json(envelope, { headers: { trace: "t" } }),
    });
    const { error, status } = await api("orders").POST();
    expect(error).toMatchObject({ kind: "http", status: 422, body: envelope });
    expect([status, error.message]).toEqual([422, "POST /orders: too long"]);
    expect([error.headers.get("trace"), JSON.parse(error.text)]).toEqual(["t", envelope]);
  });

  test.each([503, 429])(
    "retry and the limiter treat a thrown %i like any other",
    async (status) => {
      const { api, sent } = setUp([retryPlugin(), rateLimitPlugin()], {
        transform: unwrapEnvelope,
        answer: (_, index) =>
          index ? { data: 1 } : json({ error: { status } }, { headers: { "retry-after": "3" } }),
      });
      const first = api("orders").GET();
      await elapse(100);
      const second = api("users").GET();
      expect([(await settled(first)).data, (await second).data]).toEqual([1, 1]);
      expect(sent[1].time - sent[0].time).toBeGreaterThanOrEqual(3000);
    },
  );

  test("the limiter leaves a thrown 503 as it is", async () => {
    const { api } = setUp([rateLimitPlugin()], {
      transform: unwrapEnvelope,
      answer: () => ({ error: { status: 503, message: "closed" } }),
    });
    const { error } = await settled(api("orders").GET());
    expect([error.status, error.message]).toEqual([503, "GET /orders: closed"]);
  });

  test("learn sees the body before it, even when it throws", async () => {
    const seen = [];
    const learn = ({ data }) => (seen.push(data), { rateLimited: data.error === "slow down" });
    const bodies = [{ error: "slow down" }, { data: 1, cost: 5 }];
    const { api } = setUp([retryPlugin(), rateLimitPlugin({ learn })], {
      transform: unwrapEnvelope,
      answer: (_, index) => bodies[index],
    });
    expect((await settled(api("orders").POST())).data).toBe(1);
    expect(seen).toEqual(bodies);
  });

  test("data that a 304 renews, or storage restores, is not transformed again", async () => {
    const backend = memoryBackend();
    const start = () =>
      setUp([httpCachePlugin(), persistPlugin({ backend })], {
        transform: unwrapEnvelope,
        answer: ({ headers }) =>
          headers.has("if-none-match")
            ? new Response(null, { status: 304 })
            : json({ data: { data: 1 } }, { headers: { etag: '"a"' } }),
      });
    const { client, api, sent } = start();
    await api("orders").GET();
    expect((await api("orders").GET()).data).toEqual({ data: 1 });
    expect(sent[1].headers.get("if-none-match")).toBe('"a"');
    await client.dispose();
    const restored = await start().api("orders").GET({ staleTime: Infinity });
    expect(restored).toMatchObject({ source: "cache", data: { data: 1 } });
  });
});

describe("onError", () => {
  const failing = (plugins = recommendedPlugins(), options = {}) => {
    const onError = vi.fn();
    const answer = () => json(null, { status: 503 });
    const kinds = () => onError.mock.calls.map(([error]) => error.kind);
    return { onError, kinds, ...setUp(plugins, { onError, answer, ...options }) };
  };

  test("runs once, after the retries, however many shared the request", async () => {
    const { client, api, sent, onError } = failing();
    const input = { params: { id: 7 }, context: "quiet" };
    const direct = api("orders/:id").GET(input);
    void client.prefetch(get("orders/:id", input));
    observeRead(client, get("orders/:id", input)).subscribe(() => {});
    const { error } = await settled(direct);
    const call = { kind: "read", method: "GET", route: "orders/:id", path: "orders/7" };
    expect(sent).toHaveLength(3);
    expect(onError.mock.calls).toEqual([[error, { ...call, context: "quiet" }]]);
    await settled(api("orders/:id").GET(input));
    expect(onError).toHaveBeenCalledTimes(2);
  });

  test("never runs for an abort, a reset or a success after a retry", async () => {
    const { client, api, sent, onError } = failing(undefined, { answer: undefined });
    await api("a").GET({ signal: AbortSignal.abort() });
    void api("b").GET();
    client.reset();
    const retried = api("c").GET();
    sent[1].drop();
    await elapse(500);
    sent[2].reply(1);
    expect([(await retried).ok, onError.mock.calls]).toEqual([true, []]);
  });

  test("runs once although each caller has a deadline of its own", async () => {
    const { api, kinds } = failing(undefined, { answer: undefined });
    for (const deadline of [10, 20, 30]) void api("a").GET({ deadline });
    await elapse(30);
    expect(kinds()).toEqual(["timeout"]);
  });

  test("never runs for a user who has left", async () => {
    const { client, api, sent, onError } = failing([], { answer: undefined, scope: "ann" });
    const results = Promise.all([api("a").GET(), api("a").POST()]);
    client.setScope("bob");
    for (const exchange of sent) exchange.reply("ann's secret", { status: 403 });
    expect([(await results).map(({ status }) => status), onError.mock.calls]).toEqual([
      [403, 403],
      [],
    ]);
  });

  test("runs for a shared request whose first caller has left", async () => {
    const { api, kinds } = failing();
    const leaving = new AbortController();
    void api("a").GET({ signal: leaving.signal });
    void api("a").GET();
    leaving.abort();
    await elapse(10_000);
    expect(kinds()).toEqual(["http"]);
  });

  test("runs for bad input, a schema, a function, a deadline and a task in a queue", async () => {
    const { client, api, kinds } = failing([validatePlugin()], {
      answer: ({ path }) => (path === "slow" ? new Promise(() => {}) : 1),
    });
    await api("orders/:id").GET();
    await api("a").GET({ schema: z.string() });
    await api.read(["sdk"], () => Promise.reject(new Error("down")));
    expect(kinds()).toEqual(["invalid-input", "invalid-response", "thrown"]);
    const queue = observeQueue(client, (api) => api("slow").POST, { concurrency: 1 });
    void queue.trigger({ deadline: 200 });
    void queue.trigger({ deadline: 100 });
    await elapse(200);
    expect(kinds().slice(3)).toEqual(["timeout", "timeout"]);
  });

  test("runs for a stream once it has given up, and not for each reconnection", async () => {
    const { client, sent, kinds } = failing([]);
    const options = { reconnect: { retries: 2, delay: 10 } };
    const follow = () => observeSSE(client, get("feed"), options).subscribe(() => {});
    follow();
    follow();
    await elapse(10_000);
    expect([sent.length, kinds()]).toEqual([3, ["http"]]);
  });

  test("what it throws changes no result, and a fork inherits it", async () => {
    const log = vi.spyOn(console, "error").mockImplementation(() => {});
    const { client, onError } = failing([]);
    onError.mockImplementation(() => JSON.parse(""));
    expect((await client.fork().api("a").POST()).status).toBe(503);
    expect(log).toHaveBeenCalledOnce();
    log.mockRestore();
  });
});

describe("maxCacheBytes", () => {
  const paths = ["a", "b", "c", "d", "huge"];
  const sized = (plugins = [], options = {}) => {
    const answer = ({ path }) => "x".repeat(path === "huge" ? 9000 : 998);
    const context = setUp([cachePlugin({ staleTime: Infinity }), ...plugins], {
      maxCacheBytes: 2500,
      answer,
      ...options,
    });
    const kept = (client = context.client) => paths.filter((path) => client.peek(get(path)));
    return { ...context, kept };
  };

  test("evicts the least recently used, and never the newest", async () => {
    const { api, kept } = sized();
    for (const path of ["a", "b", "a", "c"]) await api(path).GET();
    expect(kept()).toEqual(["a", "c"]);
    await api("huge").GET();
    expect(kept()).toEqual(["huge"]);
    await api("d").GET();
    await api("b").GET();
    expect(kept()).toEqual(["b", "d"]);
  });

  test("spares what is observed, what setData stored, and a fork's entries", async () => {
    const { client, api, kept } = sized();
    client.setData(get("a"), "x".repeat(9000));
    const stop = observeRead(client, get("huge")).subscribe(() => {});
    for (const path of ["b", "c", "d"]) await api(path).GET();
    expect(kept()).toEqual(["a", "c", "d", "huge"]);
    stop();
    await elapse();
    expect(kept()).toEqual(["a", "huge"]);

    const fork = client.fork();
    for (const path of paths) await fork.api(path).GET();
    expect(JSON.parse(dehydrate(fork)).value.entries).toHaveLength(5);
  });

  test("bounds client.read, iteratePages, functions and restored copies too", async () => {
    const backend = memoryBackend();
    const { client, kept } = sized([persistPlugin({ backend })]);
    const entries = () => [...client.host.store.entries()].length;
    for (const path of ["a", "b", "c"]) await client.read(get(path));
    expect(kept()).toEqual(["b", "c"]);
    const next = ({ input }) => input.query.page < 9 && { query: { page: input.query.page + 1 } };
    for await (const page of iteratePages(client, get("a", { query: { page: 0 } }), { next })) {
      expect([page.ok, entries()]).toEqual([true, 2]);
    }
    const circular = () => ((rows) => (rows.push(rows), rows))([{ text: "x".repeat(1000) }]);
    for (const id of [1, 2, 3]) await client.api.read([id], circular);
    expect(entries()).toBe(2);
    class Model {
      constructor(public content) {}
    }
    const model = () => new Model(new Map([[1, [new Model("x".repeat(1000))]]]));
    for (const id of [4, 5, 6]) await client.api.read([id], model);
    expect(entries()).toBe(2);

    await client.dispose();
    const again = sized([persistPlugin({ backend })]);
    for (const path of ["a", "b", "c"]) await again.api(path).GET();
    expect([again.kept(), again.sent]).toEqual([["b", "c"], []]);
  });

  test("is 32 MiB by default, and must be a number", async () => {
    const { client, api } = setUp([], { answer: () => typed(new Uint8Array(2 ** 23), "a/b") });
    for (const path of paths) await api(path).GET();
    expect(paths.filter((path) => client.peek(get(path)))).toEqual(paths.slice(1));
    expect(() => setUp([], { maxCacheBytes: "1" })).toThrow("maxCacheBytes");
  });
});

describe("store: false", () => {
  const unkept = { store: false };

  test("the response reaches its callers, and neither memory, storage nor another tab's store", async () => {
    const backend = memoryBackend();
    const plugins = () => [
      ...recommendedPlugins({ staleTime: Infinity }),
      persistPlugin({ backend }),
      syncPlugin({ backend }),
    ];
    const { client, api, sent } = setUp(plugins(), { answer: (_, index) => ({ index }) });
    const results = Promise.all([api("a").GET(unkept), api("a").GET(unkept)]);
    expect((await settled(results)).map(({ data }) => data)).toEqual([{ index: 0 }, { index: 0 }]);
    await client.flush();
    expect([...client.host.store.entries(), ...(await client.peekStored([get("a")]))]).toEqual([
      undefined,
    ]);
    expect(sent).toHaveLength(1);

    const other = setUp(plugins());
    void other.api("b").GET();
    await elapse();
    const during = api("b").GET(unkept);
    other.sent[0].reply("theirs");
    await settled(during);
    expect(client.peek(get("b"))).toBeUndefined();
  });

  test("another caller's response is still stored", async () => {
    const { client, api } = setUp(recommendedPlugins(), { answer: () => 1 });
    await Promise.all([api("a").GET(unkept), api("a").GET(), api("b").GET(), api("b").GET(unkept)]);
    await Promise.all([client.prefetch(get("c"), unkept), client.prefetch(get("c"))]);
    expect(["a", "b", "c"].map((path) => client.peek(get(path)))).toEqual([1, 1, 1]);
  });

  test("stored data stays, but is no longer fresh once a caller has seen other data", async () => {
    let value = "old";
    const { client, api } = setUp([cachePlugin({ staleTime: Infinity })], { answer: () => value });
    await api("a").GET();
    await api("a").GET({ ...unkept, force: true });
    expect((await api("a").GET()).source).toBe("cache");
    value = "new";
    expect((await api("a").GET({ ...unkept, force: true })).data).toBe("new");
    expect(client.peek(get("a"))).toBe("old");
    expect((await api("a").GET()).data).toBe("new");
  });

  test("a reader shows it, follows invalidations, and leaves nothing", async () => {
    const { client } = setUp([invalidationPlugin()], { answer: (_, index) => index });
    const reader = observeRead(client, get("a"), unkept);
    const stop = reader.subscribe(() => {});
    await elapse();
    await client.invalidate("a");
    expect([reader.getSnapshot().data, client.peek(get("a"))]).toEqual([1, undefined]);
    stop();
    await elapse();
    expect([...client.host.store.entries()]).toEqual([]);
  });
});

test("headers or input that are yet to be awaited are refused, and not dropped", async () => {
  const { client, api, sent } = setUp();
  const headers = async () => ({ authorization: "ann" });
  const inputs = [{ headers }, { headers: headers() }, Promise.resolve({ body: 1 })];
  for (const input of inputs) {
    expect((await api("a").POST(input)).error?.message).toMatch(/a promise. Await it/);
  }
  expect(() => client.fork({ addHeaders: headers() })).toThrow("a promise");
  expect(() => setUp([], { headers: headers() })).toThrow("a promise");
  expect(sent).toEqual([]);
});

describe("fork({ addHeaders })", () => {
  const own = { "X-App": "shop", Accept: "a", "x-drop": "1" };
  const added = { accept: "b", cookie: "c", "X-Drop": undefined };

  test.each([
    [own, added],
    [async () => own, added],
    [new Headers(own), () => added],
    [() => Object.entries(own), async () => added],
  ])("lays them over the client's, in any form", async (headers, addHeaders) => {
    const { client, sent } = setUp([], { headers, answer: () => 1 });
    await client.fork({ addHeaders }).use([]).fork().api("a").GET();
    await client
      .fork({ headers: { only: "1" }, addHeaders: { too: "2" } })
      .api("a")
      .GET();
    await client.api("a").GET();
    expect(sent.map(({ headers }) => Object.fromEntries(headers))).toEqual([
      { "x-app": "shop", accept: "b", cookie: "c" },
      { only: "1", too: "2" },
      { "x-app": "shop", accept: "a", "x-drop": "1" },
    ]);
  });

  test("a function is asked for each attempt, and tells users apart", async () => {
    let user = "ann";
    const { client } = setUp([cachePlugin({ staleTime: Infinity })], {
      answer: ({ headers }) => headers.get("cookie"),
    });
    const { api } = client.fork({ addHeaders: () => ({ cookie: user }) });
    await api("me").GET();
    user = "bob";
    expect((await api("me").GET()).data).toBe("bob");
  });
});
