import { readFileSync } from "node:fs";
import { Readable } from "node:stream";
import { form, Headgate, json as jsonBody, urlencoded } from "headgate";
import { memoryBackend, webStorageBackend } from "headgate/backends";
import { outboxPlugin, tempId } from "headgate/plugins";
import { describe, expect, it, vi } from "vitest";
import { createNetwork, elapse } from "../../support/api";
import { mount } from "../../support/observe";
import { createWorld, useOutboxTests } from "./support";

useOutboxTests();

/** What a server would read of a request, without the boundary that differs each time. */
async function received({ path, body, headers }) {
  const request = new Request("http://localhost", { method: "POST", body, headers });
  const type = request.headers.get("content-type");
  if (!type?.startsWith("multipart")) return [path, type, await request.text()];
  const describePart = async ([name, part]) =>
    typeof part === "string" ? [name, part] : [name, part.name, part.type, await part.text()];
  return [path, await Promise.all([...(await request.formData())].map(describePart))];
}

/** A world in which `write` was queued by a tab that has since closed. */
async function queuedBy(write: (tab, onQueued: () => void) => unknown, options = {}) {
  const world = createWorld();
  await world.setOnline(false);
  const tab = world.open(options);
  await new Promise<void>((resolve) => write(tab, resolve));
  await tab.client.dispose();
  await world.setOnline(true);
  return world;
}

describe("input is sent after a reload as it would have been at once", () => {
  class Money {
    constructor(public cents: number) {}
  }
  const file = () => new File(["héllo"], "a/b.txt", { type: "text/plain" });
  const formData = () => {
    const data = new FormData();
    data.append("tag", "a");
    data.append("file", file());
    data.append("tag", "b");
    return data;
  };
  const inputs = {
    "no body": () => ({}),
    JSON: () => ({ body: { $: 1, at: new Date(0), none: undefined, list: [null, "\ud83d"] } }),
    "a key named __proto__": () => ({ body: JSON.parse('{"__proto__":{"a":1}}') }),
    classes: () => ({ body: { price: new Money(5), url: new URL("http://a.test/"), run() {} } }),
    "a Buffer in JSON": () => ({ body: { bytes: Buffer.from("hi") } }),
    "an object that becomes text": () => ({ body: { toJSON: () => "text" } }),
    null: () => ({ body: null }),
    text: () => ({ body: "plain" }),
    "json()": () => ({ body: jsonBody("quoted") }),
    "a file": () => ({ body: file() }),
    "a Buffer": () => ({ body: Buffer.from("abcdef").subarray(2, 4) }),
    "an ArrayBuffer": () => ({ body: new Uint16Array([0x6968]).buffer }),
    FormData: () => ({ body: formData() }),
    URLSearchParams: () => ({ body: new URLSearchParams("a=1&b=&a=%26") }),
    "form()": () => ({
      body: form({
        files: [file()],
        meta: jsonBody({ a: 1 }),
        bytes: Buffer.from("hi"),
        n: { a: 1 },
      }),
    }),
    "urlencoded()": () => ({ body: urlencoded({ a: [1, 2], b: "&" }) }),
    "a function": () => ({ body: () => ({ a: 1 }) }),
    "a query": () => ({ query: { at: new Date(0), ids: new Set([1, 2]), big: 2n ** 70n } }),
    "a query of pairs": () => ({ query: new URLSearchParams("a=1&a=2") }),
    styles: () => ({ query: { a: [1, 2] }, styles: { a: { explode: false } } }),
    "a content type": () => ({
      body: { a: 1 },
      headers: new Headers({ "content-type": "a/b+json" }),
    }),
  };

  it.each(Object.entries(inputs))("%s", async (_, input) => {
    const direct = createNetwork(() => ({}));
    await new Headgate("/api", { fetch: direct.fetch }).api("files").POST(input());
    const world = await queuedBy(({ client }, onQueued) =>
      client.api("files").POST({ ...input(), onQueued }),
    );
    world.intercept = () => ({});
    await world.open().outbox.drain();
    expect(await received(world.sent.at(-1))).toEqual(await received(direct.sent[0]));
  });

  it("whatever the caller then does to it", async () => {
    const world = createWorld();
    const body = { tags: ["a"] };
    const call = world.open().upload(body);
    body.tags.push("b");
    await call;
    expect(world.applied).toEqual(['POST files {"tags":["a"]}']);
  });

  it("with real ids in forms", async () => {
    const world = createWorld();
    const { create, upload } = world.open();
    const id = tempId();
    void create({}, { tempId: id });
    await Promise.all([
      upload(form({ id, meta: jsonBody({ id }) })),
      upload(new URLSearchParams({ id })),
    ]);
    expect((await received(world.sent[1]))[1]).toEqual([
      ["id", "1"],
      ["meta", "blob", "application/json", '{"id":1}'],
    ]);
    expect(String(world.sent[2]!.body)).toBe("id=1");
  });
});

