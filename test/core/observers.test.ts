import { form, observeRead, observeWrite } from "headgate";
import { cachePlugin, deduplicationPlugin, invalidationPlugin } from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { elapse, json, setUp } from "../support/api";
import { get, mount } from "../support/observe";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

const plugins = (staleTime = 0) => [
  cachePlugin({ staleTime }),
  deduplicationPlugin(),
  invalidationPlugin(),
];
const answer = ({ path }: { path: string }) => path;

describe("observeRead", () => {
  it("does nothing until subscribed, and then loads in one change", async () => {
    const { client, sent } = setUp(plugins(), { answer });
    const idle = observeRead(client, get("a"));
    idle.update(get("b"));
    expect(idle.getSnapshot()).toBe(idle.getSnapshot());
    expect(sent).toEqual([]);
    const reader = mount(client, "a");
    await elapse();
    expect(reader.frames).toMatchObject([
      { data: undefined, loading: true, fetching: true, status: undefined },
      {
        data: "a",
        loading: false,
        fetching: false,
        stale: false,
        status: 200,
        updatedAt: Date.now(),
      },
    ]);
  });

  it("previews with its present function only while an update would change nothing", () => {
    const { client } = setUp(plugins());
    const item = (id: number) => (api) => api("items/:id").GET({ params: { id } });
    const observer = observeRead(client, item(1), { tags: ["items"] });
    const present = observer.preview(item(1), { tags: ["items"] });
    expect(observer.preview(item(1), { tags: ["items"] })).toBe(present);
    expect(observer.preview(item(2), { tags: ["items"] })).not.toBe(present);
    expect(observer.preview(item(1), { tags: ["items"], staleTime: 5 })).not.toBe(present);
    client.reset();
    expect(observer.preview(item(1), { tags: ["items"] })).not.toBe(present);
  });

  it("hears of a new scope as soon as the host is asked for its owner", async () => {
    let user: string | null = "ann";
    const { client } = setUp(plugins(), { scope: () => user, answer: () => user ?? "nobody" });
    const reader = mount(client, "a");
    await elapse();
    user = null;
    client.host.owner();
    await elapse();
    expect(reader.frames.map(({ data }) => data)).toEqual([undefined, "ann", undefined, "nobody"]);
  });

  it("ends a plugin's watch that itself moves the observer on", async () => {
    const watching = new Set<string>();
    const watch = ({ request: { path } }) => {
      watching.add(path);
      if (path === "a") observer.update(get("b"));
      return () => watching.delete(path);
    };
    const { client } = setUp([{ name: "mover", setup: () => ({ watch }) }], { answer });
    const observer = observeRead(client, get("a"));
    observer.subscribe(() => {});
    await elapse();
    expect([...watching]).toEqual(["b"]);
  });

  it("shows stale data while it loads, and fresh data without loading", async () => {
    const { client, api, sent } = setUp(plugins(1000), { answer: (_, index) => index });
    await api("a").GET();
    const early = mount(client, "a");
    await elapse(1000);
    expect(early.frames).toMatchObject([{ data: 0, fetching: false, stale: false }]);
    const late = mount(client, "a");
    await elapse();
    expect(late.frames).toMatchObject([
      { data: 0, loading: false, fetching: true, stale: true },
      { data: 1, stale: false },
    ]);
    expect(early.state.data).toBe(1);
    expect(sent).toHaveLength(2);
  });

  it("sends one request for 1,000 readers, and tells each of them once", async () => {
    const { client, sent } = setUp(plugins(), { answer });
    const readers = Array.from({ length: 1000 }, () => mount(client, "a"));
    await elapse();
    expect(sent).toHaveLength(1);
    expect(new Set(readers.map(({ frames }) => frames.length))).toEqual(new Set([2]));
  });

  it("keeps its data beside a failed refetch, until anyone brings newer data", async () => {
    const { client, api } = setUp(plugins(), {
      answer: (_, index) => json(index, { status: index === 1 ? 500 : 200 }),
    });
    const reader = mount(client, "a");
    await elapse();
    await client.invalidate("a");
    expect(reader.state).toMatchObject({
      data: 0,
      stale: true,
      status: 500,
      error: { kind: "http" },
    });
    await api("a").GET();
    await elapse();
    expect(reader.state).toMatchObject({ data: 2, stale: false, error: undefined });
  });

  it("waits while disabled, by option or by selector, yet can be triggered", async () => {
    const { client, sent } = setUp(plugins(), { answer });
    const waiting = mount(client, () => null);
    const manual = mount(client, "a", { enabled: false });
    await client.invalidate("*");
    expect([waiting.state, manual.state]).toMatchObject(
      Array(2).fill({ loading: false, error: undefined }),
    );
    expect(sent).toEqual([]);
    expect((await manual.trigger()).data).toBe("a");
    expect(manual.state.data).toBe("a");
    expect((await waiting.trigger()).error!.kind).toBe("invalid-input");
    waiting.update(get("b"));
    await elapse();
    expect(waiting.state.data).toBe("b");
  });

  it("lays a trigger's input over the selector's, until the selector moves on", async () => {
    const { client } = setUp(plugins(), { answer });
    const selector = (page: number) => get("a", { query: { page, size: 5 } });
    const reader = mount(client, selector(1));
    await reader.trigger({ query: { page: 9 } } as never);
    reader.update(selector(1));
    await client.invalidate("a");
    expect(reader.state.data).toBe("a?page=9&size=5");
    reader.update(selector(2));
    await elapse();
    expect(reader.state.data).toBe("a?page=2&size=5");
  });

  it("keeps a trigger that came before the first subscriber", async () => {
    const { client, sent } = setUp([], { answer });
    const observer = observeRead(client, get("a"));
    const result = observer.trigger();
    observer.subscribe(() => {});
    expect((await result).data).toBe("a");
    expect(sent).toHaveLength(1);
  });

  it("gives each reader its own select, and keeps an equal selection", async () => {
    const { client } = setUp(plugins(), { answer: (_, index) => ({ names: ["a"], index }) });
    type Data = { names: string[]; index: number };
    const names = mount(client, "a", { select: (data: Data) => [...data.names] });
    const index = mount(client, "a", { select: (data: Data) => data.index });
    const broken = mount(client, "a", { select: () => JSON.parse("{") });
    await elapse();
    const before = names.state.data;
    await client.invalidate("a");
    expect([names.state.data, index.state.data]).toEqual([["a"], 1]);
    expect(names.state.data).toBe(before);
    expect(broken.state).toMatchObject({ data: undefined, error: { kind: "plugin" } });
    expect(client.peek(get("a"))).toEqual({ names: ["a"], index: 1 });
  });

  it("shows initialData until there is a response, and never stores it", async () => {
    const { client } = setUp(plugins(), { answer });
    const reader = mount(client, "a", { initialData: "guess" });
    expect(reader.state).toMatchObject({
      data: "guess",
      loading: false,
      fetching: true,
      stale: true,
    });
    expect(client.peek(get("a"))).toBeUndefined();
    await elapse();
    expect(reader.state.data).toBe("a");
  });

  it("keeps the previous key's data only while the next one loads", async () => {
    const { client, sent } = setUp(plugins());
    const reader = mount(client, "a", { keepPreviousData: true });
    sent[0]!.reply("a");
    await elapse();
    for (const route of ["b", "c"]) reader.update(get(route), { keepPreviousData: true });
    expect(reader.state).toMatchObject({
      data: "a",
      isPrevious: true,
      loading: false,
      fetching: true,
    });
    sent[2]!.reply({}, { status: 404 });
    await elapse();
    expect(reader.state).toMatchObject({ data: undefined, isPrevious: false, status: 404 });
  });

  it("takes any falsy `enabled` but undefined for off", () => {
    const { client, sent } = setUp();
    for (const enabled of [null, 0, "", undefined]) mount(client, `${enabled}`, { enabled });
    expect(sent.map(({ path }) => path)).toEqual(["undefined"]);
  });

  it("keeps repeated query fields under a trigger's input", async () => {
    const reader = mount(
      setUp([], { answer }).client,
      get("a", { query: new URLSearchParams("t=a&t=b") }),
    );
    expect((await reader.trigger({ query: { page: 2 } } as never)).data).toBe("a?t=a&t=b&page=2");
  });

  it("keeps one key for a form that holds the same blob and equal bytes", () => {
    const { client, sent } = setUp();
    const image = new Blob(["x"]);
    const search = () => (api: Parameters<ReturnType<typeof get>>[0]) =>
      api("search").POST({ body: form({ image, bytes: new Uint8Array([1]) }) });
    mount(client, search()).update(search());
    expect(sent).toHaveLength(1);
  });

  it("stops on abort, with no error", async () => {
    const { client, sent } = setUp(plugins());
    const reader = mount(client, "a");
    reader.abort();
    await elapse();
    expect(reader.state).toMatchObject({ loading: false, fetching: false, error: undefined });
    expect(sent[0]!.signal.aborted).toBe(true);
  });

  it("treats any method as a read, which invalidates nothing", async () => {
    const { client, sent } = setUp(plugins(), { answer: ({ body }) => body });
    mount(client, "search");
    const search = mount(client, (api) => api("search").POST({ body: { q: 1 } }));
    await elapse();
    expect(search.state.data).toBe('{"q":1}');
    expect(sent).toHaveLength(2);
  });

  it("follows tags that change without the key", async () => {
    const { client, sent } = setUp(plugins(), { answer });
    const reader = mount(client, "a");
    await elapse();
    reader.update(get("a"), { tags: "board" });
    await client.invalidate("board");
    expect(sent).toHaveLength(2);
  });

  it("starts again when subscribed to after its last subscriber left", async () => {
    const { client, sent } = setUp(plugins(), { answer: (_, index) => index });
    const reader = mount(client, "a");
    await elapse();
    reader.unmount();
    await client.invalidate("a");
    expect(sent).toHaveLength(1);
    reader.subscribe(() => {});
    await elapse();
    expect(reader.state).toMatchObject({ data: 1, stale: false });
  });
});

