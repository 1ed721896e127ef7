import fc from "fast-check";
import { dehydrate, hydrate, observeRead, success } from "headgate";
import { cachePlugin, invalidationPlugin } from "headgate/plugins";
import { readFileSync } from "node:fs";
import { runInNewContext } from "node:vm";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { elapse, json, setUp } from "../support/api";

const orders = (api) => api("orders").GET();
const start = (options = {}, staleTime = 0) =>
  setUp([cachePlugin({ staleTime }), invalidationPlugin()], options);

function stateOf(data, options = {}) {
  const fork = start(options).client.fork();
  fork.setData(orders, data);
  return dehydrate(fork);
}

function watch(client, options = {}) {
  const observer = observeRead(client, orders, options);
  return { stop: observer.subscribe(() => {}), state: observer.getSnapshot };
}

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void (vi.useRealTimers(), vi.restoreAllMocks(), vi.unstubAllGlobals()));

describe("the format", () => {
  const fixture = readFileSync(new URL("fixtures/state-v1.json", import.meta.url), "utf8").trim();
  const order = (api) => api("orders/:id").GET({ params: { id: 7 }, query: { full: true } });
  const data = { item: "</script>", placed: new Date("2025-12-31") };

  test("version 1 opens", () => {
    const { client } = start({ scope: "ada" });
    hydrate(client, fixture);
    const state = observeRead(client, order).getSnapshot();
    expect(state).toMatchObject({ data, status: 200, updatedAt: 1767225600000, fetching: false });
    expect(state.headers!.get("etag")).toBe('"v3"');
  });

  test("version 1 is what is written", async () => {
    vi.setSystemTime(1767225600000);
    const headers = new Headers({ "content-type": "application/json", etag: '"v3"' });
    const source = { name: "source", setup: () => ({ handle: () => success(data, 200, headers) }) };
    const fork = setUp([source]).client.fork({ scope: "ada" });
    await fork
      .api("orders/:id")
      .GET({ params: { id: 7 }, query: { full: true }, tags: ["self", "board"] });
    await elapse(2000);
    expect(JSON.parse(dehydrate(fork))).toEqual(JSON.parse(fixture));
  });

  test("any data stays data, as JSON and as a script", () => {
    const hostile = fc.constantFrom("</script>", "<!--<script>", "]]>", "\u2028", "&lt;", "'\\");
    const values = fc.array(fc.oneof(hostile, fc.jsonValue(), fc.dictionary(hostile, hostile)));
    fc.assert(
      fc.property(values, (value) => {
        const text = stateOf(value);
        expect(text).not.toMatch(/[<>&\u2028\u2029]/);
        for (const state of text.includes("__proto__")
          ? [text]
          : [text, runInNewContext(`(${text})`)]) {
          const { client } = start();
          hydrate(client, state);
          expect(client.peek(orders)).toEqual(value);
        }
      }),
      { seed: 1, numRuns: 100 },
    );
  });

  test("a key named __proto__ reaches no prototype", () => {
    const { client } = start();
    hydrate(client, stateOf(JSON.parse('{"__proto__":{"admin":true}}')));
    expect(Object.keys(client.peek(orders))).toEqual(["__proto__"]);
    expect([client.peek(orders).admin, {}.admin]).toEqual([undefined, undefined]);
  });

  test.each([
    ["cut off", fixture.slice(0, -9), "is not what dehydrate wrote"],
    ["something else", { queries: [] }, "is not what dehydrate wrote"],
    ["a bad header", fixture.replace("etag", "e tag"), "is not what dehydrate wrote"],
    [
      "a key that names an owner",
      fixture.replace('"GET', '"#1 GET'),
      "is not what dehydrate wrote",
    ],
    ["newer", fixture.replace('"version":1', '"version":2'), "is from a newer version"],
  ])("state that is %s is logged and stores nothing", (_, state, words) => {
    const log = vi.spyOn(console, "error").mockImplementation(() => {});
    const { client } = start({ scope: "ada" });
    hydrate(client, state);
    expect(log.mock.calls).toEqual([
      [new TypeError(`Headgate: the state given to hydrate ${words}`)],
    ]);
    expect([...client.host.store.entries()]).toEqual([]);
  });
});

