import {
  invalidationPlugin,
  optimisticPlugin,
  pollingPlugin,
  type OptimisticCache,
} from "headgate/plugins";
import { beforeEach, expect, test, vi } from "vitest";
import { elapse, json, mount, setUp } from "./harness";

beforeEach(() => void vi.useFakeTimers());

async function start(options = {}) {
  const { client, sent } = setUp([optimisticPlugin(), invalidationPlugin(), pollingPlugin()]);
  const list = await mount("Read", client, (api) => api("list").GET(), { options });
  const write = await mount("Write", client, (api) => api("list").POST);
  async function reply(index: number, value: unknown) {
    sent[index]!.reply(value);
    await elapse();
  }
  async function add(item: string) {
    void write.actions.trigger({
      optimistic: (cache: OptimisticCache) =>
        cache.update(
          (api) => api("list").GET(),
          (data) => [...(data as string[]), item],
        ),
    });
    await elapse();
  }
  await reply(0, ["x"]);
  const shown = () =>
    list.frames.map(({ data }) => data?.join("")).filter((text, at, all) => text !== all[at - 1]);
  return { reply, add, shown };
}

const refusal = () => json({}, { status: 422 });

test("of two optimistic adds, A fails and B succeeds", async () => {
  const { reply, add, shown } = await start();
  await add("A");
  await add("B");
  await reply(1, refusal());
  await reply(2, {});
  await reply(3, ["x", "B"]);
  expect(shown()).toEqual(["x", "xA", "xAB", "xB"]);
});

test.each([
  [1, 2, "xB"],
  [2, 1, "xA"],
])("of two optimistic adds, both fail (%i before %i)", async (first, second, between) => {
  const { reply, add, shown } = await start();
  await add("A");
  await add("B");
  await reply(first, refusal());
  await reply(second, refusal());
  expect(shown()).toEqual(["x", "xA", "xAB", between, "x"]);
});

test.each([
  ["before", [1, 2]],
  ["after", [2, 1]],
])("a poll from before an edit lands %s its write ends, and the edit stays", async (_, order) => {
  const { reply, add, shown } = await start({ pollingInterval: 1000 });
  await elapse(1000);
  await add("a");
  for (const index of order) await reply(index, index === 1 ? ["x", "y"] : {});
  await reply(3, ["x", "y", "A"]);
  expect(shown()).toEqual(["x", "xa", "xya", "xyA"]);
});
