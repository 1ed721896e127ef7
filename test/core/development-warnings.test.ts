import { setImmediate as nextTask } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";

// A warning is logged once, so each test loads the library anew.
let core, plugins, otel, backends, warn;
beforeEach(async () => {
  vi.resetModules();
  core = await import("headgate");
  plugins = await import("headgate/plugins");
  otel = await import("headgate/otel");
  backends = await import("headgate/backends");
  warn = vi.spyOn(console, "warn").mockImplementation(() => {});
});
afterEach(() => {
  warn.mockRestore();
  vi.unstubAllEnvs();
});

const fetch = async () => Response.json([]);
const create = (list = [], options = {}) =>
  new core.Headgate("/api", { fetch, ...options }).use(list);
const warnings = () => warn.mock.calls.flat();
const orders = (api) => api("orders").GET();
const only = (...parts) => [expect.stringMatching(RegExp(parts.join(".*")))];

function builtIn() {
  const backend = backends.memoryBackend();
  const required = {
    authPlugin: { refresh: async () => true },
    outboxPlugin: { backend, routes: {} },
    persistPlugin: { backend },
    syncPlugin: { backend },
  };
  // The keys of these configurations are an app's own routes and types.
  const keyedByApp = ["batchPlugin", "entitiesPlugin"];
  return Object.entries({ ...plugins, ...otel })
    .filter(([name]) => name.endsWith("Plugin"))
    .map(([name, make]) => ({
      name,
      takesConfig: /^[^)]*config/.test(String(make)) && !keyedByApp.includes(name),
      make: (config?) => make({ ...required[name], ...config }),
    }));
}

describe("an unknown option", () => {
  test.each([
    ["GET", "stalTime", 'Did you mean "staleTime"'],
    ["GET", "qeury", 'Did you mean "query"'],
    ["GET", "refetchInterval", 'Did you mean "pollingInterval"'],
    ["GET", "credentials", "Put it in init"],
    ["GET", "gcTime", "Only the client"],
    ["GET", "status", "put it in query"],
    ["GET", "invalidate", "Only a write"],
    ["GET", "onSuccess", "Only the hooks for writes"],
    ["POST", "item", "put it in body"],
    ["POST", "items", "put it in body"],
    ["POST", "data", 'Did you mean "body"'],
    ["POST", "constructor", "put it in body"],
  ])("%s with %s: %s", async (method, name, cure) => {
    const client = create(plugins.recommendedPlugins());
    await client.api("orders")[method]({ [name]: 1 });
    const endpoints = client.fork().api("users");
    await endpoints[method]({ [name]: 1 });
    expect(warnings()).toEqual(only(`no option "${name}"`, cure));
  });

  test("a param beside params, though the call fails", async () => {
    await create().api("orders/:id").GET({ id: 7 });
    expect(warnings()).toEqual(only('"id"', "Put it in params"));
  });

  test("of a hook, a definition, the client and a fork", () => {
    const client = create([], { cacheTime: 1 });
    core.observeRead(client, orders, { enable: false });
    client.peek(client.define(orders, { keepPrevousData: true }));
    client.fork({ header: {}, baseUrl: "/other", addHeaders: {} });
    expect(warnings().map((text) => /mean "(\w+)"/.exec(text)[1])).toEqual([
      "gcTime",
      "enabled",
      "keepPreviousData",
      "headers",
    ]);
  });

  test("of each plugin that has a configuration", () => {
    const configurable = builtIn().filter(({ takesConfig }) => takesConfig);
    for (const { make } of configurable) make({ nonsense: 1 });
    expect(configurable.length).toBeGreaterThan(12);
    expect(warnings()).toEqual(configurable.flatMap(({ name }) => only(name, '"nonsense"')));
    warn.mockClear();
    plugins.recommendedPlugins({ staletime: 1 });
    expect(warnings()).toEqual(only("recommendedPlugins", 'mean "staleTime"'));
  });
});

