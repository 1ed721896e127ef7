import { failure, type Plugin } from "headgate";
import { persistPlugin, tempId } from "headgate/plugins";
import { beforeEach, describe, expect, it, vi } from "vitest";
import { elapse } from "../../support/api";
import { mount } from "../../support/observe";
import { createWorld, useOutboxTests, type Todo } from "./support";

// Faults that the simulation found.

useOutboxTests();
beforeEach(() => void vi.spyOn(console, "warn").mockImplementation(() => {}));

type World = ReturnType<typeof createWorld>;

/** Each list that a reader has shown, as text, without repeats. */
function listsOf({ frames }: ReturnType<typeof mount>): string[] {
  const textOf = (todos: Todo[]): string =>
    todos.map(({ title, done }) => title + (done ? "✓" : "")).join();
  const lists = frames.filter(({ data }) => data).map(({ data }) => textOf(data as Todo[]));
  return lists.filter((list, index) => list !== lists[index - 1]);
}

function failStorage(world: World, fails: (operation: string, key: string) => boolean): void {
  world.beforeStorage = (operation, key) => {
    if (fails(operation, key)) throw new Error("the storage failed");
  };
}

/** Makes the next `set` of a key that ends in `suffix` take effect, and yet throw. */
function failAfterSet(world: World, suffix: string): void {
  const { storage } = world.backend;
  const { set } = storage;
  storage.set = async (key, value, lifetime) => {
    await set(key, value, lifetime);
    if (!key.endsWith(suffix)) return;
    storage.set = set;
    throw new Error("the storage failed");
  };
}

function loseAnswers(world: World): void {
  world.intercept = ({ method }, apply) =>
    method === "POST" ? (apply(), Promise.reject(new TypeError("lost"))) : undefined;
}

const openWithoutChannel = (world: World): ReturnType<World["open"]> =>
  world.open({ config: { backend: { ...world.backend, channel: undefined } } });

describe("a temporary id is not sent", () => {
  it.each(["refused", "aborted"])("when its write was %s before it was stored", async (how) => {
    const world = createWorld();
    const { create, edit } = world.open();
    const id = tempId();
    failStorage(world, () => how === "refused");
    await create({}, { tempId: id, signal: how === "aborted" ? AbortSignal.abort() : undefined });
    world.beforeStorage = undefined;
    expect((await edit(id, { done: true })).error.kind).toBe("invalid-input");
    expect(world.writes()).toEqual([]);
  });

  it("when the storage was full as its real one came", async () => {
    const world = createWorld();
    const { create, edit } = world.open();
    const id = tempId();
    const release = world.holdAnswers();
    void create({ title: "Tea" }, { tempId: id });
    await elapse();
    failStorage(world, (operation) => operation === "set");
    await release();
    world.beforeStorage = undefined;
    expect((await edit(id, { done: true })).ok).toBe(true);
  });
});

describe("a change that the storage makes, and reports as failed", () => {
  it("is taken out of the write that it was coalesced into", async () => {
    const world = createWorld();
    const { client, create, patchNote } = world.open();
    await world.setOnline(false);
    void create({});
    void patchNote(1, { kept: true });
    await elapse();
    failAfterSet(world, ":1");
    expect((await patchNote(1, { refused: true })).ok).toBe(false);
    await client.dispose();
    expect((await world.open().outbox.list())[1].input.body).toEqual({ kept: true });
  });

  it("does not make a write in flight look untried", async () => {
    const world = createWorld();
    const { create, outbox, statuses } = world.open();
    await world.setOnline(false);
    void create({});
    await elapse();
    const release = world.holdAnswers();
    world.isOnline = true;
    failAfterSet(world, ":index");
    void outbox.drain();
    await elapse();
    expect(await statuses()).toEqual(["sending"]);
    await release();
  });
});

it("nothing is coalesced into a write whose attempt the storage refused to record", async () => {
  const world = createWorld();
  const [first, second] = [world.open(), world.open()];
  const release = world.holdAnswers();
  failStorage(world, (_, key) => key.endsWith("-state"));
  void first.patchNote(1, { a: 1 });
  await elapse();
  world.beforeStorage = undefined;
  void second.patchNote(1, { b: 2 });
  await elapse();
  await release();
  expect(world.applied).toEqual(['PATCH notes/1 {"a":1}', 'PATCH notes/1 {"b":2}']);
});

it("two tabs whose storage is full do not wake each other without end", async () => {
  const world = createWorld();
  const [{ pay }] = [world.open(), world.open()];
  await world.setOnline(false);
  void pay({});
  await elapse();
  let sets = 0;
  failStorage(world, (operation) => operation === "set" && ++sets < 100);
  await world.setOnline(true);
  expect(sets).toBeLessThan(10);
});

