import {
  authPlugin,
  rateLimitPlugin,
  retryPlugin,
  serialPlugin,
  tempId,
  validatePlugin,
} from "headgate/plugins";
import { describe, expect, it, vi } from "vitest";
import { elapse, json } from "../../support/api";
import { createWorld, useOutboxTests } from "./support";

useOutboxTests();

const keysOf = (world) => world.writes().map(({ headers }) => headers.get("idempotency-key"));

describe("a listed write", () => {
  it("is stored before it is sent, and removed after its answer", async () => {
    const world = createWorld();
    const { create, statuses } = world.open();
    const steps: string[] = [];
    const holdsWrite = () => [...world.stored.values()].some((text) => text.includes("Tea"));
    world.intercept = () => void steps.push(`sent, stored: ${holdsWrite()}`);
    const onQueued = () => steps.push(`queued, stored: ${holdsWrite()}`);

    expect(await create({ title: "Tea" }, { onQueued })).toMatchObject({ data: { id: 1 } });
    expect(steps).toEqual(["queued, stored: true", "sent, stored: true"]);
    expect(holdsWrite()).toBe(false);
    expect(await statuses()).toEqual([]);
  });

  it("goes one at a time, in call order, while other writes pass", async () => {
    const world = createWorld();
    const { create, client } = world.open();
    const release = world.holdAnswers();
    const calls = ["a", "b", "c"].map((title) => create({ title }));
    void client.api("other").POST();
    await elapse(5000);
    expect(world.writes().map(({ path }) => path)).toEqual(["other", "todos"]);
    await release();
    expect((await Promise.all(calls)).map(({ data }) => data.title)).toEqual(["a", "b", "c"]);
  });

  it("survives a reload, and keeps its key", async () => {
    const world = createWorld();
    await world.setOnline(false);
    const first = world.open();
    const call = first.create({ title: "Tea" });
    await elapse();
    await first.client.dispose();
    expect((await call).error.kind).toBe("aborted");

    await world.setOnline(true);
    world.open();
    await elapse();
    expect(world.applied).toEqual(['POST todos {"title":"Tea"}']);
    expect(keysOf(world)).toHaveLength(2);
    expect(new Set(keysOf(world)).size).toBe(1);
    expect(keysOf(world)[0]).toMatch(/^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-8[\da-f]{3}-[\da-f]{12}$/);
  });

  it("never expires", async () => {
    const world = createWorld();
    await world.setOnline(false);
    const first = world.open();
    void first.create({ title: "Tea" });
    await elapse();
    await first.client.dispose();
    vi.setSystemTime(Date.UTC(2130, 0, 1));
    await world.setOnline(true);
    await world.open().outbox.drain();
    expect(world.applied).toHaveLength(1);
  });

  it("is validated by its call's schema, and calls onError only for its final failure", async () => {
    const world = createWorld();
    const onError = vi.fn();
    const { create, edit } = world.open({ onError, plugins: [validatePlugin()] });
    const validate = (data) => ({ value: data.id });
    const schema = { "~standard": { version: 1, vendor: "test", validate } };
    world.failWith(503, 0);
    const created = create({ title: "Tea" }, { schema });
    await elapse(5000);
    expect((await created).data).toBe(1);
    expect(onError).not.toHaveBeenCalled();
    await edit(9, { done: true });
    expect(onError).toHaveBeenCalledOnce();
  });

  it("sends the header that is asked for, the call's own key, or none", async () => {
    const world = createWorld();
    await world.open({ config: { idempotencyHeader: "X-Request-Id" } }).create({});
    await world.open({ config: { idempotencyHeader: false }, scope: "b" }).create({});
    const { create, putNote } = world.open({ scope: "c" });
    await create({}, { headers: { "Idempotency-Key": "mine" } });
    await putNote(1, {});
    expect(world.sent[0]!.headers.has("x-request-id")).toBe(true);
    expect(keysOf(world)).toEqual([null, null, "mine", null]);
  });
});

