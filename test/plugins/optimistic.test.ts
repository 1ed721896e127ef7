import {
  observePages,
  observeRead,
  success,
  type AnySchema,
  type Plugin,
  type SelectorApi,
} from "headgate";
import { invalidationPlugin, optimisticPlugin, type OptimisticCache } from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { elapse, json, setUp } from "../support/api";
import { byCursor, createFeed, type FeedPage } from "../support/feed";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const list = (api: SelectorApi<AnySchema, unknown, never>) => api("list").GET();
const refusal = () => json({}, { status: 422 });
const adding = (item: string) => (cache: OptimisticCache) =>
  cache.update(list, (data) => [...(data as string[]), item]);

async function start(settings: Parameters<typeof setUp>[1] = {}, more: Plugin[] = []) {
  const { client, sent } = setUp([optimisticPlugin(), invalidationPlugin(), ...more], settings);
  const reader = observeRead(client, list);
  const shown: unknown[] = [];
  reader.subscribe(() => {
    const text = (reader.getSnapshot().data as string[] | undefined)?.join("");
    if (text !== shown.at(-1)) shown.push(text);
  });
  async function reply(index: number, value?: unknown) {
    sent.at(index)!.reply(value ?? {});
    await elapse();
  }
  await reply(0, ["x"]);
  const add = (item: string, options = {}) =>
    client.api("list").POST({ optimistic: adding(item), ...options });
  return { client, sent, reader, shown, reply, add };
}

describe("a layer", () => {
  test("shows at once, is never stored, and gives way to the server's copy", async () => {
    const { client, shown, reply, add } = await start();
    void add("a");
    expect(client.peek(list)).toEqual(["x", "a"]);
    expect(client.peek(list)).toBe(client.peek(list));
    expect([...client.host.store.entries()].map(({ data }) => data)).toEqual([["x"]]);
    await reply(1);
    await reply(2, ["x", "A"]);
    expect(shown).toEqual(["x", "xa", "xA"]);
  });

  test("leaves when the server's copy is the same as before", async () => {
    const { shown, reply, add } = await start();
    void add("a");
    await reply(1);
    await reply(2, ["x"]);
    expect(shown).toEqual(["x", "xa", "x"]);
  });

  test("leaves in the tick of an abort", async () => {
    const { shown, add } = await start();
    const controller = new AbortController();
    void add("a", { signal: controller.signal });
    controller.abort();
    expect(shown).toEqual(["x", "xa", "x"]);
  });

  test("is not applied twice to a response that may include its write", async () => {
    const { shown, reply, add } = await start();
    void add("a");
    void add("b");
    await reply(1);
    await reply(3, ["x", "A", "B"]);
    await reply(2);
    await reply(4, ["x", "A", "B"]);
    expect(shown).toEqual(["x", "xa", "xab", "xAB"]);
  });

  test("lets a response that it held back show when its write fails", async () => {
    const { reader, shown, reply, add } = await start();
    void add("a");
    void reader.trigger();
    await reply(2, ["x", "y"]);
    await reply(1, refusal());
    expect(shown).toEqual(["x", "xa", "xy"]);
  });

  test("holds responses back for ten seconds at most", async () => {
    const { reader, shown, reply, add } = await start();
    void add("a");
    for (const item of ["1", "2", "3"]) {
      void reader.trigger();
      await reply(-1, [item]);
      await elapse(6000);
    }
    expect(shown).toEqual(["x", "xa", "3a"]);
  });

  test("covers a first load that was already in flight", async () => {
    const { client, sent } = setUp([optimisticPlugin()]);
    void client.api("list").GET();
    void client.api("list").POST({ optimistic: adding("a") });
    for (const index of [1, 0]) {
      sent[index]!.reply(["x"]);
      await elapse();
    }
    expect(client.peek(list)).toEqual(["x", "a"]);
  });

  test("gives way to setData after its write", async () => {
    const { client, shown, reply, add } = await start();
    void add("a", { invalidate: false });
    await reply(1);
    client.setData(list, (data: unknown) => [...(data as string[]), "A"]);
    expect(shown).toEqual(["x", "xa", "xA"]);
  });

  test("works when a plugin answers in place of the network", async () => {
    const offline: Plugin = {
      name: "offline",
      setup: () => ({
        handle: async (request, next) => (request.kind === "write" ? success({}) : next(request)),
      }),
    };
    const { shown, reply, add } = await start({}, [offline]);
    await add("a");
    await elapse();
    await reply(1, ["x", "A"]);
    expect(shown).toEqual(["x", "xa", "xA"]);
  });

  test.each(["reset", "scope"])("is gone after a %s", async (change) => {
    let user = "ann";
    const { client, shown, reply } = await start({ scope: () => user });
    void client.api("list").POST({
      optimistic: (cache) => cache.updateAll("list", () => ["secret"]),
      invalidate: false,
    });
    if (change === "reset") client.reset();
    else user = "bob";
    client.peek(list);
    await elapse();
    await reply(2, ["y"]);
    await reply(1);
    expect(shown).toEqual(["x", "secret", undefined, "y"]);
  });

  test("is merged into the data when no refetch ever comes", async () => {
    const { client, reader, reply, add } = await start();
    void add("!", { invalidate: false });
    const updater = vi.fn((data: unknown) => [...(data as string[]), "a"]);
    for (let count = 0; count < 220; count++) {
      void client.api("list").POST({
        invalidate: false,
        optimistic: (cache) => cache.update(list, updater),
      });
      await reply(-1);
    }
    updater.mockClear();
    await reply(1, refusal());
    expect(reader.getSnapshot().data).toEqual(["x", ...Array(220).fill("a")]);
    // The rollback runs each layer that is still apart, and so counts them.
    expect(updater.mock.calls.length).toBeLessThanOrEqual(100);
  });
});

