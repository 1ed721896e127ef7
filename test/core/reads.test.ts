import { Headgate, observeReads, type AnySchema, type SelectorApi } from "headgate";
import { invalidationPlugin } from "headgate/plugins";
import { afterEach, beforeEach, expect, expectTypeOf, test, vi } from "vitest";
import { elapse, json, setUp, type Order } from "../support/api";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const orders =
  (...ids: number[]) =>
  (api: SelectorApi<AnySchema, unknown, never>) =>
    ids.map((id) => id > 0 && api("orders/:id").GET({ params: { id } }));

function watch(ids: number[], options = {}, settings: Parameters<typeof setUp>[1] = {}) {
  const { client, sent } = setUp([invalidationPlugin()], settings);
  const reads = observeReads(client, orders(...ids), options);
  const leave = reads.subscribe(() => {});
  return { client, sent, reads, leave, data: () => reads.getSnapshot().map(({ data }) => data) };
}

const answer = ({ path }: { path: string }) => path;

test("calls that remain keep their requests and states, wherever they move", async () => {
  const { sent, reads, data } = watch([1, 2, 3]);
  sent[2]!.reply("three");
  await elapse();
  const [, second, third] = reads.getSnapshot();
  reads.update(orders(3, 2, 4, 5));
  await elapse();
  expect(sent.map(({ signal }) => signal.aborted)).toEqual([true, false, false, false, false]);
  expect(reads.getSnapshot()[0]).toBe(third);
  expect(reads.getSnapshot()[1]).toBe(second);
  reads.update(orders(3));
  expect(data()).toEqual(["three"]);
});

test("one response changes one state", async () => {
  const { sent, reads } = watch([1, 2]);
  const before = reads.getSnapshot();
  expect(reads.getSnapshot()).toBe(before);
  sent[0]!.reply(json({}, { status: 404 }));
  await elapse();
  expect(reads.getSnapshot()[0]).toMatchObject({ status: 404, loading: false });
  expect(reads.getSnapshot()[1]).toBe(before[1]);
  void before[0]!.trigger();
  expect(sent[2]!.path).toBe("orders/1");
});

test("takes repeated calls, disabled ones and none", async () => {
  const { reads, data } = watch([1, 0, 1], {}, { answer });
  await elapse();
  expect(data()).toEqual(["orders/1", undefined, "orders/1"]);
  expect(reads.getSnapshot()[1]).toMatchObject({ loading: false, error: undefined });
  reads.update(() => false);
  expect(data()).toEqual([]);
});

test("a preview sends nothing, and an update keeps its states", () => {
  const { sent, reads } = watch([1]);
  const previewed = reads.preview(orders(1, 2))();
  expect(sent).toHaveLength(1);
  expect(reads.getSnapshot()).toHaveLength(1);
  reads.update(orders(1, 2));
  expect(reads.getSnapshot()[1]).toBe(previewed[1]);
});

test("keepPreviousData goes by position", async () => {
  const { reads } = watch([1, 2], {}, { answer });
  await elapse();
  reads.update(orders(1, 3), { keepPreviousData: true });
  expect(reads.getSnapshot()[1]).toMatchObject({ data: "orders/2", isPrevious: true });
});

test("follows invalidations until it is left, and drops the last user's data", async () => {
  const { client, sent, leave, data } = watch([1, 2], {}, { answer });
  await elapse();
  await client.invalidate("orders/2");
  expect(sent).toHaveLength(3);
  client.reset();
  expect(data()).toEqual([undefined, undefined]);
  await elapse();
  leave();
  await client.invalidate("*");
  expect(sent).toHaveLength(5);
});

test("a selector that throws or returns no list becomes each read's error", () => {
  const { reads } = watch([1, 2]);
  reads.update((() => ({})) as never);
  const messages = reads.getSnapshot().map(({ error }) => error?.message);
  expect(messages).toEqual(Array(2).fill(expect.stringContaining("must be a list of calls")));
});

test("types follow tuples, arrays and select", () => {
  const client = new Headgate<{
    "orders/:id": { GET: { data: Order } };
    count: { GET: { data: number } };
  }>("/api");
  const [order, count] = observeReads(client, (api) => [
    api("orders/:id").GET({ params: { id: 1 } }),
    api("count").GET(),
  ]).getSnapshot();
  expectTypeOf(order.data).toEqualTypeOf<Order | undefined>();
  expectTypeOf(count.data).toEqualTypeOf<number | undefined>();
  const names = observeReads(
    client,
    (api) => [0, 1].map((id) => id > 0 && api("orders/:id").GET({ params: { id } })),
    { select: (data) => data.item },
  ).getSnapshot();
  expectTypeOf(names[0]!.data).toEqualTypeOf<string | undefined>();
  expect(names.map(({ loading }) => loading)).toEqual([false, true]);
});
