import fc from "fast-check";
import { createLimiter, type LimiterOptions, type LimiterTask } from "headgate/flow";
import { describe, expect, it, vi } from "vitest";
import { delay, elapsed, finish, pass, times, useVirtualTime } from "./clock";

useVirtualTime();

function startsOf(options: LimiterOptions, weights: number[], duration = 0) {
  const limiter = createLimiter(options);
  const work = async () => {
    const start = elapsed();
    if (duration) await delay(duration);
    return start;
  };
  return finish(Promise.all(weights.map((weight) => limiter.run(work, { weight }))));
}

describe("start times", () => {
  const ones = (count: number) => times(count, () => 1);
  const second = (limit: number, burst?: number) => ({ limit, per: 1000, burst });
  it.each<[string, LimiterOptions, number[], number, number[]]>([
    ["no limits", {}, ones(3), 50, [0, 0, 0]],
    ["concurrency", { concurrency: 2 }, ones(5), 50, [0, 0, 50, 50, 100]],
    ["a rate", { rate: second(2) }, ones(5), 0, [0, 0, 1000, 1000, 2000]],
    ["a named span", { rate: { limit: 1, per: "hour" } }, ones(2), 0, [0, 3_600_000]],
    ["a span past 2^31 ms", { rate: { limit: 1, per: 3e9 } }, ones(2), 0, [0, 3e9]],
    ["two rates", { rate: [second(2), { limit: 3, per: 5000 }] }, ones(4), 0, [0, 0, 1000, 5000]],
    ["two rates of one span", { rate: [second(3), second(2)] }, ones(3), 0, [0, 0, 1000]],
    ["a limit of a half", { rate: second(0.5) }, ones(3), 0, [0, 2000, 4000]],
    ["weights", { rate: second(4) }, [3, 2, 1, 2], 0, [0, 1000, 1000, 2000]],
    ["fractional weights", { rate: second(0.3) }, [0.1, 0.1, 0.1, 0.1], 0, [0, 0, 0, 1000]],
    ["a weight of 0", { rate: second(1) }, [1, 0, 1], 0, [0, 0, 1000]],
    ["a weight above the limit", { rate: second(2) }, [1, 6, 1], 0, [0, 1000, 4000]],
    ["a leaky bucket", { rate: second(2, 3) }, ones(5), 0, [0, 0, 0, 500, 1000]],
    ["a weight above the bucket", { rate: second(2, 2) }, [1, 4, 1], 0, [0, 500, 2000]],
    ["a gap from the start", { interval: 100 }, ones(3), 250, [0, 100, 200]],
    [
      "a gap from the finish",
      { interval: 100, intervalFrom: "finish" },
      ones(3),
      50,
      [0, 150, 300],
    ],
  ])("with %s", async (_, options, weights, duration, expected) => {
    expect(await startsOf(options, weights, duration)).toEqual(expected);
  });

  it("slides the window rather than resetting it", async () => {
    const limiter = createLimiter({ rate: second(2) });
    void limiter.run(elapsed);
    await pass(900);
    expect(await finish(limiter.runAll(times(3, () => elapsed)))).toEqual([900, 1000, 1900]);
  });

  it.each([second(1), second(1, 1)])("gives a refunded weight back once: %o", async (rate) => {
    const limiter = createLimiter({ rate });
    const refunding: LimiterTask<number> = async ({ refund }) => {
      await delay(100);
      refund();
      refund();
      return 0;
    };
    expect(await finish(limiter.runAll([refunding, elapsed, elapsed]))).toEqual([0, 100, 1100]);
  });

  it("keeps counting past starts when the limit changes", async () => {
    const limiter = createLimiter({ rate: second(2) });
    const starts = limiter.runAll(times(5, () => elapsed));
    await pass(100);
    limiter.configure({ rate: second(3) });
    expect(await finish(starts)).toEqual([0, 0, 100, 1000, 1000]);
  });

  it("uses one timer however many wait, and none when idle", async () => {
    const limiter = createLimiter({ rate: second(1), maxWait: 1e6 });
    const all = limiter.runAll(times(50, () => elapsed));
    await pass();
    expect(vi.getTimerCount()).toBe(1);
    await pass(49_000);
    await all;
    expect(vi.getTimerCount()).toBe(0);
  });
});