describe("a callback that throws", () => {
  const fail = () => {
    throw new Error("bad edit");
  };

  test.each<[string, (cache: OptimisticCache) => unknown, string]>([
    ["the option", fail, "bad edit"],
    ["a selector", (cache) => cache.update(fail, () => []), "bad edit"],
    ["an updater", (cache) => [adding("a")(cache), cache.updateAll("list", fail)], "bad edit"],
    ["an async option", async () => fail(), "optimistic must be synchronous"],
  ])("%s fails the write before it is sent", async (_, optimistic, message) => {
    const { client, sent, shown } = await start();
    const { error } = await client.api("list").POST({ optimistic });
    expect(error?.kind).toBe("plugin");
    expect(error?.message).toContain(message);
    expect([sent.length, shown, client.peek(list)]).toEqual([1, ["x"], ["x"]]);
  });

  test("on later data, it is the reader's error until the layer leaves", async () => {
    const { reader, reply, add } = await start();
    void reader.trigger();
    void add("a");
    await reply(1, 5);
    expect(reader.getSnapshot().error?.kind).toBe("plugin");
    expect(reader.getSnapshot()).toBe(reader.getSnapshot());
    reader.update(list, { select: () => ["five"] });
    await reply(2, refusal());
    expect(reader.getSnapshot()).toMatchObject({ error: undefined, data: ["five"] });
  });
});

describe("over pages", () => {
  async function startPages() {
    const feed = createFeed();
    const { client, sent } = setUp([optimisticPlugin(), invalidationPlugin()], {
      answer: (exchange) =>
        exchange.method === "GET" ? feed.slowly(exchange) : new Promise(() => {}),
    });
    const pages = observePages(client, (api) => api("feed").GET(), {
      items: byCursor.items,
      next: ({ data }) => ({ query: { after: byCursor.items(data).at(-1) } }),
    });
    const shown: unknown[] = [];
    pages.subscribe(() => {
      const text = pages.getSnapshot().data?.join("");
      if (text !== shown.at(-1)) shown.push(text);
    });
    void pages.fetchNext();
    await elapse(200);
    function remove(item: number) {
      void client.api("feed").DELETE({
        optimistic: (cache) =>
          cache.updateAll("feed", (page) => ({
            items: (page as FeedPage).items.filter((other) => other !== item),
          })),
      });
      return sent.at(-1)!;
    }
    return { feed, pages, sent, shown, remove };
  }

  test("edits stay, and can come and go, while the pages refetch", async () => {
    const { feed, shown, remove } = await startPages();
    feed.items.shift();
    remove(1).reply({});
    await elapse(150);
    remove(3).reply(refusal());
    await elapse(100);
    expect(shown).toEqual(["12", "1234", "234", "24", "234", "2345"]);
  });

  test("cursors come from the server's data", async () => {
    const { pages, sent, remove } = await startPages();
    remove(4);
    void pages.fetchNext();
    expect(sent.at(-1)!.path).toBe("feed?after=4");
  });

  test("a refetch that overlaps a write waits for it, whole", async () => {
    const { feed, pages, sent, shown, remove } = await startPages();
    const write = remove(3);
    feed.items.unshift(0);
    void pages.trigger();
    await elapse(200);
    expect(shown.at(-1)).toBe("124");
    write.reply(refusal());
    await elapse();
    expect(shown.at(-1)).toBe("0123");
    expect(sent).toHaveLength(5);
  });
});

test("rolls back one write from deep among many", async () => {
  const { client, api, sent } = setUp([optimisticPlugin()]);
  const list = (api) => api("list").GET();
  client.setData(list, []);
  const numbers = Array.from({ length: 400 }, (_, number) => number);
  const writes = numbers.map((number) =>
    api("list").POST({ optimistic: (cache) => cache.update(list, (items) => [...items, number]) }),
  );
  sent[150]!.drop();
  await writes[150];
  expect(client.peek(list)).toEqual(numbers.filter((number) => number !== 150));
});
