import { observeActivity, observeOutbox, observeWrite, Headgate } from "headgate";
import { cachePlugin, persistPlugin, tempId } from "headgate/plugins";
import { describe, expect, it } from "vitest";
import { elapse } from "../../support/api";
import { mount } from "../../support/observe";
import { createWorld, useOutboxTests, withResolvers } from "./support";

useOutboxTests();

/** Each list that a reader has shown, as text, without repeats. */
function listsOf({ frames }) {
  const textOf = (todos) => todos.map(({ title, done }) => title + (done ? "✓" : "")).join();
  const lists = frames.filter(({ data }) => data).map(({ data }) => textOf(data));
  return lists.filter((list, index) => list !== lists[index - 1]);
}

function createPersistedWorld() {
  const world = createWorld();
  world.todos.push({ id: 1, title: "Milk" });
  const open = () => {
    const tab = world.open({ plugins: [cachePlugin(), persistPlugin({ backend: world.backend })] });
    return { ...tab, reader: mount(tab.client, "todos") };
  };
  return { world, open };
}

describe("a queued edit", () => {
  it("shows in batches among hundreds, and none is left out", async () => {
    const { world, open } = createPersistedWorld();
    const { client, create, reader } = open();
    await elapse(10);
    await world.setOnline(false);
    const titles = Array.from({ length: 400 }, (_, index) => `Tea ${index}`);
    for (const title of titles) void create({ title });
    expect(client.peek((api) => api("todos").GET())).toHaveLength(401);
    await elapse(20);
    expect(listsOf(reader).at(-1)).toBe(["Milk", ...titles].join());
    expect(reader.frames.length).toBeLessThan(60);

    await world.setOnline(true);
    await elapse(5000);
    expect(listsOf(reader).at(-1)).toBe(["Milk", ...titles].join());
    expect(reader.state).toMatchObject({ data: world.todos, stale: false });
  });

  it("shows at once, after a reload and in another tab, until the server has it", async () => {
    const { world, open } = createPersistedWorld();
    const [first, other] = [open(), open()];
    await elapse(10);
    await world.setOnline(false);
    const id = tempId();
    void first.create({ title: "Tea" }, { tempId: id });
    void first.edit(id, { done: true });
    expect(listsOf(first.reader)).toEqual(["Milk", "Milk,Tea", "Milk,Tea✓"]);
    await elapse(10);
    await first.client.dispose();

    const reloaded = open();
    await elapse(5000);
    await world.setOnline(true);
    void other.reader.trigger();
    await elapse(5000);
    expect(listsOf(reloaded.reader)).toEqual(["Milk,Tea✓"]);
    expect(listsOf(other.reader)).toEqual(["Milk", "Milk,Tea✓"]);
    for (const { reader } of [reloaded, other]) {
      expect(reader.state).toMatchObject({ data: world.todos, stale: false });
    }
  });

  it("stays beneath a write that is made before the stored ones have been read", async () => {
    const { world, open } = createPersistedWorld();
    const first = open();
    await elapse(10);
    await world.setOnline(false);
    void first.edit(1, { title: "Old" });
    await elapse(10);
    await first.client.dispose();
    const second = open();
    void second.edit(1, { title: "New" });
    await elapse(10);
    expect(listsOf(second.reader)).toEqual(["New"]);
  });

  it("leaves when its write fails, and is back when that is retried", async () => {
    const { world, open } = createPersistedWorld();
    const [{ create, outbox, reader }, other] = [open(), open()];
    await elapse(10);
    world.failWith(429, 400, 429);
    void create({ title: "Tea" });
    await elapse(1000);
    await outbox.retry((await outbox.list())[0].id);
    await elapse(1000);
    expect(listsOf(reader)).toEqual(["Milk", "Milk,Tea", "Milk", "Milk,Tea"]);
    expect(listsOf(other.reader)).toEqual(listsOf(reader));
  });

  it("of the call's own optimistic option shows too, and one that throws stops the write", async () => {
    const { world, open } = createPersistedWorld();
    const { remove, create, reader, statuses } = open();
    await elapse(10);
    await world.setOnline(false);
    void remove(1, undefined, { optimistic: (cache) => cache.updateAll("todos", () => []) });
    expect(reader.state.data).toEqual([]);
    const optimistic = () => {
      throw new Error("oops");
    };
    expect((await create({}, { optimistic })).error.kind).toBe("plugin");
    expect(await statuses()).toHaveLength(1);
  });
});