describe("an option whose plugin is missing", () => {
  test("names the plugin, and is silent once that is installed", async () => {
    const schema = { "~standard": { validate: (value) => ({ value }) } };
    const common = { schema, retries: 1, dedupe: "in-flight", auth: true, adaptive: true };
    const limits = { weight: 1, cost: { tokens: 1 } };
    const reader = { staleTime: 1, throttle: 1, pollingInterval: 1, debounce: 1, refetch: true };
    const writer = { invalidate: "a", awaitRefetch: true, optimistic() {} };
    async function useAll(client) {
      core.observeRead(client, orders, { ...common, ...limits, ...reader });
      await client.api("orders").POST({ ...common, ...limits, ...writer });
    }

    const all = builtIn().filter(({ name }) => name !== "httpCachePlugin");
    const full = create(all.map(({ make }) => make()));
    await useAll(full);
    await full.dispose();
    expect(warnings()).toEqual([]);

    await useAll(create());
    const named = warnings().map((text) => /"(\w+)" is ignored without (\w+)/.exec(text).slice(1));
    expect(named.map(([option]) => option).sort()).toEqual(
      Object.keys({ ...common, ...limits, ...reader, ...writer }).sort(),
    );
    expect(named).toContainEqual(["schema", "validatePlugin"]);
  });

  test("every built-in plugin is known to be one", async () => {
    for (const { name, make } of builtIn()) {
      const client = create([make()]);
      client.peek(orders, { [name]: 1 });
      await client.dispose();
    }
    expect(warnings()).toHaveLength(builtIn().length);
  });

  test("is silent when it turns its feature off, or another plugin obeys it", async () => {
    await create().api("a").GET({ retries: 0, dedupe: false, schema: undefined });
    await create([plugins.httpCachePlugin()]).api("a").GET({ staleTime: 1 });
    await create([plugins.prefetchPlugin()]).prefetch(orders, { staleTime: 1 });
    expect(warnings()).toEqual([]);
  });
});

test.each(["audit", "auth", "retry"])("the options of a third party's %s pass", async (name) => {
  const client = create([plugins.cachePlugin(), { name, setup: () => ({}) }]);
  await client.api("orders").POST({ audit: true, retry: 3, schema: "own" });
  expect(warnings()).toEqual([]);
});

test("every observer's own options pass", async () => {
  const client = create(plugins.recommendedPlugins());
  const call = () => {};
  const reader = { enabled: true, select: call, initialData: [], keepPreviousData: true };
  await core.observeRead(client, orders, reader).trigger();
  const pages = { next: call, previous: call, items: () => [], maxPages: 2 };
  await core.observePages(client, orders, pages).trigger();
  const stream = { events: [], parse: "text", reduce: {}, onEvent: call, reconnect: false };
  await core.observeSSE(create(), orders, stream).trigger();
  const callbacks = { onSuccess: call, onError: call, onSettled: call };
  await core.observeWrite(client, (api) => api("a").POST, callbacks).trigger({ body: 1 });
  await core.observeQueue(client, (api) => api("a").POST, { concurrency: 1 }).trigger({ id: "1" });
  await client.read(client.define(orders, reader), { allowStale: true });
  expect(warnings()).toEqual([]);
});

describe("a pattern that can match nothing", () => {
  test.each([
    ["orders/:id", "no params"],
    ["orders/{id}/lines", "no params"],
    ["orders/*/lines", "only alone"],
    ["orders*", "only alone"],
    ["orders?status=open", "query"],
  ])("%s", async (pattern, cure) => {
    const client = create([plugins.invalidationPlugin()]);
    await client.invalidate(["users", pattern]);
    await client.invalidate(pattern);
    expect(warnings()).toEqual(only("matches nothing", cure));
  });

  test("in a write, in a rule of only, and for activity", async () => {
    await create([plugins.invalidationPlugin()])
      .api("a")
      .POST({ invalidate: ["a/:id"] });
    plugins.only(plugins.cachePlugin(), { exclude: ["b/:id", /c/] });
    core.observeActivity(create(), { tags: "c/:id" });
    expect(warnings()).toEqual(["a", "b", "c"].flatMap((name) => only(`"${name}/:id"`)));
  });

  test("not a real tag, a selector, or a path with such a value", async () => {
    const client = create([plugins.invalidationPlugin()]);
    await client.api("a").GET({ tags: "orders/:id" });
    await client.invalidate(["orders/:id", "*", "a/*", "jobs/7:cancel", "user:7"]);
    await client.invalidate((api) => api("a").GET({ query: { text: "*" } }));
    await client.api(":name").POST({ params: { name: "a*b" } });
    expect(warnings()).toEqual([]);
  });
});

