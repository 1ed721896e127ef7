import { Headgate } from "headgate";
import { memoryBackend } from "headgate/backends";
import {
  cachePlugin,
  deduplicationPlugin,
  httpCachePlugin,
  invalidationPlugin,
  persistPlugin,
  prefetchPlugin,
  retryPlugin,
} from "headgate/plugins";
import express from "express";
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { elapse, json, setUp, type Exchange } from "../support/api";
import { serve } from "../support/loopback";
import { get, mount } from "../support/observe";

type Fields = Record<string, string>;

beforeEach(() => void vi.useFakeTimers({ now: Date.UTC(2030, 0, 1) }));
afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
});

// The server's clock is years behind ours.
const at = (seconds: number) => new Date(Date.UTC(2020, 0, 1, 0, 0, seconds)).toUTCString();
const control = (value: string): Fields => ({ "cache-control": value });
const empty = (status: number, headers: Fields = {}) => new Response(null, { status, headers });

/** The first answer is `{ version: 0 }` with `headers`. Later ones count up, unless `later` says. */
function start(
  headers: Fields,
  later?: (exchange: Exchange, index: number) => unknown,
  config: Parameters<typeof httpCachePlugin>[0] = {},
) {
  const made = setUp(
    [httpCachePlugin(config), deduplicationPlugin(), invalidationPlugin(), prefetchPlugin()],
    {
      answer: (exchange, version) =>
        version && later ? later(exchange, version) : json({ version }, { headers }),
    },
  );
  return { ...made, read: made.api("orders").GET };
}

describe("lifetimes", () => {
  test.each<[Fields, number]>([
    [{}, 7],
    [control("private, s-maxage=99"), 7],
    [control("max-age=60"), 60],
    [control('Public,MAX-AGE="60"'), 60],
    [control("max-age=60, max-age=90"), 60],
    [control('note="a\\", no-store, max-age=1", max-age=60'), 60],
    [control("max-age=60, must-revalidate"), 60],
    [{ ...control("max-age=60"), age: "45" }, 15],
    [{ ...control("max-age=60"), age: "junk" }, 60],
    [{ ...control("max-age=60"), age: "90" }, 0],
    [{ ...control("max-age=60"), date: at(0), expires: at(5) }, 60],
    [{ date: at(0), expires: at(30), age: "10" }, 20],
    [{ expires: "Tue, 01 Jan 2030 00:00:30 GMT" }, 30],
    [{ expires: "0" }, 0],
    [{ expires: "2099" }, 0],
    ...["0", "-1", "1.5", "1e3", ""].map((age): [Fields, number] => [control(`max-age=${age}`), 0]),
    [control("max-age=60, no-cache"), 0],
    [{ ...control("max-age=60"), vary: "accept, *" }, 0],
    [{ ...control("max-age=60"), vary: "accept" }, 60],
  ])("%j is fresh for %i s", async (headers, seconds) => {
    const { read } = start(headers, undefined, { staleTime: 7000 });
    await read();
    if (seconds) {
      await elapse(seconds * 1000 - 1);
      expect(await read()).toMatchObject({ source: "cache" });
      await elapse(1);
    }
    expect(await read()).toMatchObject({ source: "network", data: { version: 1 } });
  });

  test.each<[Fields, string]>([
    [control("max-age=1"), "cache"],
    [control("max-age=1, must-revalidate"), "network"],
    [control("no-cache"), "network"],
    [{ vary: "*" }, "network"],
  ])("past %j, a call's or a prefetch's stale time gives %s", async (headers, source) => {
    const [own, prefetched] = [start(headers), start(headers)];
    await own.read();
    await prefetched.client.prefetch(get("orders"), { staleTime: 9000 });
    await elapse(2000);
    expect(await own.read({ staleTime: 9000 })).toMatchObject({ source });
    expect(await prefetched.read()).toMatchObject({ source });
  });

  test("the time that a response took counts as age", async () => {
    const { api, sent } = setUp([httpCachePlugin()]);
    const pending = api("orders").GET();
    await elapse(4000);
    sent[0]!.reply(1, { headers: { ...control("max-age=60"), age: "50" } });
    await pending;
    await elapse(5999);
    expect(await api("orders").GET()).toMatchObject({ source: "cache" });
    await elapse(1);
    void api("orders").GET();
    expect(sent).toHaveLength(2);
  });

  test("the time that a response spent in a browser's cache counts as age", async () => {
    vi.stubGlobal("document", {});
    const { read } = start({ ...control("max-age=60"), date: "Mon, 31 Dec 2029 23:59:10 GMT" });
    await read();
    await elapse(9999);
    expect(await read()).toMatchObject({ source: "cache" });
    await elapse(1);
    expect(await read()).toMatchObject({ source: "network" });
  });

  test("a shorter stale time, an invalidation and clearCache all overrule max-age", async () => {
    const { client, read } = start(control("max-age=60"));
    await read();
    expect((await read({ staleTime: 0 })).data).toEqual({ version: 1 });
    await client.invalidate("orders");
    expect((await read()).data).toEqual({ version: 2 });
    client.clearCache();
    expect((await read()).data).toEqual({ version: 3 });
  });

  // Quadratic parsing would take minutes over any of these.
  test.each(['a="', "=", " ,", 'a="\\', "a"])("a megabyte of %j is read", async (junk) => {
    const { read } = start(control(`max-age=60,${junk.repeat(2 ** 20 / junk.length)}`));
    await read();
    expect(await read()).toMatchObject({ source: "cache" });
  });
});

