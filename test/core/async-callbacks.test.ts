// Only JavaScript can pass most of these, hence the casts.
import {
  dehydrate,
  Headgate,
  observePages,
  observeRead,
  observeReads,
  observeSSE,
  type ClientOptions,
  type Plugin,
} from "headgate";
import {
  createAdaptiveThrottle,
  createLimiter,
  createMatcher,
  guardFetch,
  memoize,
  memoizeAll,
  throttle,
} from "headgate/flow";
import { otelPlugin } from "headgate/otel";
import {
  adaptivePlugin,
  cachePlugin,
  only,
  optimisticPlugin,
  pollingPlugin,
  rateLimitPlugin,
  retryPlugin,
} from "headgate/plugins";
import { createFakeServer, whenIdle } from "headgate/testing";
import { afterEach, describe, expect, it, onTestFinished, vi } from "vitest";

const BASE = "https://api.example.com";
const refusal = (option: string) => `${option} must be synchronous`;

afterEach(() => {
  vi.restoreAllMocks();
  vi.useRealTimers();
});

function setUp(plugins: Plugin<string>[] = [], options: ClientOptions = {}) {
  const server = createFakeServer(BASE, {
    list: { GET: () => [1], POST: () => 2 },
    down: { GET: () => new Response(null, { status: 503 }) },
    events: {
      GET: () => new Response("data: 1\n\n", { headers: { "content-type": "text/event-stream" } }),
    },
  });
  const client = new Headgate(BASE, { fetch: server, ...options }).use(plugins) as Headgate;
  return { client, server };
}

const list = (api) => api("list").GET();

function mount(observer) {
  onTestFinished(observer.subscribe(() => {}));
  return observer;
}

async function errorOf(observer) {
  mount(observer);
  await vi.waitFor(() => expect(observer.getSnapshot().error).toBeDefined());
  return observer.getSnapshot().error.message;
}

function watchLog() {
  const log = vi.spyOn(console, "error").mockImplementation(() => {});
  return () => log.mock.calls.map(String);
}

// Vitest fails the run if the promise of the second is left unhandled.
describe.for([
  ["an async function", (async () => false) as never],
  ["a function whose promise rejects", (() => Promise.reject(new Error("late"))) as never],
] as const)("%s is refused by name", ([, callback]) => {
  it.each([
    ["scope", () => setUp([], { scope: callback })],
    ["serializeQuery", () => setUp([], { serializeQuery: callback })],
    ["stringifyJson", () => setUp([], { stringifyJson: callback })],
    ["group", () => setUp([rateLimitPlugin({ group: callback })])],
    ["group", () => setUp([adaptivePlugin({ group: callback })])],
    ["a rule of include", () => setUp([only(cachePlugin(), { include: callback })])],
    ["a rule of exclude", () => setUp([only(adaptivePlugin(), { exclude: callback })])],
    ["a plugin's prepare", () => setUp([{ name: "own", setup: () => ({ prepare: callback }) }])],
  ])("as %s, and nothing is sent", async (option, create) => {
    const { client, server } = create();
    const { error } = await client.api("list").POST({ query: { page: 1 }, body: {} });
    expect(error?.message).toContain(refusal(option));
    expect(server.requests).toEqual([]);
  });

  it.each([
    ["a selector", (client) => observeRead(client, callback)],
    ["next", (client) => observePages(client, list, { next: callback })],
    ["previous", (client) => observePages(client, list, { next() {}, previous: callback })],
    ["items", (client) => observePages(client, list, { next() {}, items: callback })],
    ["parse", (client) => observeSSE(client, (api) => api("events").GET(), { parse: callback })],
    [
      "reduce.message",
      (client) =>
        observeSSE(client, (api) => api("events").GET(), { reduce: { message: callback } }),
    ],
  ])("as %s of an observer", async (option, observe) => {
    expect(await errorOf(observe(setUp().client))).toContain(refusal(option));
  });

  it("as a body", async () => {
    const { error } = await setUp().client.api("list").POST({ body: callback });
    expect(error?.message).toContain(refusal("the body's function"));
  });

  it("as parseJson", async () => {
    const { error } = await list(setUp([], { parseJson: callback }).client.api);
    expect(error?.message).toContain(refusal("parseJson"));
  });

  it("as the selector of a list", async () => {
    const { client } = setUp();
    const readers = mount(observeReads(client, callback));
    await whenIdle(client);
    const [item] = readers.getSnapshot();
    expect(item?.error?.message).toContain(refusal("a selector"));
  });

  it("as the updater of setData, and the data stays", async () => {
    const { client } = setUp([cachePlugin({ staleTime: Infinity })]);
    await list(client.api);
    expect(() => client.setData(list, callback)).toThrow(refusal("the updater of setData"));
    expect((await list(client.api)).data).toEqual([1]);
  });

  it("as an optimistic updater, and the data stays", async () => {
    const logged = watchLog();
    const { client } = setUp([optimisticPlugin()]);
    const reader = mount(observeRead(client, list));
    await whenIdle(client);
    const optimistic = (cache) => cache.update(list, callback);
    const writing = client.api("list").POST({ optimistic } as never);
    expect(reader.getSnapshot().data).toEqual([1]);
    const { error } = await writing;
    expect([error?.message, ...logged()].join()).toContain(refusal("an optimistic updater"));
  });

  it("as the filter of dehydrate, which would let everything through", async () => {
    const client = setUp([cachePlugin()]).client.fork();
    await list(client.api);
    expect(() => dehydrate(client, { filter: callback })).toThrow(refusal("filter"));
  });

  it("as pollingInterval", async () => {
    const logged = watchLog();
    const { client } = setUp([pollingPlugin()]);
    mount(observeRead(client, list, { pollingInterval: callback } as never));
    await whenIdle(client);
    expect(logged()[0]).toContain(refusal("pollingInterval"));
  });

  it("as learn, and the response is still delivered", async () => {
    const logged = watchLog();
    const { client } = setUp([rateLimitPlugin({ learn: callback })]);
    expect((await client.api("list").POST()).data).toBe(2);
    expect(logged()[0]).toContain(refusal("learn"));
  });

  it("as isSecret, once, and calls go on", async () => {
    const logged = watchLog();
    const { client } = setUp([otelPlugin({ isSecret: callback })]);
    expect((await client.api("list").GET({ query: { a: 1, b: 2 } })).data).toEqual([1]);
    expect(logged()).toEqual([expect.stringContaining(refusal("isSecret"))]);
  });

  const fetch = async () => new Response();
  const methods = { load: async () => 1 };
  function drawRandom() {
    const adaptive = createAdaptiveThrottle({ random: callback });
    for (let count = 0; count < 30; count++) adaptive.attempt().done(false);
  }

  it.each([
    ["key", () => memoize(methods.load, { key: callback })()],
    ["scope", () => memoize(methods.load, { scope: callback })()],
    [
      "cache.get",
      () => memoize(methods.load, { cache: { get: callback, set() {}, delete() {} } })(),
    ],
    ["filter", () => memoizeAll(methods, { filter: callback })],
    ["filter", () => createLimiter().wrapAll(methods, { filter: callback })],
    ["key", () => throttle(methods.load, { wait: 10, key: callback })()],
    ["cost", () => guardFetch({ fetch, cost: callback })(BASE)],
    ["group", () => guardFetch({ fetch, limiter: { group: callback } })(BASE)],
    ["random", drawRandom],
    ["a rule of include", () => createMatcher().include(callback)("a")],
    ["textOf", () => createMatcher({ include: "a" }, callback)("a")],
  ])("as %s in headgate/flow", async (option, use) => {
    await expect(async () => use()).rejects.toThrow(refusal(option));
  });
});