describe("a failure", () => {
  it.each([0, 408, 429, 500, 503])("with status %i is tried again with backoff", async (status) => {
    const world = createWorld();
    const { create, outbox } = world.open({ plugins: [retryPlugin()] });
    world.failWith(status, status, status);
    const call = create({ title: "Tea" });
    await elapse(100);
    expect(await outbox.list()).toMatchObject([
      { method: "POST", route: "todos", input: { body: { title: "Tea" } }, status: "waiting" },
    ]);
    await elapse(10_000);
    expect((await call).ok).toBe(true);
    expect(world.sent.map(({ time }) => time - world.sent[0]!.time)).toEqual([0, 500, 1500, 3500]);
  });

  it("of the network is tried for ever, and at once when back online", async () => {
    const world = createWorld();
    await world.setOnline(false);
    void world.open().create({});
    await elapse(3_600_000);
    expect(world.sent.length).toBeLessThan(130);
    await world.setOnline(true);
    expect(world.applied).toHaveLength(1);
  });

  it("waits as long as the server asks, through a reload and a drain", async () => {
    const world = createWorld();
    world.intercept = () => json({}, { status: 429, headers: { "retry-after": "60" } });
    const first = world.open();
    void first.create({});
    await elapse(10_000);
    await first.client.dispose();
    world.intercept = undefined;
    void world.open().outbox.drain();
    await elapse(49_000);
    expect(world.sent).toHaveLength(1);
    await elapse(1200);
    expect(world.applied).toHaveLength(1);
  });

  it("with ten 5xx in a row fails the write, which takes a new key when retried", async () => {
    const world = createWorld();
    const { create, outbox } = world.open();
    world.failWith(...Array(9).fill(500), 0, ...Array(10).fill(503));
    const call = create({});
    await elapse(600_000);
    expect((await call).status).toBe(503);
    expect(world.sent).toHaveLength(20);
    const [listed] = await outbox.list();
    expect(listed).toMatchObject({ status: "failed", error: { kind: "http", status: 503 } });

    expect(await outbox.retry(listed.id)).toBe(true);
    await outbox.drain();
    expect(world.applied).toHaveLength(1);
    expect(new Set(keysOf(world)).size).toBe(2);
  });

  it("with another 4xx holds later writes to its URL, and no others", async () => {
    const world = createWorld();
    world.todos.push({ id: 1, title: "a" }, { id: 2, title: "b" });
    const { edit, remove, outbox, client } = world.open();
    world.failWith(422);
    const calls = [edit(1, { title: "" }), edit(2, { title: "B" }), remove(1)];
    await outbox.drain();
    expect((await calls[0]).error).toMatchObject({ status: 422, body: { status: 422 } });
    expect(world.applied).toEqual(['PATCH todos/2 {"title":"B"}']);

    await client.dispose();
    const next = world.open();
    const [failed, held] = await next.outbox.list();
    expect(failed.error).toMatchObject({ kind: "http", status: 422, body: { status: 422 } });
    expect(failed.error.message).toBe((await calls[0]).error.message);
    expect(held.status).toBe("waiting");
    await next.outbox.discard(failed.id);
    await next.outbox.drain();
    expect(world.applied.at(-1)).toBe("DELETE todos/1");
  });

  it("with 404 is success only for a DELETE that may have arrived before", async () => {
    const world = createWorld();
    const { remove } = world.open();
    world.failWith(0, 404, 429, 404);
    const calls = [remove(1), remove(2)];
    await elapse(5000);
    expect((await Promise.all(calls)).map(({ ok }) => ok)).toEqual([true, false]);
  });

  it("with 409 is tried a few more times only after a repeat", async () => {
    const world = createWorld();
    const { upload, putNote, edit } = world.open();
    world.todos.push({ id: 1, title: "" });
    world.failWith(409, 0, 409, 409, 200, 0, ...Array(6).fill(409));
    const calls = [putNote(1, {}), upload({}), edit(1, {})];
    await elapse(120_000);
    expect((await Promise.all(calls)).map(({ status }) => status)).toEqual([409, 200, 409]);
    expect(world.sent).toHaveLength(12);
  });

  it("to read a 2xx body is no reason to send again", async () => {
    const world = createWorld();
    const { upload, statuses } = world.open();
    world.intercept = () => new Response("{", { headers: { "content-type": "application/json" } });
    expect((await upload({})).error.kind).toBe("invalid-response");
    expect(await statuses()).toEqual([]);
  });

  it("of the token function while offline does not fail the write", async () => {
    const world = createWorld();
    await world.setOnline(false);
    const headers = () => (world.isOnline ? {} : Promise.reject(new Error("no network")));
    const call = world.open({ headers }).create({});
    await elapse(3_600_000);
    await world.setOnline(true);
    expect((await call).ok).toBe(true);
  });
});