describe("no-store", () => {
  test("those who wait get the response, and nothing keeps it", async () => {
    const { client, read, sent } = start(control("no-store, max-age=60"));
    const reader = mount(client, "orders");
    expect((await read()).data).toEqual({ version: 0 });
    await elapse();
    expect(reader.state).toMatchObject({ data: { version: 0 }, loading: false });
    expect(sent).toHaveLength(1);
    expect(client.peek(get("orders"))).toBeUndefined();
    await client.invalidate("orders");
    expect(reader.state.data).toEqual({ version: 1 });
    reader.unmount();
    await elapse();
    expect([...client.host.store.entries()]).toEqual([]);
  });

  test("it drops the response that it supersedes", async () => {
    const { client, read } = start(control("max-age=60"), () =>
      json("secret", { headers: control("no-store") }),
    );
    const reader = mount(client, "orders");
    await read();
    await reader.trigger();
    expect(reader.state.data).toBe("secret");
    expect(client.peek(get("orders"))).toBeUndefined();
  });

  test.each([
    ["no-store", "network"],
    ["max-age=60", "cache"],
  ])("after a restart, a persisted %s response comes from the %s", async (value, source) => {
    vi.useRealTimers();
    const backend = memoryBackend();
    const open = () =>
      setUp([httpCachePlugin(), persistPlugin({ backend })], {
        answer: () => json("body", { headers: control(value) }),
      }).client;
    const first = open();
    await first.api("orders").GET();
    await first.dispose();
    const second = open();
    expect(await second.peekStored([get("orders")])).toEqual([
      source === "cache" ? "body" : undefined,
    ]);
    expect(await second.api("orders").GET()).toMatchObject({ source });
    await second.dispose();
  });
});