it("another tab stops listing a write whose state could not be deleted", async () => {
  const world = createWorld();
  const [first, second] = [world.open(), world.open()];
  const release = world.holdAnswers();
  void first.create({ title: "Tea" });
  void first.upload({});
  await elapse();
  failStorage(world, (operation, key) => operation === "delete" && key.endsWith(":0-state"));
  const released = release();
  const releaseUpload = world.holdAnswers();
  await released;
  expect(await second.statuses()).toEqual(["sending"]);
  await releaseUpload();
});

describe("a queued edit stays on screen", () => {
  it("in a tab that hears late of its item and of the edit to it", async () => {
    const world = createWorld();
    const { create, edit, upload } = openWithoutChannel(world);
    const reader = mount(openWithoutChannel(world).client, "todos");
    await elapse();
    const release = world.holdAnswers();
    const id = tempId();
    void upload({});
    void create({ title: "Tea" }, { tempId: id });
    void edit(id, { done: true });
    await elapse(1500);
    await release();
    await elapse(3000);
    expect(listsOf(reader)).toEqual(["", "Tea✓"]);
  });

  it("when the wall clock is set back before another tab sends it", async () => {
    const world = createWorld();
    const { create, upload } = world.open();
    const reader = mount(world.open().client, "todos");
    await elapse();
    const release = world.holdAnswers();
    void upload({});
    void create({ title: "Tea" });
    await elapse();
    vi.setSystemTime(Date.now() - 60_000);
    await release();
    await elapse(1000);
    expect(listsOf(reader)).toEqual(["", "Tea"]);
  });

  it("when the storage refused to give it the real id of its item", async () => {
    const world = createWorld();
    const [sender, other] = [world.open(), world.open()];
    const reader = mount(other.client, "todos");
    await elapse();
    const release = world.holdAnswers();
    const id = tempId();
    void sender.create({ title: "Tea" }, { tempId: id, invalidate: false });
    void sender.edit(id, { done: true }, { invalidate: false });
    await elapse();
    failStorage(world, (operation, key) => operation === "set" && key.endsWith("-state"));
    await release();
    await elapse(5000);
    expect(world.todos).toEqual([{ id: 1, title: "Tea", done: true }]);
    expect(listsOf(reader)).toEqual(["", "Tea✓"]);
  });

  it("while the storage fails to remove the write that made its item", async () => {
    const world = createWorld();
    const { client, create, edit } = world.open();
    const reader = mount(client, "todos");
    await elapse();
    const release = world.holdAnswers();
    const id = tempId();
    void create({ title: "Tea" }, { tempId: id });
    void edit(id, { done: true });
    await elapse();
    failStorage(world, (operation) => operation === "delete");
    await release();
    world.beforeStorage = undefined;
    await elapse(5000);
    expect(listsOf(reader)).toEqual(["", "Tea", "Tea✓"]);
  });
});