describe("resend: false", () => {
  it("is not attempted while offline", async () => {
    const world = createWorld();
    await world.setOnline(false);
    const call = world.open().pay({});
    await elapse(60_000);
    expect(world.sent).toEqual([]);
    await world.setOnline(true);
    expect((await call).ok).toBe(true);
  });

  it.each([0, 503])("is uncertain after status %i, and retried with its key", async (status) => {
    const world = createWorld();
    const { pay, outbox, statuses } = world.open({ plugins: [retryPlugin(), rateLimitPlugin()] });
    world.failWith(status);
    const call = pay({}, { retries: 3 });
    await elapse(600_000);
    expect((await call).ok).toBe(false);
    expect(await statuses()).toEqual(["uncertain"]);
    expect(world.sent).toHaveLength(1);
    await outbox.retry((await outbox.list())[0].id);
    await elapse(1000);
    expect(keysOf(world)).toEqual([keysOf(world)[0], keysOf(world)[0]]);
  });

  it("is repeated by no plugin", async () => {
    const world = createWorld();
    const handle = async (request, next) => (await next(request), next(request));
    const { pay } = world.open({ plugins: [{ name: "twice", setup: () => ({ handle }) }] });
    expect((await pay({})).ok).toBe(true);
    expect(world.sent).toHaveLength(1);
  });

  it("is uncertain after a reload in mid-request", async () => {
    const world = createWorld();
    world.holdAnswers();
    const first = world.open();
    void first.pay({});
    await elapse();
    await first.client.dispose();
    expect(await world.open().statuses()).toEqual(["uncertain"]);
  });

  it("goes again after a 429, and after a 401 that a new cookie has mended", async () => {
    const world = createWorld();
    const { pay } = world.open({ plugins: [authPlugin({ refresh: () => {} })] });
    world.failWith(429, 401);
    const call = pay({});
    await elapse(5000);
    expect((await call).ok).toBe(true);
    expect(world.applied).toHaveLength(1);
  });
});