describe("revalidation", () => {
  const etag = 'W/"1"';
  const conditionsOf = ({ headers }: Exchange) =>
    Object.fromEntries([...headers].filter(([name]) => name.startsWith("if-")));

  test.each<[Fields, Fields]>([
    [{ etag, "last-modified": at(0) }, { "if-none-match": etag }],
    [{ "last-modified": at(0), date: at(1) }, { "if-modified-since": at(0) }],
    [{ "last-modified": at(0), date: at(0) }, {}],
    [{ "last-modified": "junk" }, {}],
  ])("%j is asked after with %j", async (headers, conditions) => {
    const { read, sent } = start(headers);
    await read();
    expect((await read()).data).toEqual({ version: 1 });
    expect(sent.map(conditionsOf)).toEqual([{}, conditions]);
  });

  test("a 304 renews the stored response, with the new headers", async () => {
    const { read } = start(
      { etag, ...control("max-age=10"), age: "9", link: "<b>", "x-ratelimit-remaining": "0" },
      () => empty(304, { ...control("max-age=5"), "content-type": "text/html" }),
    );
    const first = await read();
    await elapse(1000);
    const renewed = await read();
    expect(renewed).toMatchObject({ ok: true, status: 200, source: "network", stale: false });
    expect(renewed.data).toBe(first.data);
    expect(Object.fromEntries(renewed.headers!)).toEqual({
      etag,
      link: "<b>",
      "cache-control": "max-age=5",
      "content-type": "application/json",
    });
    await elapse(4999);
    expect(await read()).toMatchObject({ source: "cache" });
    await elapse(1);
    expect(await read()).toMatchObject({ source: "network", data: { version: 0 } });
  });

  test("a 304 to a request from before an invalidation is not fresh", async () => {
    const { client, read, sent } = start(
      { etag, ...control("max-age=60") },
      () => new Promise(() => {}),
    );
    await read();
    const pending = read({ force: true });
    await client.invalidate("orders");
    sent[1]!.reply(empty(304));
    expect(await pending).toMatchObject({ ok: true, stale: true });
  });

  test.each<Fields>([{ etag }, { "last-modified": at(0), date: at(9) }])(
    "a 304 that names another version than %j renews nothing, and the body is fetched",
    async (headers) => {
      const { read, sent } = start(headers, (exchange) =>
        Object.keys(conditionsOf(exchange)).length ? empty(304, { etag: '"2"' }) : json("new"),
      );
      await read();
      const results = await Promise.all([read(), read()]);
      expect(results.map(({ data }) => data)).toEqual(["new", "new"]);
      expect(sent).toHaveLength(3);
    },
  );

  test("a server that only ever names another version is asked twice", async () => {
    const { read, sent } = start({ etag }, () => empty(304, { etag: '"2"' }));
    await read();
    expect(await read()).toMatchObject({ ok: false, status: 304 });
    expect(sent).toHaveLength(3);
  });

  test("a 304 may give a weak tag as a strong one", async () => {
    const { read, sent } = start({ etag }, () => empty(304, { etag: '"1"' }));
    await read();
    expect((await read()).data).toEqual({ version: 0 });
    expect(sent).toHaveLength(2);
  });

  test.each([
    ["an edge server", ["importScripts"], { "if-none-match": etag }],
    ["a browser's worker", ["importScripts", "location"], {}],
  ])("%s, with %j, sends %j", async (_name, globals, conditions) => {
    for (const name of globals) vi.stubGlobal(name, {});
    const { read, sent } = start({ etag });
    await read();
    await read();
    expect(conditionsOf(sent[1]!)).toEqual(conditions);
  });

  test("a retry asks again", async () => {
    const answers = [json("body", { headers: { etag } }), empty(503), empty(304)];
    const { api } = setUp([httpCachePlugin(), retryPlugin()], {
      answer: (_, index) => answers[index],
    });
    await api("orders").GET();
    const pending = api("orders").GET();
    await elapse(5000);
    expect((await pending).data).toBe("body");
  });

  test("data from setData is never confirmed by the ETag that it replaced", async () => {
    const { client, read, sent } = start({ etag });
    await read();
    client.setData(get("orders"), "edited");
    await read();
    expect(conditionsOf(sent[1]!)).toEqual({});
  });

  test("a caller's own condition, and a read by POST, are left alone", async () => {
    const { api, read, sent } = start({ etag }, ({ method }) =>
      method === "GET" ? empty(304) : json(1, { headers: { etag } }),
    );
    const headers = { "If-None-Match": "mine" };
    await read({ headers });
    expect(await read({ headers })).toMatchObject({ ok: false, status: 304 });
    await api("orders").POST({ as: "read" });
    await api("orders").POST({ as: "read" });
    expect(sent.slice(1).map(conditionsOf)).toEqual([{ "if-none-match": "mine" }, {}, {}]);
  });

  test("a browser is left to ask by itself, and told to after an invalidation", async () => {
    vi.stubGlobal("document", {});
    const inits: RequestInit[] = [];
    const client = new Headgate("/api", {
      fetch: async (_, init) => (inits.push(init), json(1, { headers: { etag } })),
    }).use([httpCachePlugin(), invalidationPlugin()]);
    await client.api("orders").GET();
    await client.api("orders").GET();
    await client.invalidate("orders");
    await client.api("orders").GET();
    expect(inits.map(({ cache }) => cache)).toEqual([undefined, undefined, "no-cache"]);
    expect(inits.map(({ headers }) => headers)).toEqual([{}, {}, {}]);
  });

  test("Express answers 304 until its data changes", async () => {
    vi.useRealTimers();
    let item = "Tea";
    const { url, close } = await serve(express().get("/order", (_, reply) => reply.json({ item })));
    onTestFinished(close);
    const client = new Headgate(url).use([httpCachePlugin()]);
    const statuses: number[] = [];
    client.on((event) => event.type === "response" && statuses.push(event.status));
    const read = async () => (await client.api("order").GET()).data;
    expect([await read(), await read()]).toEqual([{ item: "Tea" }, { item: "Tea" }]);
    item = "Mate";
    expect([await read(), await read()]).toEqual([{ item: "Mate" }, { item: "Mate" }]);
    expect(statuses).toEqual([200, 304, 200, 304]);
  });
});

