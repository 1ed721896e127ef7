import { createLimiter, guardFetch, memoryBackend } from "headgate/flow";
import type { Limiter, LimiterOptions } from "headgate/flow";
import { describe, expect, it, vi } from "vitest";
import { delay, elapsed, finish, pass, times, useVirtualTime } from "./clock";

useVirtualTime();

const second = (limit: number, burst?: number) => ({ limit, per: 1000, burst });
/** Runs a task, and gives its `refund`. */
const spend = (limiter: Limiter, weight = 1) => limiter.run(({ refund }) => refund, { weight });
const startsOf = (limiter: Limiter, count: number) =>
  finish(limiter.runAll(times(count, () => elapsed)));

describe("the weight in use", () => {
  it("falls as each start leaves the window, to exactly 0", async () => {
    const limiter = createLimiter({ rate: second(1) });
    for (const weight of [0.1, 0.2, 0.3]) await spend(limiter, weight).then(() => pass(100));
    await pass(699);
    for (const used of [0.6, 0.5, 0.3]) {
      expect(limiter.state.used).toBeCloseTo(used);
      await pass(used === 0.6 ? 1 : 100);
    }
    expect(limiter.state.used).toBe(0);
  });

  it("outlives the removal of another rate", async () => {
    const [window, bucket] = [second(9), second(1, 1)];
    for (const kept of [{ limit: 1, per: 5000 }, bucket]) {
      const limiter = createLimiter({ rate: [window, kept] });
      await spend(limiter);
      limiter.configure({ rate: kept });
      expect(limiter.state.used).toBe(1);
    }
  });
});

describe("a refund", () => {
  it.each([0, 1, 2, 3, 4])("frees the place of start %i, and no other", async (refunded) => {
    const limiter = createLimiter({ rate: second(5) });
    const refunds = [];
    while (refunds.push(await spend(limiter)) < 5) await pass(100);
    refunds[refunded]!();
    expect(limiter.state.used).toBe(4);
    const others = [1000, 1100, 1200, 1300, 1400].filter((_, index) => index !== refunded);
    expect(await startsOf(limiter, 5)).toEqual([400, ...others]);
  });

  it("gives back only its own weight of what started in one millisecond", async () => {
    const limiter = createLimiter({ rate: second(6) });
    await spend(limiter, 1);
    const refund = await spend(limiter, 2);
    await spend(limiter, 3);
    refund();
    expect(limiter.state.used).toBe(4);
    expect(await startsOf(limiter, 3)).toEqual([0, 0, 1000]);
  });

  it("gives nothing back once its start has left the window", async () => {
    const limiter = createLimiter({ rate: second(1) });
    const refund = await spend(limiter);
    await finish(spend(limiter));
    refund();
    expect(await startsOf(limiter, 1)).toEqual([2000]);
  });

  it("of a weight above the limit leaves no long wait behind", async () => {
    const limiter = createLimiter({ rate: second(2), paused: true });
    void spend(limiter);
    const heavy = spend(limiter, 6);
    limiter.flush();
    (await heavy)();
    limiter.resume();
    expect(await startsOf(limiter, 5)).toEqual([0, 1000, 1000, 2000, 2000]);
  });

  it("takes out of a bucket only what has not drained", async () => {
    const limiter = createLimiter({ rate: second(2, 4) });
    await pass(500);
    const refund = await spend(limiter, 2);
    await spend(limiter, 2);
    await pass(250);
    refund();
    expect(limiter.state.used).toBe(2);
  });
});

it("holds no task back for a gap of 0 from the finish", async () => {
  const limiter = createLimiter({ intervalFrom: "finish" });
  await finish(limiter.runAll(times(3, () => () => delay(50))));
  expect(elapsed()).toBe(50);
});

describe("among many that come later", () => {
  it.each<[string, LimiterOptions, number]>([
    ["window", { rate: second(1) }, 1000],
    ["bucket", { rate: { limit: 2, per: 2000, burst: 1 } }, 1000],
    ["gap", { interval: 1000 }, 1000],
    ["gap from the finish", { interval: 1000, intervalFrom: "finish" }, 1050],
  ])("an idle name keeps its %s to the last moment", async (_, options, expected) => {
    const backend = memoryBackend();
    const open = (name: string) => createLimiter({ backend, name, ...options });
    await finish(open("first").run(() => delay(50)));
    await pass(expected - 51);
    await Promise.all(times(200, (index) => open(`name ${index}`).run(elapsed)));
    expect(await finish(open("first").run(elapsed))).toBe(expected);
  });

  it.each<[string, LimiterOptions, number, number]>([
    ["rate while idle", { rate: second(1) }, 0, 1000],
    ["slot while it is taken", { concurrency: 1 }, 500, 500],
  ])("an origin keeps its %s", async (_, limiter, duration, expected) => {
    const fetch = guardFetch({
      limiter,
      fetch: async () => {
        const start = elapsed();
        await delay(duration);
        return Response.json(start);
      },
    });
    void fetch("https://first.test");
    await pass(100);
    times(200, (index) => fetch(`https://other-${index}.test`));
    expect(await (await finish(fetch("https://first.test"))).json()).toBe(expected);
  });

  it("an origin with nothing to remember is forgotten", async () => {
    const backend = memoryBackend();
    const open = vi.spyOn(backend.limits, "open");
    const fetch = guardFetch({
      limiter: { backend, name: "api" },
      fetch: async () => new Response(),
    });
    for (const index of [...times(100, (index) => index), 0]) await fetch(`https://${index}a.test`);
    expect(open).toHaveBeenCalledTimes(101);
  });
});