describe("a temporary id", () => {
  it("gives way to the real one in params, query and body, but not inside text", async () => {
    const world = createWorld();
    await world.setOnline(false);
    const first = world.open();
    const id = tempId();
    void first.create({ title: "Tea" }, { tempId: id });
    void first.edit(id, { parents: [{ id }], title: `see ${id}` }, { query: { after: id } });
    await elapse();
    await first.client.dispose();
    world.intercept = ({ method }) => (method === "PATCH" ? {} : undefined);
    await world.setOnline(true);
    await world.open().outbox.drain();
    expect(world.sent.at(-1)).toMatchObject({
      path: "todos/1?after=1",
      body: JSON.stringify({ parents: [{ id: 1 }], title: `see ${id}` }),
    });
  });

  it("still works after its write has gone, in another tab too", async () => {
    const world = createWorld();
    const id = tempId();
    await world.open().create({ title: "Tea" }, { tempId: id });
    expect((await world.open().edit(id, { done: true })).data).toMatchObject({ id: 1, done: true });
  });

  it("holds its writes while its own has failed, and fails them when that is discarded", async () => {
    const world = createWorld();
    const { create, edit, upload, outbox, statuses } = world.open();
    const id = tempId();
    world.failWith(400);
    void create({}, { tempId: id });
    const edited = edit(id, { done: true });
    void upload({});
    await outbox.drain();
    expect(await statuses()).toEqual(["failed", "waiting"]);

    await outbox.discard((await outbox.list())[0].id);
    expect((await edited).error.message).toMatch(/temporary id of a write that was discarded/);
    expect(await statuses()).toEqual(["failed"]);
    expect((await edit(id, {})).error.kind).toBe("invalid-input");
    await outbox.retry((await outbox.list())[0].id);
    await outbox.drain();
    expect(world.sent.map(({ path }) => path)).toEqual(["todos", "files"]);
  });

  it("is never sent when the response names no id", async () => {
    const world = createWorld();
    const logged = vi.spyOn(console, "error").mockImplementation(() => {});
    const { create, edit } = world.open();
    const id = tempId();
    world.intercept = () => ({});
    const results = await Promise.all([create({}, { tempId: id }), edit(id, {})]);
    expect(results.map(({ ok }) => ok)).toEqual([true, false]);
    expect(world.sent).toHaveLength(1);
    expect(String(logged.mock.calls[0])).toMatch(/id function of the outbox route "POST todos"/);
  });
});

describe("coalescing", () => {
  async function behindAnotherWrite() {
    const world = createWorld();
    const release = world.holdAnswers();
    const tab = world.open();
    void tab.upload();
    await elapse();
    return { ...tab, finish: async () => (await release(), world.applied.slice(1)) };
  }

  it("replaces a PUT and merges a PATCH, whose calls share a result", async () => {
    const { putNote, patchNote, statuses, finish } = await behindAnotherWrite();
    const calls = [putNote(1, { text: "a" }), putNote(1, { text: "ab" })];
    void patchNote(1, { text: "abc", size: 1 });
    void patchNote(1, { size: 2, text: undefined });
    void putNote(2, {});
    void putNote(1, { text: "z" });
    expect(await statuses()).toHaveLength(5);
    expect(await finish()).toEqual([
      'PUT notes/1 {"text":"ab"}',
      'PATCH notes/1 {"text":"abc","size":2}',
      "PUT notes/2 {}",
      'PUT notes/1 {"text":"z"}',
    ]);
    expect(await calls[0]).toBe(await calls[1]);
  });

  it("leaves a write alone that has been tried", async () => {
    const world = createWorld();
    const { patchNote } = world.open();
    world.failWith(0);
    void patchNote(1, { a: 1 });
    await elapse();
    void patchNote(1, { b: 1 });
    await elapse(1000);
    expect(world.applied).toEqual(['PATCH notes/1 {"a":1}', 'PATCH notes/1 {"b":1}']);
  });

  it("takes an aborted call's change back out", async () => {
    const { patchNote, finish } = await behindAnotherWrite();
    const controller = new AbortController();
    void patchNote(1, { a: 1 });
    void patchNote(1, { a: 2, b: 2 }, { signal: controller.signal });
    void patchNote(1, { c: 3 });
    await elapse();
    controller.abort();
    await elapse();
    expect(await finish()).toEqual(['PATCH notes/1 {"a":1,"c":3}']);
  });
});

