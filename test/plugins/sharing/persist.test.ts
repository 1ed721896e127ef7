import { Headgate, type Backend } from "headgate";
import { memoryBackend } from "headgate/backends";
import { httpCachePlugin, only, persistPlugin, type PersistConfig } from "headgate/plugins";
import { describe, expect, expectTypeOf, it, vi } from "vitest";
import { elapse, json, setUp } from "../../support/api";
import {
  basics,
  eventsOf,
  fixture,
  lagging,
  mount,
  never,
  openBackend,
  useFakeTimers,
} from "./support/tabs";

useFakeTimers();

type Options = Parameters<typeof setUp>[1] & Partial<PersistConfig>;

function open(backend: Backend, { maxAge, version, ...options }: Options = {}) {
  return setUp([...basics(), persistPlugin({ backend, maxAge, version })], options);
}

/** Opens a client, reads `orders` and gets `data`. */
async function seed(backend: Backend, data: unknown = "stored", options: Options = {}) {
  const tab = open(backend, { answer: () => data, ...options });
  await tab.api("orders").GET();
  await elapse();
  return tab;
}

/** What a new client gets for `orders` when the server would say "network". */
async function reload(backend: Backend, options: Options = {}, call = {}) {
  const { api } = open(backend, { answer: () => "network", ...options });
  return (await api("orders").GET(call)).data;
}

describe("restoring", () => {
  it("answers from a fresh record, with its status, headers and age", async () => {
    const backend = openBackend();
    await seed(backend, json([1], { status: 203, headers: { etag: '"a"' } }));
    await elapse(59_000);
    const { api, sent } = open(backend, { answer: () => [2] });
    const result = await api("orders").GET();
    expect(result).toMatchObject({ data: [1], status: 203, source: "cache", stale: false });
    expect(result.headers!.get("etag")).toBe('"a"');
    expect(sent).toHaveLength(0);
    await elapse(1000);
    expect((await api("orders").GET()).data).toEqual([2]);
  });

  it.each(["aged", "invalidated"])(
    "shows %s data as stale, and keeps it while the API is down",
    async (how) => {
      const backend = openBackend();
      const { client } = await seed(backend);
      if (how === "aged") await elapse(60_000);
      else await client.invalidate("orders");
      const tab = open(lagging(backend, () => 5));
      const { state } = mount(tab.client);
      await elapse(50);
      expect(state()).toMatchObject({ data: "stored", stale: true, fetching: true });
      tab.sent[0]!.drop();
      await elapse();
      expect(state()).toMatchObject({ data: "stored", stale: true, error: { kind: "network" } });
    },
  );

  it("never marks fresh data stale on its way in", async () => {
    const backend = openBackend();
    await seed(backend);
    const { state, shown } = mount(open(lagging(backend, () => 5)).client);
    await elapse(50);
    expect(state()).toMatchObject({ data: "stored", stale: false, fetching: false });
    expect(shown.filter(Boolean)).toHaveLength(1);
  });

  it("outlives eviction, and so does setData", async () => {
    const { api, client, sent } = await seed(openBackend(), "stored", { gcTime: 10 });
    await elapse(20);
    expect(client.peek((api) => api("orders").GET())).toBeUndefined();
    expect((await api("orders").GET()).data).toBe("stored");
    expect(sent).toHaveLength(1);
    await elapse(20);
    client.setData((api) => api("orders").GET(), "edited");
    await elapse(20);
    expect(await client.peekStored([(api) => api("orders").GET()])).toEqual(["edited"]);
  });

  it("lets a response in flight replace a stale record that comes late, and count as fresh", async () => {
    const backend = openBackend();
    await (await seed(backend)).client.invalidate("orders");
    const { client, sent } = open(lagging(backend, () => 600));
    const { state } = mount(client);
    await elapse(1300);
    expect(sent).toHaveLength(1);
    expect(state()).toMatchObject({ data: "stored", stale: true });
    sent[0]!.reply("network");
    await elapse();
    expect(state()).toMatchObject({ data: "network", stale: false });
  });

  it("never lays a late record over a response", async () => {
    const backend = openBackend();
    await seed(backend);
    const { state, shown } = mount(
      open(
        lagging(backend, () => 900),
        { answer: () => "network" },
      ).client,
    );
    await elapse(10_000);
    expect(state().data).toBe("network");
    expect(shown).not.toContain("stored");
  });

  it("keeps the later of two tabs' responses, whichever lands last", async () => {
    const backend = openBackend();
    const slow = open(backend);
    void slow.api("orders").GET();
    await elapse(10);
    await seed(backend, "newer");
    slow.sent[0]!.reply("older");
    await elapse();
    expect(await reload(backend)).toBe("newer");
  });

  it("brings back dates, bytes and blobs, and stores nothing it cannot bring back", async () => {
    const backend = openBackend();
    const { client } = await seed(
      backend,
      new Response("%PDF", { headers: { "content-type": "application/pdf" } }),
    );
    await client.flush();
    const blob = (await reload(backend)) as Blob;
    expect([blob.type, await blob.text()]).toEqual(["application/pdf", "%PDF"]);
    const orders = (api: typeof client.api) => api("orders").GET();
    const rich = { day: new Date(5), bytes: Uint8Array.of(1, 2) };
    await elapse(2000);
    client.setData(orders as never, rich);
    await client.flush();
    expect(await client.peekStored([orders as never])).toEqual([rich]);
    const faults = eventsOf(client, "storage-fault");
    client.setData(orders as never, { act() {} });
    await client.flush();
    expect(backend.stored(":entry:")).toEqual([]);
    expect(faults).toMatchObject([{ reason: "unstorable" }]);
  });

  it("drops records of another version, and those past maxAge", async () => {
    const backend = openBackend();
    await seed(backend, "stored", { version: 1 });
    const { client } = open(backend, { version: 2 });
    expect(await client.peekStored([(api) => api("orders").GET()])).toEqual([undefined]);
    expect(backend.stored(":entry:")).toEqual([]);
    await seed(backend);
    await elapse(5000);
    expect(await reload(backend, { maxAge: 5000 })).toBe("network");
  });

  it("drops a record when httpCachePlugin is told no-store", async () => {
    const backend = openBackend();
    await seed(backend);
    const { api } = setUp([httpCachePlugin(), persistPlugin({ backend })], {
      answer: () => json("secret", { headers: { "cache-control": "no-store" } }),
    });
    expect((await api("orders").GET()).data).toBe("secret");
    await elapse();
    expect(backend.stored(":entry:")).toEqual([]);
  });

  it("types peekStored by its selectors", async () => {
    type Api = { orders: { GET: { data: number[] } }; me: { GET: { data: string } } };
    const client = new Headgate<Api>("/api").use([persistPlugin({ backend: memoryBackend() })]);
    const found = await client.peekStored([(api) => api("orders").GET(), (api) => api("me").GET()]);
    expectTypeOf(found).toEqualTypeOf<[number[] | undefined, string | undefined]>();
    expect(found).toEqual([undefined, undefined]);
  });
});

