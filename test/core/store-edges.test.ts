import { success, type AnyClient, type ClientEvent, type Plugin } from "headgate";
import { isValid } from "headgate/kit";
import { cachePlugin, deduplicationPlugin, invalidationPlugin } from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { elapse, setUp } from "../support/api";
import { get, mount } from "../support/observe";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => {
  vi.restoreAllMocks();
  vi.useRealTimers();
});

const answer = (_: unknown, index: number) => index;
const keyOf = (client: AnyClient, path: string) => client.host.build(get(path)).key;

/** An entry that is held, tagged and filled, as a plugin would make it. */
function fill({ host: { store } }: AnyClient, key: string, tags: string[] = []) {
  const entry = store.hold(key, key);
  store.tag(entry, tags);
  store.write(entry, { data: key }, store.tick());
  return entry;
}

/** The keys of the entries that `pattern` finds. */
function matching({ host: { store } }: AnyClient, pattern: string) {
  const keys: string[] = [];
  void store.invalidate([pattern], (entries) => keys.push(...[...entries].map(({ key }) => key)));
  return keys;
}

describe("a response", () => {
  it("to a direct call reaches the readers of its key, and is not stale", async () => {
    const { client, api } = setUp([], { answer });
    const reader = mount(client, "a");
    await elapse();
    expect(await api("a").GET()).toMatchObject({ data: 1, stale: false });
    await elapse();
    expect(reader.frames.at(-1)!.data).toBe(1);
  });

  it("reaches the readers although the call that sent its request has left", async () => {
    const { client, api, sent } = setUp([deduplicationPlugin()]);
    const reader = mount(client, "a");
    sent[0]!.reply("old");
    await elapse();
    const controller = new AbortController();
    void api("a").GET({ signal: controller.signal });
    void api("a").GET();
    controller.abort();
    await elapse();
    sent[1]!.reply("new");
    await elapse();
    expect(reader.frames.at(-1)!.data).toBe("new");
  });

  it("is not stored when an inner plugin took it from a cache", async () => {
    const replay: Plugin = {
      name: "replay",
      setup: () => ({ handle: () => ({ ...success("old"), source: "cache", stale: true }) }),
    };
    const { client, api } = setUp([replay]);
    expect(await api("a").GET()).toMatchObject({ data: "old", stale: true });
    expect(client.peek(get("a"))).toBeUndefined();
  });
});

describe("eviction", () => {
  it("gives each entry its own gcTime, and names it in an event", async () => {
    const { client, api } = setUp([], { answer, gcTime: 1000 });
    const start = Date.now();
    const events: ClientEvent[] = [];
    client.on((event) => /^(store|evict)$/.test(event.type) && events.push(event));
    await api("a").GET();
    await elapse(400);
    await api("b").GET();
    await elapse(2000);
    expect(events).toEqual([
      { type: "store", key: keyOf(client, "a"), time: start },
      { type: "store", key: keyOf(client, "b"), time: start + 400 },
      { type: "evict", key: keyOf(client, "a"), time: start + 1000 },
      { type: "evict", key: keyOf(client, "b"), time: start + 1400 },
    ]);
  });

  it("never keeps the process alive", async () => {
    const { client } = setUp([], { gcTime: 1000 });
    const timers = vi.spyOn(globalThis, "setTimeout");
    client.setData(get("a"), 1);
    await elapse(400);
    client.setData(get("b"), 1);
    await elapse(600);
    expect(timers.mock.results.map(({ value }) => value.hasRef())).toEqual([false, false]);
  });

  it("leaves nothing of an entry under its tags", () => {
    const { client } = setUp([], { maxEntries: 1 });
    for (const key of ["a/1", "a/2", "b"]) client.host.store.release(fill(client, key, [key]));
    expect(["a/1", "a/2", "a/*", "b"].flatMap((tag) => matching(client, tag))).toEqual(["b"]);
  });

  it("is immediate for what clearCache empties and nobody holds", () => {
    const { client } = setUp([cachePlugin()]);
    const held = fill(client, "held");
    client.host.store.release(fill(client, "idle"));
    client.clearCache();
    expect([...client.host.store.entries()]).toEqual([held]);
  });
});

describe("an entry", () => {
  it("that a reset has dropped takes no data or tags, and spares its successor", () => {
    const { client } = setUp();
    const { store } = client.host;
    const dropped = store.hold("a", "a");
    client.reset();
    const successor = fill(client, "a");
    store.tag(dropped, ["board"]);
    expect(matching(client, "board")).toEqual([]);
    expect(store.write(dropped, { data: "late" }, store.tick())).toBe(false);
    store.release(dropped);
    expect(store.get("a")).toBe(successor);
  });

  it("carries each tag once, however often it is read", async () => {
    const { client, api } = setUp([], { answer });
    for (const tags of [["x"], ["x", "y"], ["y"]]) await api("a").GET({ tags });
    expect(client.host.store.get(keyOf(client, "a"))!.tags).toEqual(["x", "y"]);
  });

  it("refuses a second response to the same request", () => {
    const { client } = setUp();
    const entry = fill(client, "a");
    expect(client.host.store.write(entry, { data: "again" }, entry.sequence)).toBe(false);
    expect(entry.data).toBe("a");
  });

  it("that was given only data reads as a 200 without headers, after a release too", () => {
    const { client } = setUp();
    const entry = fill(client, "a");
    client.host.store.release(entry);
    const { status, headers } = client.host.store.read(entry, false);
    expect([status, [...headers]]).toEqual([200, []]);
  });

  it.each([
    ["before it was stored counts that age", -600, 400],
    ["in the future counts as new", 600, 1000],
  ])("dated %s", async (_, offset, freshFor) => {
    const { client } = setUp([cachePlugin({ staleTime: 1000 })]);
    const { store, build, isFresh } = client.host;
    const entry = store.hold(keyOf(client, "a"), "a");
    store.write(entry, { data: 1, updatedAt: Date.now() + offset }, store.tick());
    // Only the monotonic clock can tell its age now.
    vi.setSystemTime(Date.now() - 60_000);
    await elapse(freshFor - 1);
    expect(isFresh(build(get("a")))).toBe(true);
    await elapse(1);
    expect(isFresh(build(get("a")))).toBe(false);
  });

  it("is stale once expired, up to and including the tick given, and stays so", () => {
    const { client } = setUp();
    const { store } = client.host;
    const [first, second] = [fill(client, "a"), fill(client, "b")];
    store.expire(first, first.sequence - 1);
    expect(isValid(first)).toBe(true);
    store.expire(first, first.sequence);
    store.expire(second);
    store.expire(second, 0);
    expect([first, second].map(isValid)).toEqual([false, false]);
  });
});

describe("a tag that an entry gains late", () => {
  it.each([
    ["is a hit while the store knows that it was not invalidated", "other", 900, "cache"],
    ["is a miss once the store can no longer tell", "other", 1100, "network"],
    ["is a miss even when its invalidation has been forgotten", "board", 1100, "network"],
  ])("%s", async (_, pattern, later, source) => {
    const { client, api } = setUp([cachePlugin({ staleTime: Infinity }), invalidationPlugin()], {
      answer,
    });
    await api("a").GET();
    await client.invalidate(pattern);
    await client.invalidate(Array.from({ length: later }, (_, index) => `users/${index}`));
    await client.invalidate("last");
    expect(await api("a").GET({ tags: "board" })).toMatchObject({ source });
    expect(await api("a").GET({ tags: "board" })).toMatchObject({ source: "cache" });
  });
});