describe("ending a call", () => {
  it.each([0, 100])("by its signal after %i ms removes a write that waits", async (delay) => {
    const world = createWorld();
    await world.setOnline(false);
    const { create, statuses } = world.open();
    const controller = new AbortController();
    const calls = [1, 2].map(() => create({}, { signal: controller.signal }));
    if (delay) await elapse(delay);
    controller.abort();
    expect((await Promise.all(calls)).map(({ error }) => error.kind)).toEqual([
      "aborted",
      "aborted",
    ]);
    await world.setOnline(true);
    expect(await statuses()).toEqual([]);
    expect(world.applied).toEqual([]);
  });

  it("by its signal lets a request finish, so that its id is known", async () => {
    const world = createWorld();
    const release = world.holdAnswers();
    const { create, edit, outbox } = world.open();
    const controller = new AbortController();
    const id = tempId();
    void create({}, { tempId: id, signal: controller.signal });
    const edited = edit(id, { done: true });
    await elapse();
    controller.abort();
    expect(await outbox.discard((await outbox.list())[0].id)).toBe(false);
    await release();
    expect((await edited).ok).toBe(true);
  });

  it("by its deadline keeps the write", async () => {
    const world = createWorld();
    await world.setOnline(false);
    const call = world.open().create({}, { deadline: 1000 });
    await elapse(2000);
    expect((await call).error.kind).toBe("timeout");
    await world.setOnline(true);
    expect(world.applied).toHaveLength(1);
  });
});

describe.each(["with", "without"])("tabs %s a channel", (mode) => {
  function createTabs() {
    const world = createWorld();
    const config = {
      backend: { ...world.backend, ...(mode === "without" && { channel: undefined }) },
    };
    return {
      world,
      tabs: [world.open({ config }), world.open({ config }), world.open({ config })],
    };
  }

  it("give each call its own answer, whoever sends it", async () => {
    const { world, tabs } = createTabs();
    const calls = [0, 1, 2, 3].flatMap((round) =>
      tabs.map((tab, index) => tab.create({ title: `${index}:${round}` })),
    );
    await elapse(5000);
    const titles = (await Promise.all(calls)).map(({ data }) => data.title);
    expect(titles.slice(0, 4)).toEqual(["0:0", "1:0", "2:0", "0:1"]);
    expect(world.sent).toHaveLength(12);
    const ofSecond = world.todos.filter(({ title }) => title.startsWith("1"));
    expect(ofSecond.map(({ title }) => title)).toEqual(["1:0", "1:1", "1:2", "1:3"]);
  });

  it("share one backoff, and take over from one that closes", async () => {
    const { world, tabs } = createTabs();
    await world.setOnline(false);
    void tabs[0]!.create({});
    await elapse(60_000);
    expect(world.sent.length).toBeLessThanOrEqual(7);
    await tabs[0]!.client.dispose();
    await world.setOnline(true);
    expect(world.applied).toHaveLength(1);
  });

  it("end a call whose write another has discarded", async () => {
    const { world, tabs } = createTabs();
    await world.setOnline(false);
    const call = tabs[0]!.create({});
    await elapse();
    await tabs[1]!.outbox.discard((await tabs[1]!.outbox.list())[0].id);
    await elapse(1000);
    expect((await call).error.message).toMatch(/discarded/);
  });
});