describe("what is left out", () => {
  test("the shared client cannot be dehydrated", () => {
    expect(() => dehydrate(start().client)).toThrow(/must be a fork/);
  });

  test("credentials, in requests and in responses", async () => {
    const secrets = [
      "set-cookie",
      "authorization",
      "x-csrf-token",
      "x-api-key",
      "x-access-token",
      "x-session-id",
    ];
    const kept = { link: "<?page=2>", "x-next-page-token": "p2", "x-total-count": "9" };
    const headers = { ...Object.fromEntries(secrets.map((name) => [name, "SECRET"])), ...kept };
    const fork = start({ answer: () => json("tea", { headers }) }).client.fork({
      headers: { cookie: "SECRET" },
    });
    await fork.api("orders").GET();
    await fork.api("other").GET({ headers: { authorization: "SECRET" } });
    const state = dehydrate(fork);
    expect(state).not.toContain("SECRET");
    const { client } = start();
    hydrate(client, state);
    expect(Object.fromEntries(watch(client).state().headers)).toMatchObject(kept);
  });

  test("failures, blobs, class instances and what the filter refuses, but nothing else", async () => {
    const fork = start({ answer: () => json({}, { status: 500 }) }).client.fork();
    await fork.api("failed").GET();
    const values = {
      blob: new Blob(["x"]),
      instance: new URL("https://example.com"),
      internal: 1,
      plain: 0,
    };
    for (const [route, value] of Object.entries(values))
      fork.setData((api) => api(route).GET(), value);
    const state = dehydrate(fork, { filter: ({ route }) => route !== "internal" });
    expect(JSON.parse(state).value.entries.map(({ route }) => route)).toEqual(["plain"]);
  });

  test("the data of the fork's other owners", async () => {
    let token = "first";
    const fork = start({ answer: () => token }).client.fork({
      headers: () => ({ authorization: token }),
    });
    for (token of ["first", "second", "first"]) await fork.api("orders").GET();
    expect(JSON.parse(dehydrate(fork)).value.entries.map(({ data }) => data)).toEqual(["first"]);
  });
});

describe("whose data", () => {
  test("scoped data shows under its scope alone, even one that is known only later", () => {
    let scope: string | undefined;
    const { client } = start({ scope: () => scope });
    hydrate(client, stateOf("Ada's", { scope: "ada" }));
    const seen = [undefined, "bo", "ada"].map((next) => ((scope = next), client.peek(orders)));
    expect(seen).toEqual([undefined, undefined, "Ada's"]);
  });

  test("unscoped data belongs to the first credentials", async () => {
    let token = "ada";
    const headers = async () => ({ authorization: token });
    const { client, api } = start({ headers, answer: () => "fetched" }, 60_000);
    hydrate(client, stateOf("rendered"));
    expect((await api("orders").GET()).data).toBe("rendered");
    token = "bo";
    expect((await api("orders").GET()).data).toBe("fetched");
    await elapse(10);
    hydrate(client, stateOf("rendered for Bo"));
    token = "ada";
    expect((await api("orders").GET()).data).toBe("rendered");
  });

  test.each([undefined, "ada"])("nothing from before reset() comes back (scope: %s)", (scope) => {
    const { client } = start({ scope });
    const state = stateOf("old", { scope });
    hydrate(client, state);
    client.reset();
    hydrate(client, JSON.parse(state));
    expect([...client.host.store.entries()]).toEqual([]);
    expect(vi.getTimerCount()).toBeLessThanOrEqual(1);
  });

  test("after reset(), a later render for a scope is taken", async () => {
    const { client } = start({ scope: "bo" });
    hydrate(client, stateOf("Ada's", { scope: "ada" }));
    client.reset();
    await elapse(10);
    hydrate(client, stateOf("Bo's", { scope: "bo" }));
    expect(client.peek(orders)).toBe("Bo's");
  });
});

