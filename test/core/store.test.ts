import { Headgate } from "headgate";
import { cachePlugin, invalidationPlugin, retryPlugin, throttlePlugin } from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { elapse, setUp } from "../support/api";
import { get, mount } from "../support/observe";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const DAY = 86_400_000;
const answer = ({ path }: { path: string }) => path;

describe("eviction", () => {
  it.each([300_000, 30 * DAY])("keeps an unused entry for a gcTime of %i", async (gcTime) => {
    const { client, api } = setUp([], { answer, ...(gcTime > 300_000 && { gcTime }) });
    await api("a").GET();
    await elapse(gcTime - 1);
    expect(client.peek(get("a"))).toBe("a");
    await elapse(1);
    expect(client.peek(get("a"))).toBeUndefined();
    expect(vi.getTimerCount()).toBe(0);
  });

  it("evicts the least recently used past maxEntries, and never an observed entry", async () => {
    const { client, api } = setUp([cachePlugin({ staleTime: Infinity })], {
      answer,
      maxEntries: 2,
      gcTime: 1000,
    });
    const watched = mount(client, "watched");
    for (const path of ["a", "b", "a", "c"]) await api(path).GET();
    const stored = () => ["watched", "a", "b", "c"].filter((path) => client.peek(get(path)));
    expect(stored()).toEqual(["watched", "a", "c"]);
    expect(vi.getTimerCount()).toBe(1);
    await elapse(5000);
    expect(stored()).toEqual(["watched"]);
    watched.unmount();
    await elapse(1000);
    expect(stored()).toEqual([]);
  });

  it("keeps no entry for a failure", async () => {
    const { client, api } = setUp([], { answer: () => new Response("", { status: 404 }) });
    await api("a").GET();
    expect([...client.host.store.entries()]).toEqual([]);
  });

  it("still invalidates the entries that share a tag with an evicted one", async () => {
    const { client, api, sent } = setUp(
      [cachePlugin({ staleTime: Infinity }), invalidationPlugin()],
      { answer, maxEntries: 2 },
    );
    for (const path of ["a/1", "a/2", "a/3"]) await api(path).GET();
    await client.invalidate("a/*");
    for (const path of ["a/3", "a/2"]) await api(path).GET();
    expect(sent).toHaveLength(5);
  });
});

describe("data", () => {
  it("keeps the identity of the parts that a refetch did not change", async () => {
    const bodies = [
      [{ id: 1 }, { id: 2 }],
      [{ id: 1 }, { id: 3 }],
      [{ id: 1 }, { id: 3 }],
    ];
    const { api } = setUp([], { answer: (_, index) => bodies[index] });
    const read = async () => (await api("a").GET()).data as object[];
    const [first, second, third] = [await read(), await read(), await read()];
    expect(second).toEqual(bodies[1]);
    expect(second[0]).toBe(first[0]);
    expect(third).toBe(second);
  });

  it("takes a new order of fields for a change", async () => {
    const { api } = setUp([], { answer: (_, index) => (index ? { b: 1, a: 1 } : { a: 1, b: 1 }) });
    await api("a").GET();
    expect(Object.keys((await api("a").GET()).data as object)).toEqual(["b", "a"]);
  });

  it("answers a hit with the response's status and headers", async () => {
    const { api } = setUp([cachePlugin({ staleTime: 1000 })], {
      answer: () => new Response("x", { status: 203, headers: { "X-Total": "9" } }),
    });
    await api("a").GET();
    const hit = await api("a").GET();
    expect([hit.status, hit.headers!.get("x-total")]).toEqual([203, "9"]);
  });

  it("shows setData to readers at once, and counts it as fresh", async () => {
    const { client, api, sent } = setUp([cachePlugin({ staleTime: 1000 })]);
    client.setData(get("a"), 1);
    const reader = mount(client, "a");
    client.setData(get("a"), (data: unknown) => (data as number) + 1);
    client.setData(get("a"), () => undefined);
    expect(reader.frames.map(({ data }) => data)).toEqual([1, 2]);
    expect((await api("a").GET()).data).toBe(2);
    expect(sent).toEqual([]);
    expect(() => client.setData(get("a/:id"), 1)).toThrow(/param "id"/);
  });

  it("stores circular data", () => {
    const { client } = setUp();
    const loop = () => {
      const node: Record<string, unknown> = {};
      return Object.assign(node, { left: node, right: node });
    };
    client.setData(get("a"), loop());
    const second = loop();
    client.setData(get("a"), second);
    expect(client.peek(get("a"))).toBe(second);
  });

  it("drops everything on clearCache, and readers load again", async () => {
    const { client, api } = setUp([cachePlugin({ staleTime: Infinity })], {
      answer: (_, index) => index,
    });
    await api("idle").GET();
    const reader = mount(client, "shown");
    await elapse();
    const { clearCache } = client;
    clearCache();
    expect(client.peek(get("idle"))).toBeUndefined();
    expect(reader.state).toMatchObject({ data: undefined, loading: true });
    await elapse();
    expect(reader.state.data).toBe(2);
  });
});

describe("dispose", () => {
  it("ends every call and timer, and refuses new calls", async () => {
    const { client, api, sent } = setUp([retryPlugin(), throttlePlugin(), invalidationPlugin()]);
    const calls = [api("stored").GET({ throttle: 1000 }), api("failing").GET(), api("open").POST()];
    const reader = mount(client, "open");
    sent[0]!.reply(1);
    sent[1]!.drop();
    await elapse();
    await client.dispose();
    calls.push(api("late").GET());
    const results = await Promise.all(calls);
    await elapse();
    expect(results.map(({ error }) => error?.kind)).toEqual([
      undefined,
      "aborted",
      "aborted",
      "aborted",
    ]);
    expect(reader.state.fetching).toBe(false);
    expect(vi.getTimerCount()).toBe(0);
    expect(sent).toHaveLength(4);
  });
});

describe("set-up", () => {
  it.each([
    [{ timeout: -1 }, "timeout"],
    [{ gcTime: NaN }, "gcTime"],
    [{ maxEntries: -1 }, "maxEntries"],
    [{ maxResponseBytes: 0 }, "maxResponseBytes"],
    [{ headers: { "x-a": "\n" } }, "x-a"],
  ])("throws for %o, naming the option", (options, name) => {
    expect(() => new Headgate("/api", options)).toThrow(name);
  });

  it("throws for a missing base URL and for plugins that are none", () => {
    expect(() => new Headgate(undefined as never)).toThrow("baseUrl");
    expect(() => new Headgate("").use(cachePlugin() as never)).toThrow("list of plugins");
    expect(() => new Headgate("").use([cachePlugin as never])).toThrow("setup");
  });

  it("fails calls, rather than mix users, when the scope is not a string", async () => {
    const { api, sent } = setUp([], { scope: (async () => "ada") as never });
    expect((await api("a").GET()).error).toMatchObject({
      kind: "plugin",
      message: expect.stringContaining("scope"),
    });
    expect(sent).toEqual([]);
  });
});