describe("for any load", () => {
  const settings = { seed: 20_300_101, numRuns: 60 };
  const integer = (min: number, max: number) => fc.integer({ min, max });
  const load = fc.array(
    fc.record({
      at: integer(0, 300),
      weight: integer(1, 3),
      priority: integer(-1, 2),
      duration: integer(0, 80),
      abortAfter: fc.option(integer(0, 200), { freq: 2 }),
    }),
    { minLength: 1, maxLength: 40, size: "max" },
  );
  const limits = fc.record({
    concurrency: integer(1, 6),
    interval: fc.constantFrom(0, 0, 7),
    rate: fc.array(
      fc.record({
        limit: integer(3, 9),
        per: integer(10, 200),
        burst: fc.option(integer(3, 6), { nil: undefined, freq: 2 }),
      }),
      { maxLength: 3 },
    ),
  });

  it("no span exceeds a limit, each start is the best waiting task, and all settle", async () => {
    const property = fc.asyncProperty(limits, load, async (options, tasks) => {
      const limiter = createLimiter(options);
      const starts: { time: number; weight: number }[] = [];
      const waiting = new Set<(typeof tasks)[number]>();
      const faults: string[] = [];
      let running = 0;
      const submit = async (task: (typeof tasks)[number]) => {
        await delay(task.at);
        const controller = new AbortController();
        if (task.abortAfter !== null) {
          setTimeout(() => (waiting.delete(task), controller.abort("left")), task.abortAfter);
        }
        waiting.add(task);
        const work = async () => {
          const [best] = [...waiting].sort((one, other) => other.priority - one.priority);
          if (best !== task) faults.push("out of turn");
          if (++running > options.concurrency) faults.push("too many at once");
          waiting.delete(task);
          starts.push({ time: elapsed(), weight: task.weight });
          await delay(task.duration);
          running--;
          return "done";
        };
        return limiter.run(work, { ...task, signal: controller.signal }).catch((error) => error);
      };
      const outcomes = await finish(Promise.all(tasks.map(submit)));
      expect(faults).toEqual([]);
      expect(outcomes.filter((outcome) => outcome !== "done" && outcome !== "left")).toEqual([]);
      expect(limiter.state).toMatchObject({ running: 0, queued: 0 });
      starts.forEach(({ time }, index) => {
        if (index) expect(time - starts[index - 1]!.time).toBeGreaterThanOrEqual(options.interval);
        for (const { limit, per, burst = 0 } of options.rate) {
          const span = starts.slice(index).filter((start) => start.time < time + per);
          const weight = span.reduce((sum, start) => sum + start.weight, 0);
          expect(weight).toBeLessThanOrEqual(limit + burst);
        }
      });
    });
    await fc.assert(property, settings);
  });

  it("a backlog uses the whole rate", async () => {
    const property = fc.asyncProperty(integer(1, 9), integer(1, 50), async (limit, count) => {
      const origin = elapsed();
      const weights = times(count, () => 1);
      const starts = await startsOf({ rate: { limit, per: 100 } }, weights);
      expect(starts).toEqual(times(count, (index) => origin + Math.floor(index / limit) * 100));
    });
    await fc.assert(property, settings);
  });

  it("a heavy task starts within one span, however many light ones follow", async () => {
    const property = fc.asyncProperty(integer(2, 20), integer(1, 30), async (weight, gap) => {
      const limiter = createLimiter({ rate: { limit: 5, per: 100 } });
      const origin = elapsed();
      void limiter.runAll(times(5, () => elapsed));
      const heavy = limiter.run(elapsed, { weight });
      times(30, (index) => setTimeout(() => limiter.run(elapsed), index * gap));
      expect((await finish(heavy)) - origin).toBe(100);
    });
    await fc.assert(property, settings);
  });
});

it.each<[unknown, string]>([
  [{ concurrency: 0 }, "concurrency"],
  [{ concurrency: NaN }, "concurrency"],
  [{ concurrency: "4" }, "concurrency"],
  [{ rate: 5 }, "rate"],
  [{ rate: { limit: 0, per: 1 } }, "rate.limit"],
  [{ rate: [{ limit: -1, per: 1 }] }, "rate.limit"],
  [{ rate: { limit: 1 } }, "rate.per"],
  [{ rate: { limit: 1, per: "week" } }, "rate.per"],
  [{ rate: { limit: 1, per: 1, burst: 0 } }, "rate.burst"],
  [{ interval: -1 }, "interval"],
  [{ intervalFrom: "end" }, "intervalFrom"],
  [{ maxQueue: NaN }, "maxQueue"],
  [{ maxWait: -1 }, "maxWait"],
  [{ lease: 0 }, "lease"],
])("refuses %o, naming %s", (options, name) => {
  expect(() => createLimiter(options as LimiterOptions)).toThrow(`${name} must be`);
  expect(() => createLimiter().configure(options as LimiterOptions)).toThrow(`${name} must be`);
});