describe("a write that cannot be stored fails at once, unsent", () => {
  it.each([
    ["a web stream", () => new ReadableStream()],
    ["a Node stream", () => Readable.from(["a"])],
  ])("%s", async (_, body) => {
    const world = createWorld();
    const { error } = await world.open().upload(body());
    expect(error).toMatchObject({ kind: "invalid-input" });
    expect(error.message).toMatch(/a stream cannot be stored in the outbox. Pass a Blob/);
    expect(world.sent).toEqual([]);
  });

  it("a function", async () => {
    const run = vi.fn();
    const { error } = await createWorld().open().client.api.write(["files"], run)();
    expect(error.message).toMatch(/a function cannot be stored/);
    expect(run).not.toHaveBeenCalled();
  });

  it("while storage is full, which stops no earlier write from leaving", async () => {
    vi.spyOn(console, "warn").mockImplementation(() => {});
    const world = createWorld();
    const { create, client, statuses } = world.open();
    const reader = mount(client, "todos");
    await elapse();
    await world.setOnline(false);
    const first = create({ title: "a" });
    await elapse();
    world.beforeStorage = (operation) => {
      if (operation === "set") throw new Error("quota exceeded");
    };
    const onQueued = vi.fn();
    const { error } = await create({ title: "b" }, { onQueued });
    expect(error.message).toMatch(
      /not sent, because the outbox could not store it: quota exceeded/,
    );
    expect(onQueued).not.toHaveBeenCalled();
    expect(reader.state.data).toMatchObject([{ title: "a" }]);
    await world.setOnline(true);
    expect((await first).ok).toBe(true);
    expect(await statuses()).toEqual([]);
    expect(world.applied).toHaveLength(1);
  });

  it("past maxWrites, and no old one is dropped", async () => {
    const world = createWorld();
    await world.setOnline(false);
    const { create, outbox } = world.open({ config: { maxWrites: 2 } });
    const calls = ["a", "b", "c"].map((title) => create({ title }));
    expect((await calls[2]).error).toMatchObject({ kind: "refused", reason: "queue-full" });
    await world.setOnline(true);
    await outbox.drain();
    expect(world.todos.map(({ title }) => title)).toEqual(["a", "b"]);
  });
});

describe("a record that cannot be read", () => {
  async function damage(
    find: (key: string, text: string) => boolean,
    edit: (text: string) => string,
  ) {
    vi.spyOn(console, "warn").mockImplementation(() => {});
    const world = await queuedBy(({ create }, onQueued) => {
      void create({ title: "first" });
      void create({ title: "second" }, { onQueued: () => setTimeout(onQueued) });
      void elapse(10);
    });
    const damaged = [...world.stored].filter(([key, text]) => find(key, text));
    expect(damaged).not.toEqual([]);
    for (const [key, text] of damaged) await world.backend.storage.set(key, edit(text), 1e12);
    const tab = world.open();
    const faults: string[] = [];
    tab.client.on((event) => event.type === "outbox-fault" && faults.push(event.reason));
    await tab.outbox.drain();
    const isLeftAlone = damaged.every(([key, text]) => world.stored.get(key) === edit(text));
    return { world, tab, faults, isLeftAlone, titles: world.todos.map(({ title }) => title) };
  }

  it.each([
    ["corrupt", (text) => text.slice(0, 40)],
    ["newer-version", (text) => text.replace('"version":1', '"version":2')],
  ])("(%s) is reported and left alone, and the others go on", async (reason, edit) => {
    const found = await damage((_, text) => text.includes('"first"'), edit);
    expect(found).toMatchObject({ faults: [reason], isLeftAlone: true, titles: ["second"] });
  });

  it("makes its write uncertain if it is the state", async () => {
    const { tab, isLeftAlone, titles } = await damage(
      (key) => key.endsWith("state"),
      () => "",
    );
    expect(await tab.statuses()).toEqual(["uncertain", "waiting"]);
    expect({ isLeftAlone, titles }).toEqual({ isLeftAlone: true, titles: [] });
  });

  it.each(["index", "index|backup"])("is rebuilt if it is the %s", async (name) => {
    const { tab, titles } = await damage(
      (key) => RegExp(`(${name})$`).test(key),
      () => "{",
    );
    expect(titles).toEqual(["first", "second"]);
    expect((await tab.create({})).ok).toBe(true);
  });
});