describe("a promise where a value is asked for", () => {
  it.each([Promise.resolve(false), async () => false])("is refused as enabled", async (enabled) => {
    const { client, server } = setUp();
    const message = await errorOf(observeRead(client, list, { enabled } as never));
    expect(message).toContain("enabled must be true or false");
    expect(server.requests).toEqual([]);
  });

  it("is refused as the value of setData", () => {
    const setData = () => setUp().client.setData(list, Promise.resolve([2]));
    expect(setData).toThrow(refusal("the value of setData"));
  });
});

describe("an async function is awaited", () => {
  it.each([
    [false, 1],
    [true, 3],
    [undefined, 3],
  ])("as shouldRetry that gives %s", async (answer, attempts) => {
    const shouldRetry = (async () => answer) as never;
    const { client, server } = setUp([retryPlugin({ delay: 0, retries: 2, shouldRetry })]);
    expect((await client.api("down").GET()).status).toBe(503);
    expect(server.requests).toHaveLength(attempts);
  });

  it("as shouldRetry, until the call is aborted", async () => {
    const controller = new AbortController();
    const shouldRetry = (() => new Promise(() => controller.abort())) as never;
    const { client } = setUp([retryPlugin({ shouldRetry })]);
    const { error } = await client.api("down").GET({ signal: controller.signal });
    expect(error?.kind).toBe("aborted");
  });

  it.each([false, true])("as isOverload that gives %s", async (answer) => {
    const adaptive = { isOverload: (async () => answer) as never, random: () => 0 };
    const { client, server } = setUp([adaptivePlugin(adaptive)]);
    const guarded = guardFetch({ fetch: server as never, adaptive });
    vi.useFakeTimers();
    for (let count = 0; count < 30; count++) {
      await list(client.api);
      await guarded(`${BASE}/list`).catch(() => {});
    }
    // Each of the two sends 20 calls before it refuses any.
    expect(server.requests).toHaveLength(answer ? 40 : 60);
  });
});

describe("an async function whose result nobody needs", () => {
  it("still works as a listener", async () => {
    const { client } = setUp();
    const seen: unknown[] = [];
    client.on(async ({ type }) => seen.push(type));
    const onEvent = async ({ data }) => seen.push(data);
    mount(observeSSE(client, (api) => api("events").GET(), { onEvent }));
    await vi.waitFor(() => expect(seen).toEqual(expect.arrayContaining(["call", 1])));
  });

  it.each([
    [undefined, []],
    [{ handle: () => {} }, [expect.stringContaining(refusal('the setup of the plugin "own"'))]],
  ])("still works as a plugin's setup, unless it has hooks to give", async (hooks, errors) => {
    const logged = watchLog();
    const { client } = setUp([{ name: "own", setup: (async () => hooks) as never }]);
    expect((await list(client.api)).data).toEqual([1]);
    expect(logged()).toEqual(errors);
  });
});

it("an async select is refused by name, but a plain one may give a promise as its data", async () => {
  const { client } = setUp();
  const select = async () => 1;
  expect(await errorOf(observeRead(client, list, { select }))).toContain(refusal("select"));
  const reader = mount(observeRead(client, list, { select: () => select() }));
  expect(await reader.getSnapshot().data).toBe(1);
});