describe("order and age", () => {
  test("a newer render replaces an older one, and never the other way", async () => {
    const older = stateOf("older");
    await elapse(10);
    const newer = stateOf("newer");
    for (const states of [
      [older, newer],
      [newer, older],
    ]) {
      const { client } = start();
      for (const state of states) hydrate(client, state);
      expect(client.peek(orders)).toBe("newer");
    }
  });

  test("a newer render replaces fetched data, and readers hear only afterwards", async () => {
    const { client } = start({ answer: () => "fetched" });
    const observer = observeRead(client, orders);
    const listener = vi.fn();
    observer.subscribe(listener);
    await elapse(10);
    listener.mockClear();
    hydrate(client, stateOf("rendered"));
    expect(listener).not.toHaveBeenCalled();
    await elapse();
    expect([listener.mock.calls.length, observer.getSnapshot().data]).toEqual([1, "rendered"]);
  });

  test("data fetched since the render stays", async () => {
    const state = stateOf("rendered");
    const { client, api } = start({ answer: () => "fetched" });
    await elapse(10);
    await api("orders").GET();
    hydrate(client, state);
    expect(client.peek(orders)).toBe("fetched");
  });

  test("a request in flight wins", async () => {
    const { client, sent } = start();
    const { state } = watch(client);
    hydrate(client, stateOf("rendered"));
    sent[0].reply("fetched");
    await elapse();
    expect(state().data).toBe("fetched");
  });

  test("data that arrives after its tag was invalidated is stale", async () => {
    const state = stateOf("before the write");
    const { client, sent } = start({}, 60_000);
    await client.invalidate("orders");
    hydrate(client, state);
    expect(watch(client).state()).toMatchObject({ data: "before the write", stale: true });
    expect(sent).toHaveLength(1);
  });

  test("what was stale on the server is stale in the browser", async () => {
    const fork = start().client.fork();
    fork.setData(orders, "old");
    await fork.invalidate("orders");
    const { client, sent } = start({}, 60_000);
    hydrate(client, dehydrate(fork));
    watch(client);
    expect(sent).toHaveLength(1);
  });

  test.each([0, -3_600_000])(
    "age counts from the server's fetch (clock off by %i)",
    async (skew) => {
      const fork = start().client.fork();
      fork.setData(orders, "rendered");
      await elapse(4000);
      const state = dehydrate(fork);
      vi.setSystemTime(Date.now() + skew);
      const { client, api } = start({ answer: () => "fetched" }, 5000);
      hydrate(client, state);
      await elapse(900);
      expect((await api("orders").GET()).data).toBe("rendered");
      await elapse(200);
      expect((await api("orders").GET()).data).toBe("fetched");
    },
  );

  test("data waits 30 s for its first reader, whatever gcTime says", async () => {
    const [early, late] = [start({ gcTime: 0 }), start({ gcTime: 0 })];
    for (const { client } of [early, late]) hydrate(client, stateOf("rendered"));
    await elapse(29_000);
    watch(early.client);
    await elapse(2000);
    expect([...late.client.host.store.entries()]).toEqual([]);
    expect(early.sent).toEqual([]);
  });

  test("dispose leaves no timer", async () => {
    const state = stateOf("rendered");
    vi.clearAllTimers();
    const { client } = start();
    hydrate(client, state);
    await client.dispose();
    expect(vi.getTimerCount()).toBe(0);
  });
});

test("a boundary that hydrates just after the page has streamed in is a first reader too", async () => {
  const page = { readyState: "loading" };
  vi.stubGlobal("document", page);
  const { client, sent } = start();
  hydrate(client, stateOf("rendered"));
  watch(client);
  await elapse(2999);
  page.readyState = "complete";
  await elapse(2000);
  watch(client);
  expect(sent).toHaveLength(0);
  await elapse(5000);
  watch(client);
  expect(sent).toHaveLength(1);
});