describe("a temporary row never shows beside its real one", () => {
  it("however long the answer takes, and however often the list is read", async () => {
    const { world, open } = createPersistedWorld();
    const tabs = [open(), open()];
    await elapse(10);
    const release = world.holdAnswers();
    void tabs[0]!.create({ title: "Tea" });
    for (let round = 0; round < 10; round++) {
      await elapse(5000);
      for (const { reader } of tabs) void reader.trigger();
    }
    await release();
    await elapse(10);
    for (const { reader } of tabs) expect(listsOf(reader)).toEqual(["Milk", "Milk,Tea"]);
  });

  it("when a read that was sent first is served last", async () => {
    const { world, open } = createPersistedWorld();
    const { create, reader } = open();
    await elapse(10);
    const served = withResolvers();
    const answered = withResolvers();
    world.intercept = async ({ method }, apply) => {
      if (method === "GET") return served.promise.then(apply);
      const answer = apply();
      return answered.promise.then(() => answer);
    };
    void reader.trigger();
    void create({ title: "Tea" });
    await elapse(2000);
    served.resolve();
    await elapse(10);
    answered.resolve();
    await elapse(10);
    expect(listsOf(reader)).toEqual(["Milk", "Milk,Tea"]);
  });

  it("after a lost answer, a refetch and a reload", async () => {
    const { world, open } = createPersistedWorld();
    const first = open();
    await elapse(10);
    world.intercept = ({ method }, apply) =>
      method === "POST" ? (apply(), Promise.reject(new TypeError("lost"))) : undefined;
    void first.create({ title: "Tea" });
    await elapse(10);
    await first.reader.trigger();
    await elapse(10);
    await first.client.dispose();
    await world.setOnline(false);
    const second = open();
    await elapse(10);
    world.intercept = undefined;
    await world.setOnline(true);
    await elapse(10);
    expect(listsOf(first.reader)).toEqual(["Milk", "Milk,Tea"]);
    expect(listsOf(second.reader)).toEqual(["Milk,Tea"]);
  });

  it("in a tab that opens with no data while the write is in flight", async () => {
    const world = createWorld();
    const release = world.holdAnswers();
    void world.open().create({ title: "Tea" });
    await elapse(10);
    const reader = mount(world.open().client, "todos");
    await elapse(5000);
    await release();
    expect(listsOf(reader)).toEqual(["Tea"]);
  });
});

describe("refetches", () => {
  it("do not follow failed attempts, and are few during a long run", async () => {
    const world = createWorld();
    const { client, create } = world.open();
    const reader = mount(client, "todos");
    await elapse();
    await world.setOnline(false);
    for (let count = 0; count < 200; count++) void create({ title: `${count}` });
    await elapse(10_000);
    expect(world.reads()).toHaveLength(1);

    world.intercept = () => new Promise((resolve) => setTimeout(resolve, 50));
    await world.setOnline(true);
    await elapse(15_000);
    expect(world.reads().length).toBeLessThan(7);
    expect(reader.state).toMatchObject({ data: world.todos, stale: false });
    const lengths = reader.frames.map(({ data }) => data?.length);
    expect(new Set(lengths.slice(lengths.indexOf(200)))).toEqual(new Set([200]));
  });

  it("are awaited by a call with awaitRefetch", async () => {
    const world = createWorld();
    const { client, create } = world.open();
    const reader = mount(client, "todos");
    await elapse();
    await create({ title: "Tea" }, { awaitRefetch: true });
    expect(reader.state).toMatchObject({ data: [{ id: 1 }], stale: false, fetching: false });
  });
});

describe("observers", () => {
  it("follow the list, and tell of a stored write", async () => {
    const world = createWorld();
    const { client } = world.open();
    const outbox = observeOutbox(world.open().client);
    const lists: string[] = [];
    outbox.subscribe(() =>
      lists.push(
        outbox
          .getSnapshot()
          .map(({ status }) => status)
          .join(),
      ),
    );
    const write = observeWrite(client, (api) => api("todos").POST);
    const activity = observeActivity(client);
    const release = world.holdAnswers();
    void write.trigger({ body: {} });
    expect(write.getSnapshot()).toMatchObject({ loading: true, queued: false });
    await elapse();
    expect(write.getSnapshot()).toMatchObject({ loading: true, queued: true });
    expect(activity.getSnapshot().writes).toBe(1);
    expect(outbox.getSnapshot()).toBe(outbox.getSnapshot());
    await release();
    expect(write.getSnapshot()).toMatchObject({ loading: false, queued: false, data: { id: 1 } });
    expect(lists.slice(-2)).toEqual(["sending", ""]);
  });

  it("need the plugin", () => {
    expect(() => observeOutbox(new Headgate("/api"))).toThrow(/need outboxPlugin\(\)/);
  });
});