describe("invalidation", () => {
  it.each([
    ["orders", "network"],
    ["*", "network"],
    ["orders/*", "stored"],
    ["users", "stored"],
  ])(
    "of %s by a client that never read the record gives %s data after a restart",
    async (pattern, data) => {
      const backend = openBackend();
      await seed(backend);
      await open(backend).client.invalidate(pattern);
      expect(await reload(backend)).toBe(data);
      expect(await reload(backend, { answer: () => "again" })).toBe(data);
    },
  );

  it("counts from when the request was sent", async () => {
    const backend = openBackend();
    const reader = open(backend);
    void reader.api("orders").GET();
    await open(backend).client.invalidate("orders");
    reader.sent[0]!.reply("before the write");
    await elapse();
    expect(await reload(backend)).toBe("network");
  });

  it("reaches a record by a tag that only a later hit gave it", async () => {
    const backend = openBackend();
    const { api } = await seed(backend);
    await api("orders").GET({ tags: "board" });
    await elapse();
    await open(backend).client.invalidate("board");
    expect(await reload(backend)).toBe("network");
  });

  it("reaches a record by a tag that its next reader brings", async () => {
    const backend = openBackend();
    await (await seed(backend)).client.invalidate("board");
    expect(await reload(backend, {}, { tags: "board" })).toBe("network");
  });

  it("reaches a record that is being loaded", async () => {
    const backend = openBackend();
    await seed(backend);
    const { client, api } = open(
      lagging(backend, () => 10),
      { answer: () => "network" },
    );
    const reading = api("orders").GET();
    await elapse(15);
    void client.invalidate("orders");
    await elapse(100);
    expect((await reading).data).toBe("network");
  });

  it("loses nothing when many clients invalidate at once", async () => {
    const backend = openBackend();
    const routes = Array.from({ length: 20 }, (_, index) => `list${index}`);
    const first = open(backend, { answer: () => "stored" });
    await Promise.all(routes.map((route) => first.api(route).GET()));
    await elapse();
    routes.forEach(
      (route, index) => void open(lagging(backend, () => index % 3)).client.invalidate(route),
    );
    await elapse(100);
    const { api, sent } = open(backend, { answer: () => "network" });
    await Promise.all(routes.map((route) => api(route).GET()));
    expect(sent).toHaveLength(20);
  });

  it("drops the records when the invalidation cannot be stored", async () => {
    const backend = openBackend();
    const { client } = await seed(backend);
    const set = vi.spyOn(backend.storage, "set").mockRejectedValue(new Error("full"));
    await client.invalidate("orders");
    await client.flush();
    set.mockRestore();
    expect(await reload(backend)).toBe("network");
  });
});

