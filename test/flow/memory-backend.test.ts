import { memoryBackend } from "headgate/flow";
import { openStoredLimit } from "headgate/kit";
import { expect, it } from "vitest";
import { delay, elapsed, failureOf, finish, pass, useVirtualTime } from "./limiter/clock";

useVirtualTime();

it("stores synchronously, until the lifetime ends", async () => {
  const { storage } = memoryBackend();
  void storage.set("a", "text", 100);
  await pass(99);
  expect(storage.get("a")).toBe("text");
  await pass(1);
  expect(storage.get("a")).toBeUndefined();
});

it("drops the oldest records past 100,000", () => {
  const { storage } = memoryBackend();
  for (let index = 0; index <= 100_000; index++) void storage.set(String(index), "text", 1000);
  expect([storage.get("0"), storage.get("100000")]).toEqual([undefined, "text"]);
});

it("passes a lock on past a failure and a waiter who left", async () => {
  const { locks } = memoryBackend();
  const controller = new AbortController();
  const failing = failureOf(locks.run("a", () => delay(50).then(() => Promise.reject("failed"))));
  const leaving = failureOf(locks.run("a", () => delay(50), controller.signal));
  const last = locks.run("a", async () => elapsed());
  controller.abort("left");
  expect(await finish(Promise.all([failing, leaving, last]))).toEqual(["failed", "left", 50]);
});

it("decides a stored limit from its text alone", async () => {
  const rates = [
    { limit: 2, per: 1000 },
    { limit: 1, per: 100, burst: 2 },
  ];
  const rules = { concurrency: 5, rates, interval: 10, intervalFrom: "start", lease: 1 } as const;
  const task = (id: string) => ({ id, weight: 1, rules });
  let text: string | undefined;
  const open = () => openStoredLimit("api", (edit) => void (text = edit(text) ?? text));
  const [holder, second] = [open(), task("second")];
  void holder.decide("take", task("first"));
  await pass(20);
  void holder.decide("take", second);
  await pass(5);
  expect(open().decide("peek", task("third"))).toEqual({ wait: 975 });
  void holder.tell("refund", second);
  expect(open().decide("peek", task("third"))).toEqual({ wait: 5 });
});