describe("a row does not show twice", () => {
  it("in a tab whose response comes before the news of the attempt", async () => {
    const world = createWorld();
    const { create } = openWithoutChannel(world);
    const reader = mount(openWithoutChannel(world).client, "todos");
    await elapse();
    world.failWith(429);
    void create({ title: "Tea" });
    await elapse(1);
    await reader.trigger();
    const release = world.holdAnswers();
    await elapse(1200);
    await reader.trigger();
    await release();
    await elapse(3000);
    expect(listsOf(reader)).toEqual(["", "Tea"]);
  });

  it("in a first response that follows a lost answer", async () => {
    const world = createWorld();
    const { client, create } = world.open();
    loseAnswers(world);
    void create({ title: "Tea" });
    await elapse(10);
    const reader = mount(client, "todos");
    await elapse(10);
    world.intercept = undefined;
    await elapse(2000);
    expect(listsOf(reader)).toEqual(["Tea"]);
  });

  it("in a copy that another tab persisted long before this one heard of the answer", async () => {
    const world = createWorld();
    const { storage } = world.backend;
    let thawed: Promise<unknown> = Promise.resolve();
    const get = async (key: string): Promise<string | undefined> => (
      await thawed,
      storage.get(key)
    );
    const backend = { ...world.backend, channel: undefined, storage: { ...storage, get } };
    const persisted = () => [persistPlugin({ backend: world.backend })];
    const sender = world.open({ plugins: persisted() });
    const late = world.open({ plugins: persisted(), config: { backend } });
    const [reader] = [late, sender].map(({ client }) => mount(client, "todos"));
    await elapse(10);
    world.failWith(429);
    void sender.create({ title: "Tea" });
    await elapse(10);
    await late.outbox.list();
    thawed = new Promise((resolve) => setTimeout(resolve, 5000));
    await elapse(8000);
    expect(listsOf(reader!)).toEqual(["", "Tea"]);
  });

  it("in a first copy from storage, before the news of the attempt", async () => {
    const world = createWorld();
    const config = { backend: { ...world.backend, channel: undefined } };
    const open = () => world.open({ plugins: [persistPlugin({ backend: world.backend })], config });
    const [sender, late] = [open(), open()];
    mount(sender.client, "todos");
    await elapse(10);
    world.failWith(429);
    void sender.create({ title: "Tea" });
    await elapse(10);
    await late.outbox.list();
    await sender.outbox.drain();
    await elapse(100);
    const reader = mount(late.client, "todos");
    await elapse(3000);
    expect(listsOf(reader)).toEqual(["Tea"]);
  });

  it("when its user returns after the wall clock was set back", async () => {
    const world = createWorld();
    const { client, create } = world.open();
    const reader = mount(client, "todos");
    await elapse(10_000);
    loseAnswers(world);
    void create({ title: "Tea" });
    await elapse(100);
    vi.setSystemTime(Date.now() - 2000);
    await reader.trigger();
    client.setScope("bob");
    await elapse(5000);
    reader.frames.length = 0;
    world.intercept = undefined;
    client.setScope("ann");
    await elapse(5000);
    expect(listsOf(reader)).toEqual(["Tea"]);
  });

  it("in a refetch, while the storage stalls for seconds", async () => {
    const world = createWorld();
    const { storage } = world.backend;
    let thawed: Promise<unknown> = Promise.resolve();
    const get = (key: string) => thawed.then(() => storage.get(key));
    const backend = { ...world.backend, storage: { ...storage, get } };
    const [sender, late] = [world.open(), world.open({ config: { backend } })];
    const reader = mount(late.client, "todos");
    await elapse(10);
    world.failWith(429);
    void sender.create({ title: "Tea" });
    await elapse(10);
    const release = world.holdAnswers();
    const stall = () => void (thawed = new Promise((resolve) => setTimeout(resolve, 4000)));
    world.beforeStorage = (_, key) => key.endsWith("-state") && stall();
    await elapse(600);
    world.beforeStorage = undefined;
    void reader.trigger();
    await elapse(6000);
    await release();
    await elapse(3000);
    expect(listsOf(reader)).toEqual(["", "Tea"]);
  });

  it("when a plugin keeps the repeat of a lost answer from the network", async () => {
    const world = createWorld();
    let isOpen = true;
    const gate: Plugin = {
      name: "gate",
      priority: 0,
      setup: () => ({
        handle: (request, next) =>
          isOpen || request.kind === "read" ? next(request) : failure(request, "plugin", "closed"),
      }),
    };
    const { client, create } = world.open({ plugins: [gate] });
    loseAnswers(world);
    void create({ title: "Tea" });
    await elapse(10);
    isOpen = false;
    const reader = mount(client, "todos");
    await elapse(3000);
    expect(listsOf(reader)).toEqual(["Tea"]);
  });

  it("however long its answers are lost", async () => {
    const world = createWorld();
    const { client, create } = world.open();
    const reader = mount(client, "todos");
    await elapse(10);
    loseAnswers(world);
    void create({ title: "Tea" });
    for (let round = 0; round < 5; round++) {
      await elapse(6000);
      await reader.trigger();
    }
    expect(listsOf(reader)).toEqual(["", "Tea"]);
  });
});

describe("a discard that full storage has not recorded", () => {
  async function discardUnrecorded() {
    const world = createWorld();
    const [first, second] = [openWithoutChannel(world), openWithoutChannel(world)];
    world.failWith(422);
    await first.patchNote(1, { refused: true });
    void first.putNote(1, { held: true });
    await elapse(10);
    await world.setOnline(false);
    const [failed] = await second.outbox.list();
    failStorage(world, (operation) => operation === "set");
    expect(await second.outbox.discard(failed!.id)).toBe(true);
    return { world, first, second };
  }

  it("frees the write that it held, before later ones", async () => {
    const { world, first, second } = await discardUnrecorded();
    await second.client.dispose();
    world.beforeStorage = undefined;
    await world.setOnline(true);
    await first.putNote(2, {});
    expect(world.applied).toEqual(['PUT notes/1 {"held":true}', "PUT notes/2 {}"]);
  });

  it("reaches other tabs with the next change", async () => {
    const { world, first, second } = await discardUnrecorded();
    world.beforeStorage = undefined;
    await new Promise((onQueued) => second.putNote(2, {}, { onQueued }));
    expect(await first.statuses()).not.toContain("failed");
  });
});