describe("whose data", () => {
  it("keeps scopes and base URLs apart", async () => {
    const backend = openBackend();
    const { client } = await seed(backend, "Ann's", { scope: "ann" });
    expect(await reload(backend, { scope: "ann" })).toBe("Ann's");
    expect(await reload(backend, { scope: "bob" })).toBe("network");
    expect(await reload(backend)).toBe("network");
    const other = client.fork({ baseUrl: "/other", fetch: async () => json("other") });
    expect((await other.api("orders").GET()).data).toBe("other");
  });

  it("stores nothing for credentials or forks without a scope, failures, or excluded calls", async () => {
    const backend = openBackend();
    const { client } = await seed(backend, "secret", { headers: { authorization: "Bearer a" } });
    client.setData((api) => api("me").GET(), "secret");
    await client.fork({ headers: {} }).api("orders").GET();
    await client
      .fork({ scope: "ann" })
      .api("orders")
      .GET({ headers: { "x-api-key": "k" } });
    await seed(backend, json("no", { status: 500 }));
    const limited = setUp([only(persistPlugin({ backend }), { exclude: ["me"] })], {
      scope: "ann",
      answer: () => "secret",
    });
    await limited.api("me").GET();
    limited.client.setData((api) => api("me").GET(), "secret");
    await elapse();
    expect(backend.stored()).toEqual([]);
  });

  it("does not store as anonymous what setData is given after a sign-in", async () => {
    const backend = openBackend();
    let headers = {};
    const { api, client } = await seed(backend, "public", { headers: () => headers });
    headers = { authorization: "Bearer a" };
    await api("session").POST();
    await api("news").GET({ headers: { authorization: undefined } });
    client.setData((api) => api("me").GET(), "secret");
    await elapse();
    expect(backend.stored().join()).not.toContain("secret");
  });

  it("does not store as anonymous what was sent with a token", async () => {
    const backend = openBackend();
    let headers = {};
    const { api } = open(
      lagging(backend, () => 5),
      { headers: () => headers, answer: () => "secret" },
    );
    const reading = api("orders").GET();
    headers = { authorization: "Bearer a" };
    await elapse(1000);
    expect((await reading).data).toBe("secret");
    expect(backend.stored()).toEqual([]);
  });

  it("keeps credentials, scopes and queries out of the storage", async () => {
    const backend = openBackend();
    const headers = { "set-cookie": "SECRET", "x-auth-token": "SECRET", "x-next-page-token": "2" };
    const { api } = open(backend, {
      scope: "SECRET",
      headers: { authorization: "SECRET" },
      answer: () => json(1, { headers }),
    });
    await api("orders").GET({ query: { key: "SECRET" } });
    await elapse();
    expect(backend.stored().join()).toContain("x-next-page-token");
    expect(backend.stored().join()).not.toContain("SECRET");
  });

  it.each(["reset", "clearCache"] as const)(
    "%s drops copies, and no write under way brings one back",
    async (method) => {
      for (let wait = 0; wait <= 40; wait += 5) {
        const backend = openBackend();
        const slow = lagging(backend, (what) => (what === "set" ? 20 : 3));
        const tabs = [open(slow), open(slow)];
        tabs.forEach(({ api }, index) => void api(`list${index}`).GET());
        await elapse(100);
        for (const { sent } of tabs) sent[0]!.reply("private");
        await elapse(wait);
        tabs[0]!.client[method]();
        await elapse(500);
        expect(backend.stored(":entry:")).toEqual([]);
      }
    },
  );

  it("does not store another tab's response to a request sent before a reset", async () => {
    const backend = openBackend();
    const reader = open(backend);
    void reader.api("orders").GET();
    open(backend).client.reset();
    reader.sent[0]!.reply("private");
    await elapse();
    expect(backend.stored(":entry:")).toEqual([]);
  });

  it("drops the last user's copies when the scope changed before the reset", async () => {
    const backend = openBackend();
    let user = "ann";
    const { client } = await seed(backend, "Ann's", { scope: () => user });
    user = "nobody";
    client.reset();
    expect(backend.stored(":entry:")).toEqual([]);
  });

  it("drops only its own visitor's copies when a fork is reset", async () => {
    const backend = openBackend();
    const { client } = open(backend, { answer: () => "stored" });
    for (const scope of ["ann", "bob"]) await client.fork({ scope }).api("orders").GET();
    await elapse();
    client.fork({ scope: "ann" }).reset();
    client.fork().reset();
    expect(await reload(backend, { scope: "ann" })).toBe("network");
    expect(await reload(backend, { scope: "bob" })).toBe("stored");
  });
});