describe("stored data", () => {
  it("of version 1 opens whole", async () => {
    const fixture = JSON.parse(
      readFileSync(new URL("fixtures/outbox-v1.json", import.meta.url), "utf8"),
    );
    const world = createWorld();
    for (const [key, text] of Object.entries<string>(fixture.storage)) {
      await world.backend.storage.set(key, text, 1e12);
    }
    await world.setOnline(false);
    const { outbox, edit } = world.open();
    expect(
      (await outbox.list()).map(({ route, status, error }) => [route, status, error?.kind]),
    ).toEqual([
      ["notes/:id", "failed", "http"],
      ["payments", "uncertain", "network"],
      ["todos", expect.stringMatching(/waiting|sending/), "network"],
      ["todos/:id", "waiting", undefined],
      ["files", "waiting", undefined],
    ]);
    world.todos.push({ id: 1, title: "Milk" });
    void edit(fixture.deliveredTempId, { done: true });
    await world.setOnline(true);
    await outbox.drain();
    expect(world.todos).toEqual([
      { id: 1, title: "Milk", done: true },
      { id: 2, title: "Tea", done: true },
    ]);
    const [post] = world.sent;
    expect(post!.headers.get("idempotency-key")).toBe(fixture.key);
    expect(await received(world.sent.at(-2))).toEqual([
      "files?lang=en",
      [
        ["todo", "2"],
        ["file", "a.txt", "text/plain", "hello"],
      ],
    ]);
  });

  it("is left as it was once all has been sent, but for the index", async () => {
    const world = createWorld();
    const { upload } = world.open();
    for (let count = 0; count < 600; count++) await upload({});
    expect(world.stored.size).toBe(2);
    expect([...world.stored.values()].join().length).toBeLessThan(1000);
  });
});

describe("set-up", () => {
  const backend = memoryBackend();
  const noop = () => null;
  it.each([
    [{ routes: {} }, /needs a backend with the storage port/],
    [
      {
        backend: webStorageBackend({ getItem: noop, setItem: noop, removeItem: noop }),
        routes: {},
      },
      /locks port, which webStorageBackend lacks/,
    ],
    [{ backend }, /routes must be an object/],
    [{ backend, routes: { todos: {} } }, /the key "todos" of routes must be POST, PUT/],
    [{ backend, routes: { "GET todos": {} } }, /the key "GET todos"/],
    [{ backend, routes: { "POST todos": true } }, /routes\["POST todos"\] must be an object/],
    [{ backend, routes: { "POST todos": { id: "id" } } }, /\.id must be a function/],
    [{ backend, routes: { "POST todos": { resend: "no" } } }, /\.resend must be true or false/],
    [{ backend, routes: {}, idempotencyHeader: "a b" }, /header "a b"/],
    [{ backend, routes: {}, maxWrites: 0 }, /maxWrites must be a number of at least 1/],
  ])("refuses wrong configuration %#", (config, message) => {
    expect(() => outboxPlugin(config as never)).toThrow(message);
  });

  it("refuses a temporary id that tempId() did not make", async () => {
    const { error } = await createWorld().open().create({}, { tempId: "1" });
    expect(error.message).toMatch(/tempId must be an id from tempId\(\)/);
  });

  it("gives way to another plugin's method named outbox", () => {
    vi.spyOn(console, "warn").mockImplementation(() => {});
    const own = { name: "own", setup: () => ({ methods: { outbox: () => "own" } }) };
    expect(
      createWorld()
        .open({ plugins: [own as never] })
        .outbox(),
    ).toBe("own");
  });
});