describe("plugins that collide", () => {
  test("two with the same method", () => {
    const own = { name: "own", setup: () => ({ methods: { invalidate() {} } }) };
    create([plugins.invalidationPlugin(), own]).fork();
    expect(warnings()).toEqual(only('"invalidation" and "own"', '"invalidate"', "Rename"));
  });

  test("both caches, and a second retry", () => {
    create([...plugins.recommendedPlugins(), plugins.httpCachePlugin(), plugins.retryPlugin()]);
    expect(warnings()).toEqual([
      ...only("cachePlugin", "httpCachePlugin", "Keep one"),
      ...only("retryPlugin", "twice"),
    ]);
  });

  test("not when only gives each its own calls", () => {
    create([
      plugins.only(plugins.cachePlugin(), { include: "a" }),
      plugins.only(plugins.httpCachePlugin(), { exclude: "a" }),
    ]);
    expect(warnings()).toEqual([]);
  });
});

test("a real call inside a selector, but not a peek, nor a call after one that threw", async () => {
  const client = create();
  core.observeRead(client, (api) => client.peek(orders) && api("a").GET());
  core.observeRead(client, () => JSON.parse(""));
  await client.api("a").GET();
  expect(warnings()).toEqual([]);
  core.observeRead(client, () => client.api("orders").GET());
  core.observeReads(client, () => [client.api("users").GET()]);
  expect(warnings()).toEqual([...only("real call to GET orders"), ...only("GET users")]);
});

describe("the result of use", () => {
  setFlagsFromString("--expose-gc");
  async function collectGarbage() {
    for (let round = 0; round < 5; round++) {
      await nextTask();
      runInNewContext("gc")();
    }
  }

  test("thrown away", async () => {
    const client = create();
    client.use([plugins.cachePlugin()]);
    await client.api("orders").GET();
    await collectGarbage();
    expect(warnings()).toEqual(only("use\\(\\) returned a client that was never used"));
  });

  test("kept for later, used once, or extended", async () => {
    const client = create();
    const { api } = client.use([plugins.cachePlugin()]);
    await client.use([plugins.cachePlugin()]).api("a").GET();
    // As StrictMode makes one more.
    client.use([plugins.cachePlugin()]);
    const extended = client.use([plugins.cachePlugin()]).use([plugins.retryPlugin()]);
    await client.api("orders").GET();
    await collectGarbage();
    await Promise.all([api("a").GET(), extended.api("a").GET()]);
    expect(warnings()).toEqual([]);
  });
});

test("an entry that dehydrate leaves out", () => {
  const fork = create().fork();
  fork.setData(orders, { total: new (class Money {})() });
  core.dehydrate(fork);
  expect(warnings()).toEqual(only('leaves out "orders"', "Money"));
});

test.each(["view", "staleTime", "watch"])("an async %s hook", (hook) => {
  create([{ name: "own", setup: () => ({ [hook]: async () => {} }) }]);
  expect(warnings()).toEqual(only(`${hook} hook of the plugin "own" is async`));
});

test("production is silent", async () => {
  vi.stubEnv("NODE_ENV", "production");
  const client = create([...plugins.recommendedPlugins({ a: 1 }), plugins.retryPlugin()], { b: 1 });
  core.observeRead(client, () => client.api("orders").GET({ c: 1, throttle: 1 }));
  await client.invalidate("a/:id");
  expect(warnings()).toEqual([]);
});