describe("faults", () => {
  it("treats a cut-off record as a miss, with an event, and replaces it", async () => {
    const backend = openBackend();
    await seed(backend);
    const [key, text] = backend.stored(":entry:")[0]!;
    backend.storage.set(key, text.slice(0, -9), 1000);
    const { api, client } = open(backend, { answer: () => "new" });
    const faults = eventsOf(client, "storage-fault");
    expect((await api("orders").GET()).data).toBe("new");
    expect(faults[0]).toMatchObject({ operation: "read", reason: "corrupt" });
    await elapse();
    expect(await reload(backend)).toBe("new");
  });

  it("leaves a newer version's record alone", async () => {
    const backend = openBackend();
    await seed(backend);
    const [key, text] = backend.stored(":entry:")[0]!;
    const newer = text.replace('"version":1', '"version":2');
    backend.storage.set(key, newer, 1000);
    expect(await reload(backend)).toBe("network");
    await elapse();
    expect(backend.storage.get(key)).toBe(newer);
  });

  it("reads on when the storage throws", async () => {
    const fail = () => {
      throw new Error("blocked");
    };
    const { client, api } = await seed({
      name: "blocked",
      storage: { get: fail, set: fail, delete: fail, clear: fail },
    });
    client.reset();
    expect((await api("orders").GET()).data).toBe("stored");
    await client.dispose();
  });

  it("waits once for a storage that hangs, and uses it again when it is back", async () => {
    const backend = openBackend();
    await seed(backend);
    const get = vi.spyOn(backend.storage, "get").mockImplementation(never);
    const { api, sent } = open(backend, { answer: () => "network" });
    for (let id = 0; id < 100; id++) void api(`first${id}`).GET();
    await elapse(1000);
    expect(sent).toHaveLength(100);
    expect((await api("second").GET()).data).toBe("network");
    get.mockRestore();
    await elapse(10_000);
    expect((await api("orders").GET()).data).toBe("stored");
  });

  it("does not mistake a long line of look-ups for a slow storage", async () => {
    const backend = openBackend();
    const readAll = ({ api }: ReturnType<typeof open>) =>
      Promise.all(Array.from({ length: 300 }, (_, id) => api(`orders/${id}`).GET()));
    await readAll(open(backend, { answer: () => "stored" }));
    await elapse();
    const tab = open(lagging(backend, () => 100));
    void readAll(tab);
    await elapse(10_000);
    expect(tab.sent).toHaveLength(0);
  });

  it.each(["flush", "dispose"] as const)("%s waits for pending writes", async (method) => {
    const backend = openBackend();
    const { api, client } = open(
      lagging(backend, (what) => (what === "set" ? 300 : 0)),
      { answer: () => 1 },
    );
    void api("orders").GET();
    await elapse(50);
    const ended = client[method]().then(() => backend.stored(":entry:").length);
    await elapse(1000);
    expect(await ended).toBe(1);
  });

  it("names a wrong option, and a backend without storage", () => {
    const backend = memoryBackend();
    expect(() => persistPlugin({ backend: { name: "bare" } })).toThrow(
      /persistPlugin.*storage.*bare/,
    );
    expect(() => persistPlugin(undefined as never)).toThrow(/backend/);
    expect(() => persistPlugin({ backend, maxAge: -1 })).toThrow(/maxAge/);
    expect(() => persistPlugin({ backend, version: {} as never })).toThrow(/version/);
  });
});

it("opens the checked-in records", async () => {
  const backend = openBackend();
  const records = Object.entries(JSON.parse(fixture("persist-v1.json")));
  for (const [key, record] of records) backend.storage.set(key, JSON.stringify(record), 1000);
  expect(await reload(backend, { scope: "ann", version: 3 })).toEqual([{ id: 1, item: "Tea" }]);
});
