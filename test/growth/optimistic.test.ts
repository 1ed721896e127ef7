import { observeRead } from "headgate";
import { invalidationPlugin, optimisticPlugin } from "headgate/plugins";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { runInChild } from "../faults/child.mjs";
import { elapse, json, setUp } from "../support/api";
import { expectLinear, range } from "./support";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const likes = (api) => api("likes").GET();

/** A reader of a count, with `size` writes in flight. `seen.updates` counts the runs of their updaters. */
async function startWrites(size: number) {
  const { client, sent } = setUp([optimisticPlugin(), invalidationPlugin()]);
  const reader = observeRead(client, likes);
  const seen = { updates: 0, count: undefined as unknown };
  reader.subscribe(() => (seen.count = reader.getSnapshot().data));
  sent.pop()!.reply(0);
  await elapse();
  const optimistic = (cache) => cache.update(likes, (count) => (seen.updates++, count + 1));
  for (const id of range(size)) void client.api("likes").POST({ body: { id }, optimistic });
  await elapse();
  expect(seen).toEqual({ updates: size, count: size });
  return { client, seen, sent, writes: sent.splice(0) };
}

test("many writes on one key succeed at a cost that follows their number", () =>
  expectLinear(150, async (size) => {
    const { seen, sent, writes } = await startWrites(size);
    for (const [index, write] of writes.entries()) {
      write.reply({});
      await elapse();
      // The refetch may or may not include the writes in flight.
      if (index % 10 === 0) sent.shift()?.reply(index + 1);
      expect(seen.count).toBe(size);
    }
    return seen.updates;
  }));

test.each([
  ["are refused", (write) => write.reply(json({}, { status: 422 }))],
  ["lose their connection, which invalidates,", (write) => write.drop()],
])("and %s at such a cost, while peek stays exact", (_, fail) =>
  expectLinear(100, async (size) => {
    const { client, seen, writes } = await startWrites(size);
    for (const [index, write] of writes.entries()) {
      fail(write);
      await elapse();
      if (index === 0) expect(seen.count).toBe(size - 1);
      if (index === 49) expect(client.peek(likes)).toBe(size - 50);
    }
    expect(seen.count).toBe(0);
    return seen.updates;
  }),
);

test("a rollback that has to wait still shows", async () => {
  const { seen, writes } = await startWrites(200);
  for (const write of writes.slice(0, 51)) {
    write.reply(json({}, { status: 422 }));
    await elapse();
  }
  await elapse(10);
  expect(seen.count).toBe(149);
});

test("edits of a key and of its route apply in the order in which they were made", async () => {
  const { client } = setUp([optimisticPlugin()]);
  client.setData(likes, "");
  const add = (letter: string) => (text) => text + letter;
  const write = (optimistic) => void client.api("likes").POST({ optimistic });
  write((cache) => cache.updateAll("likes", add("a")));
  write((cache) => {
    cache.update(likes, add("b"));
    cache.updateAll("likes", add("c"));
    cache.update(likes, add("d"));
  });
  write((cache) => cache.update(likes, add("e")));
  expect(client.peek(likes)).toBe("abcde");
});

// Quadratic work would outlast the child's time.
test("gets through starting 20,000 writes on one key", { timeout: 180_000 }, async () => {
  vi.useRealTimers();
  const settings = { input: 20_000, timeout: 160_000 };
  expect(await runInChild("../growth/in-child.ts", "startWrites", settings)).toBe(20_000);
});