describe("a write whose call waits", () => {
  it.each([true, false])("is sent by its own client (channel: %s)", async (hasChannel) => {
    const world = createWorld();
    const config = { backend: { ...world.backend, ...(!hasChannel && { channel: undefined }) } };
    const tabs = ["a", "b"].map((name) => world.open({ config, headers: { "x-tab": name } }));
    world.failWith(0, 503);
    const work = tabs.map(async ({ create }, index) => {
      for (let count = 0; count < 5; count++) await create({ title: "ab"[index] });
    });
    await elapse(5000);
    await Promise.all(work);
    expect(world.applied).toHaveLength(10);
    for (const { body, headers } of world.sent)
      expect(JSON.parse(body).title).toBe(headers.get("x-tab"));
  });

  it("is sent by another once its own has let it wait", async () => {
    const world = createWorld();
    world.open();
    const environment = { isVisible: () => true, isOnline: () => false, subscribe: () => () => {} };
    const call = world.open({ config: { environment } }).pay({});
    await elapse(2900);
    expect(world.sent).toEqual([]);
    await elapse(200);
    expect((await call).ok).toBe(true);
  });

  it("keeps its place among unlisted writes with the same serial", async () => {
    const world = createWorld();
    const { client, putNote } = world.open({ plugins: [serialPlugin(), retryPlugin()] });
    const unlisted = (text) => client.api("draft").PUT({ body: { text }, serial: "note" });
    world.failWith(503);
    void [unlisted("a"), putNote(1, { text: "b" }, { serial: "note" }), unlisted("c")];
    await elapse(5000);
    expect(world.applied.map((line) => line.at(-3))).toEqual(["a", "b", "c"]);
  });

  it("waits for an unlisted write with the same serial that follows a queued one", async () => {
    const world = createWorld();
    const { client, putNote } = world.open({ plugins: [serialPlugin()] });
    world.intercept = ({ path }) =>
      path === "draft" ? new Promise((resolve) => setTimeout(resolve, 100)) : undefined;
    void putNote(1, { text: "a" }, { serial: "note" });
    void client.api("draft").PUT({ body: { text: "b" }, serial: "note" });
    void putNote(2, { text: "c" }, { serial: "note" });
    await elapse(5000);
    expect(world.applied.map((line) => line.at(-3))).toEqual(["a", "b", "c"]);
  });

  it("is not coalesced across an unlisted write with the same serial", async () => {
    const world = createWorld();
    const { client, putNote } = world.open({ plugins: [serialPlugin()] });
    void putNote(1, { text: "a" }, { serial: "note" });
    void client.api("draft").PUT({ body: { text: "b" }, serial: "note" });
    void putNote(1, { text: "c" }, { serial: "note" });
    await elapse(5000);
    expect(world.applied.map((line) => line.at(-3))).toEqual(["a", "b", "c"]);
  });

  it("does not pass a held write with the same serial, even after a reload", async () => {
    const world = createWorld();
    const { client, putNote } = world.open({ plugins: [serialPlugin()] });
    world.failWith(422);
    await putNote(1, { text: "a" }, { serial: "note" });
    void putNote(1, { text: "b" }, { serial: "note" });
    void putNote(2, { text: "c" }, { serial: "note" });
    await putNote(3, { text: "d" });
    await client.dispose();
    const { outbox } = world.open();
    await outbox.discard((await outbox.list())[0].id);
    await elapse(5000);
    expect(world.applied.map((line) => line.at(-3))).toEqual(["d", "b", "c"]);
  });
});

describe("a failed write holds no other", () => {
  it("that has been coalesced into one without its id", async () => {
    const world = createWorld();
    const { create, putNote, outbox } = world.open();
    const id = tempId();
    world.failWith(422);
    void [
      create({}, { tempId: id }),
      putNote(1, { folder: id }),
      putNote(1, { folder: 5 }, { timeout: 9 }),
    ];
    await outbox.drain();
    expect(world.applied).toEqual(['PUT notes/1 {"folder":5}']);
  });

  it("once it is discarded for a corrected one with the same temporary id", async () => {
    const world = createWorld();
    const { create, edit, outbox } = world.open();
    const id = tempId();
    world.failWith(422);
    await create({ title: "" }, { tempId: id });
    void create({ title: "Tea" }, { tempId: id });
    const edited = edit(id, { done: true });
    await outbox.discard((await outbox.list())[0].id);
    expect((await edited).data).toEqual({ id: 1, title: "Tea", done: true });
  });
});

it("a scope that JavaScript gives as a number is a user too", async () => {
  const { create, client } = createWorld().open({ scope: () => 7 as never });
  expect((await create({})).ok).toBe(true);
  const read = client.api("todos").GET();
  client.reset();
  expect((await read).error.kind).toBe("aborted");
});