describe("observeWrite", () => {
  it("gives two triggers of one tick their own options, and loads until both end", async () => {
    const { client, sent } = setUp(plugins());
    const save = observeWrite(client, (api) => api("orders").POST(), {
      headers: { "x-both": "1" },
    });
    const first = save.trigger({ body: 1, headers: { "x-own": "1" } });
    const second = save.trigger({ body: 2, headers: { "x-own": "2" } });
    expect(sent.map(({ headers }) => [headers.get("x-both"), headers.get("x-own")])).toEqual([
      ["1", "1"],
      ["1", "2"],
    ]);
    sent[1]!.reply("second");
    await second;
    expect(save.getSnapshot()).toMatchObject({ loading: true, input: { body: 2 } });
    sent[0]!.reply("first");
    expect((await first).data).toBe("first");
    expect(save.getSnapshot()).toMatchObject({ loading: false, data: "second" });
  });

  it("calls back for each trigger, and a callback's fault leaves the result true", async () => {
    const logged = vi.spyOn(console, "error").mockImplementation(() => {});
    const { client } = setUp([], {
      answer: (_, index) => json(index, { status: index ? 400 : 200 }),
    });
    const calls: unknown[] = [];
    const save = observeWrite(client, (api) => api("orders").POST, {
      onSuccess: (data, input) => JSON.parse(`${calls.push([data, input])}{`),
      onError: (error) => calls.push(error.kind),
      onSettled: (result) => calls.push(result.ok),
    });
    expect((await save.trigger({ body: 1 })).ok).toBe(true);
    await save.trigger();
    expect(calls).toEqual([[0, { body: 1 }], true, "http", false]);
    expect(logged).toHaveBeenCalledOnce();
  });

  it("prefers a trigger's own callback, and logs one that rejects", async () => {
    const logged = vi.spyOn(console, "error").mockImplementation(() => {});
    const onSuccess = vi.fn();
    const save = observeWrite(setUp([], { answer }).client, (api) => api("a").POST, { onSuccess });
    await save.trigger({ onSuccess: (data) => Promise.reject(data) });
    await elapse();
    expect(logged).toHaveBeenCalledWith("a");
    expect(onSuccess).not.toHaveBeenCalled();
  });

  it("aborts, and resets", async () => {
    const { client } = setUp();
    const save = observeWrite(client, (api) => api("orders").POST);
    const call = save.trigger();
    save.abort();
    await call;
    expect(save.getSnapshot()).toMatchObject({ loading: false, error: { kind: "aborted" } });
    save.reset();
    expect(save.getSnapshot()).toMatchObject({ error: undefined, input: undefined });
  });
});