describe("an attempt that full storage has not recorded", () => {
  it("keeps another tab from discarding the write", async () => {
    const world = createWorld();
    await world.setOnline(false);
    const [first, second] = [world.open(), world.open()];
    void first.pay({});
    void first.create({ title: "Tea" });
    await elapse();
    const [payment, todo] = await second.outbox.list();
    failStorage(world, (operation) => operation === "set");
    world.holdAnswers();
    world.isOnline = true;
    await first.outbox.discard(payment.id);
    await elapse();
    expect(world.applied).toHaveLength(1);
    await world.open().outbox.list();
    const discarding = world.open().outbox.discard(todo.id);
    await elapse(1000);
    expect(await discarding).toBe(false);
  });

  it("is still known after a reset", async () => {
    const world = createWorld();
    const { client, create } = world.open();
    const reader = mount(client, "todos");
    await elapse();
    world.holdAnswers();
    void create(
      { title: "Tea" },
      { onQueued: () => failStorage(world, (operation) => operation === "set") },
    );
    await elapse();
    client.reset();
    await elapse(5000);
    expect(world.applied).toHaveLength(1);
    expect(listsOf(reader)).toEqual(["", "Tea"]);
  });
});

it("a discard does not take a write that was coalesced since the list was seen", async () => {
  const world = createWorld();
  const [first, second] = [openWithoutChannel(world), openWithoutChannel(world)];
  await world.setOnline(false);
  void [first.upload({}), first.patchNote(1, { a: 1 })];
  const [, listed] = await first.outbox.list();
  await new Promise((onQueued) => second.putNote(2, {}, { onQueued }));
  void second.putNote(2, { b: 1 });
  const [, , seen] = await first.outbox.list();
  await new Promise((onQueued) => second.putNote(2, { c: 1 }, { onQueued }));
  expect(await first.outbox.discard(seen.id)).toBe(false);
  expect(await first.outbox.discard(listed.id)).toBe(true);
});

it("an abort does not bring back what another tab has replaced since", async () => {
  const world = createWorld();
  const [first, second] = [world.open(), world.open()];
  await world.setOnline(false);
  void first.upload({});
  const controller = new AbortController();
  void first.putNote(1, { text: "aborted" }, { signal: controller.signal });
  void first.putNote(1, { text: "old" });
  await elapse();
  void second.putNote(1, { text: "new" });
  await elapse();
  controller.abort();
  await world.setOnline(true);
  await elapse(5000);
  expect(world.applied.slice(1)).toEqual(['PUT notes/1 {"text":"new"}']);
});

it("a write that joins what a failed append has left is kept", async () => {
  const world = createWorld();
  const [first, second] = [world.open(), world.open()];
  await world.setOnline(false);
  void first.upload({});
  await elapse();
  failAfterSet(world, ":1");
  failStorage(world, (operation) => operation === "delete");
  expect((await first.putNote(1, { text: "refused" })).ok).toBe(false);
  failStorage(world, () => false);
  void second.putNote(1, { text: "kept" });
  await elapse(5000);
  await Promise.all([first, second].map(({ client }) => client.dispose()));
  await world.setOnline(true);
  await world.open().outbox.drain();
  expect(world.applied.at(-1)).toBe('PUT notes/1 {"text":"kept"}');
});

describe("a finished edit stays over a copy that another tab persisted before it was sent", () => {
  async function setUpTabs() {
    const world = createWorld();
    world.todos.push({ id: 1, title: "Tea" });
    const open = () => world.open({ plugins: [persistPlugin({ backend: world.backend })] });
    const [saver, tab] = [open(), open()];
    const reader = mount(tab.client, "todos");
    await elapse(100);
    await saver.client.api("todos").GET({ force: true });
    await elapse(100);
    async function readAgain() {
      await elapse(100);
      void tab.client.api("todos").GET({ staleTime: 0 });
      await elapse(1000);
      return listsOf(reader);
    }
    return { saver, tab, readAgain };
  }

  it("if it was queued", async () => {
    const { saver, readAgain } = await setUpTabs();
    await saver.edit(1, { done: true }, { invalidate: false });
    expect(await readAgain()).toEqual(["Tea", "Tea✓"]);
  });

  it("if it was sent at once", async () => {
    const { tab, readAgain } = await setUpTabs();
    await tab.client.api("todos/:id").PUT({
      params: { id: 1 },
      body: { done: true },
      invalidate: false,
      optimistic: (cache) => cache.updateAll("todos", ([todo]) => [{ ...todo, done: true }]),
    });
    expect(await readAgain()).toEqual(["Tea", "Tea✓"]);
  });
});