test.each<[Fields, number]>([
  [control("max-age=10, stale-if-error=20"), 30],
  [{ ...control("max-age=10, stale-if-error=20"), age: "15" }, 15],
  [control("max-age=10"), 15],
  [control("max-age=10, stale-if-error=0"), 10],
  [control("max-age=10, stale-if-error=20, must-revalidate"), 10],
  [control("no-cache, stale-if-error=20"), 0],
])("%j outlasts an outage for %i s", async (headers, seconds) => {
  const { read } = start(headers, () => empty(503), { staleIfError: 5000 });
  await read();
  if (seconds) {
    await elapse(seconds * 1000 - 1);
    expect((await read()).data).toEqual({ version: 0 });
    await elapse(1);
  }
  expect((await read()).status).toBe(503);
});

describe.each([undefined, "ann"])("Vary, with scope %s", (scope) => {
  function open(vary: string) {
    const given: Fields = { "accept-language": "en" };
    const fields = { ...control("max-age=60"), vary, "last-modified": at(0), date: at(9) };
    const made = setUp([httpCachePlugin({ staleIfError: Infinity })], {
      scope,
      headers: async () => given,
      answer: ({ headers }) =>
        headers.has("if-modified-since")
          ? empty(304)
          : headers.get("accept-language") === "down"
            ? empty(503)
            : json(headers.get("accept-language"), { headers: fields }),
    });
    return { ...made, given, read: made.api("orders").GET };
  }

  test("a response answers only calls with the headers that chose it", async () => {
    const { read, given } = open("Origin, Accept-Language");
    await read();
    expect(await read()).toMatchObject({ data: "en", source: "cache" });
    given["accept-language"] = "fr";
    expect(await read()).toMatchObject({ data: "fr", source: "network" });
    given["x-other"] = "1";
    expect(await read()).toMatchObject({ data: "fr", source: "cache" });
    delete given["accept-language"];
    expect(await read({ force: true })).toMatchObject({ data: null, source: "network" });
    given["accept-language"] = "down";
    expect(await read()).toMatchObject({ ok: false, status: 503 });
  });

  test("the same variant is still revalidated", async () => {
    const { read, sent } = open("Accept-Language");
    await read();
    expect((await read({ force: true })).data).toBe("en");
    expect(sent[1]!.headers.has("if-modified-since")).toBe(true);
  });
});

test("a rotated token keeps a scope's data, whatever Vary says", async () => {
  let authorization = "a";
  const { api } = setUp([httpCachePlugin()], {
    scope: "ann",
    headers: () => ({ authorization }),
    answer: () => json(1, { headers: { ...control("max-age=60"), vary: "Authorization" } }),
  });
  await api("orders").GET();
  authorization = "b";
  expect(await api("orders").GET()).toMatchObject({ source: "cache" });
});

test("a prefetch's default stale time gives way to max-age", async () => {
  const { client, read } = start(control("max-age=1"));
  await client.prefetch(get("orders"));
  expect(await read()).toMatchObject({ source: "cache" });
  await elapse(1000);
  expect(await read()).toMatchObject({ source: "network" });
});

test("a prefetch is not answered by a persisted no-cache response", async () => {
  const backend = memoryBackend();
  for (const version of [1, 2]) {
    const { client } = setUp([httpCachePlugin(), prefetchPlugin(), persistPlugin({ backend })], {
      answer: () => json(version, { headers: control("no-cache") }),
    });
    expect((await client.prefetch(get("orders"))).data).toBe(version);
    await client.dispose();
    await elapse(10);
  }
});

test("Vary holds beside a cachePlugin that was left in", async () => {
  let language = "en";
  const { api } = new Headgate("/api", {
    headers: () => ({ language }),
    fetch: async () => json(language, { headers: { ...control("max-age=60"), vary: "language" } }),
  }).use([cachePlugin(), httpCachePlugin()]);
  await api("orders").GET();
  language = "fr";
  expect((await api("orders").GET()).data).toBe("fr");
});
