import { deduplicationPlugin, invalidationPlugin, retryPlugin } from "headgate/plugins";
import { afterEach, beforeEach, expect, it, vi } from "vitest";
import { elapse, json, setUp } from "../support/api";
import { mount } from "../support/observe";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const answer = (_: unknown, index: number) => index;
const dataOf = async (calls: Promise<{ data?: unknown }>[]) =>
  (await Promise.all(calls)).map(({ data }) => data);

it("shares a read in flight, and only while it is", async () => {
  const { api } = setUp([deduplicationPlugin()], { answer });
  expect(await dataOf([api("a").GET(), api("a").GET(), api("b").GET(), api("a").HEAD()])).toEqual([
    0, 0, 1, 2,
  ]);
  expect((await api("a").GET()).data).toBe(3);
});

it("shares the retries too", async () => {
  const { api, sent } = setUp([deduplicationPlugin(), retryPlugin()], {
    answer: (_, index) => json(index, { status: index ? 200 : 503 }),
  });
  const first = api("a").GET();
  await elapse(100);
  const second = api("a").GET();
  await elapse(400);
  expect(await dataOf([first, second])).toEqual([1, 1]);
  expect(sent).toHaveLength(2);
});

it("starts a new request when forced, which later calls join, or when opted out", async () => {
  const { api } = setUp([deduplicationPlugin()], { answer });
  const calls = [
    api("a").GET(),
    api("a").GET({ force: true }),
    api("a").GET(),
    api("a").GET({ dedupe: false }),
  ];
  expect(await dataOf(calls)).toEqual([0, 1, 1, 2]);
});

it("starts afresh once every waiter has left", async () => {
  const { api } = setUp([deduplicationPlugin()], { answer });
  const controller = new AbortController();
  void api("a").GET({ signal: controller.signal });
  controller.abort();
  expect((await api("a").GET()).data).toBe(1);
});

it("shares writes only on opt-in, and only with equal bodies", async () => {
  const write = (api: ReturnType<typeof setUp>["api"], options = {}) =>
    dataOf(
      [{ a: 1, b: 2 }, { b: 2, a: 1 }, { a: 2 }].map((body) => api("a").POST({ body, ...options })),
    );
  expect(await write(setUp([deduplicationPlugin()], { answer }).api)).toEqual([0, 1, 2]);
  expect(
    await write(setUp([deduplicationPlugin()], { answer }).api, { dedupe: "in-flight" }),
  ).toEqual([0, 0, 1]);
  expect(await write(setUp([deduplicationPlugin({ write: "in-flight" })], { answer }).api)).toEqual(
    [0, 0, 1],
  );
});

it("lets a write that joined another invalidate after an unknown outcome", async () => {
  const { client, api, sent } = setUp([
    deduplicationPlugin({ write: "in-flight" }),
    invalidationPlugin(),
  ]);
  mount(client, "board");
  void api("a").POST({ invalidate: false });
  void api("a").POST({ invalidate: "board" });
  sent[1]!.drop();
  await elapse();
  expect(sent.map(({ path }) => path)).toEqual(["board", "a", "board"]);
});

it("throws for wrong configuration", () => {
  expect(() => deduplicationPlugin({ read: true as never })).toThrow("read");
});
