import fc from "fast-check";
import { createLimiter, memoryBackend, type Backend, type LimiterOptions } from "headgate/flow";
import { describe, expect, it, vi } from "vitest";
import { delay, elapsed, failureOf, finish, pass, times, useVirtualTime } from "./clock";

useVirtualTime();

const rate = { limit: 1, per: 1000 };

/** The memory backend behind a network, on which an answer takes `link.latency` to come back. */
function remote() {
  const { limits } = memoryBackend();
  const link = { latency: 10, isDown: false, asked: 0, pending: 0, mostPending: 0, watchers: 0 };
  async function ask<Answer>(decide: () => Answer | Promise<Answer>) {
    link.asked++;
    if (link.isDown) throw new Error("connection refused");
    link.mostPending = Math.max(link.mostPending, ++link.pending);
    const answer = decide();
    await delay(link.latency);
    link.pending--;
    return answer;
  }
  const backend: Backend = {
    name: "remote",
    limits: {
      open(name) {
        const gate = limits.open(name);
        return {
          take: (...values) => ask(() => gate.take(...values)),
          peek: (...values) => ask(() => gate.peek(...values)),
          watch(wake) {
            const stop = gate.watch(wake);
            link.watchers++;
            return () => (link.watchers--, stop());
          },
        };
      },
    },
  };
  const open = (options: LimiterOptions) => createLimiter({ backend, name: "api", ...options });
  return { link, open };
}

describe("on the memory backend", () => {
  it("limiters of one name share a rate, and other names do not", async () => {
    const backend = memoryBackend();
    const starts = ["a", "a", "b"].map((name) =>
      createLimiter({ backend, name, rate }).run(elapsed),
    );
    expect(await finish(Promise.all(starts))).toEqual([0, 1000, 0]);
  });

  it("limiters take turns at a shared slot", async () => {
    const backend = memoryBackend();
    const order: string[] = [];
    const all = ["a", "b"].map((label) =>
      createLimiter({ backend, name: "api", concurrency: 1 }).runAll(
        times(4, () => () => (order.push(label), delay(10))),
      ),
    );
    await finish(Promise.all(all));
    expect(order.join("")).toBe("abbababa");
    expect(elapsed()).toBe(80);
  });

  it("a name in use is not forgotten among many others", async () => {
    const backend = memoryBackend();
    const run = (name: string) => createLimiter({ backend, name, rate }).run(elapsed);
    await Promise.all(times(300, (index) => run(`name ${index}`)));
    expect(await finish(run("name 0"))).toBe(1000);
  });

  it("needs a name, and a backend with limits", () => {
    expect(() => createLimiter({ backend: memoryBackend() })).toThrow("name must be");
    expect(() => createLimiter({ backend: { name: "disk" }, name: "a" })).toThrow(/limits.*disk/);
  });
});

describe("on an asynchronous backend", () => {
  it("asks one question at a time, does not poll, and stops watching", async () => {
    const { link, open } = remote();
    const starts = await finish(open({ rate }).runAll(times(3, () => elapsed)));
    expect(starts).toEqual([10, 1020, 2030]);
    expect(link).toMatchObject({ mostPending: 1, watchers: 0 });
    expect(link.asked).toBeLessThanOrEqual(7);
  });

  it("sees a release that happens while a refusal is on its way", async () => {
    const { open } = remote();
    void open({ concurrency: 1 }).run(() => delay(5));
    await pass(8);
    expect(await finish(open({ concurrency: 1 }).run(elapsed))).toBe(28);
  });

  it("hands a grant whose task left to the next, or gives it back", async () => {
    for (const hasNext of [true, false]) {
      const limiter = remote().open({ rate, concurrency: 1 });
      const origin = elapsed();
      const controller = new AbortController();
      void failureOf(limiter.run(elapsed, { signal: controller.signal }));
      controller.abort();
      if (!hasNext) await pass(50);
      expect((await finish(limiter.run(elapsed))) - origin).toBe(hasNext ? 10 : 60);
    }
  });

  it("backs off while it is unreachable, and resumes by itself", async () => {
    const { link, open } = remote();
    link.isDown = true;
    const starts = open({}).runAll(times(3, () => elapsed));
    await pass(20_000);
    expect(link.asked).toBeLessThan(30);
    link.isDown = false;
    for (const start of await finish(starts)) expect(start).toBeLessThan(22_100);
  });

  it("refuses after maxWait, with the backend's failure as the cause", async () => {
    const { link, open } = remote();
    link.isDown = true;
    const error = await finish(failureOf(open({ maxWait: 500 }).run(elapsed)));
    expect([error.reason, error.cause.message]).toEqual(["wait-too-long", "connection refused"]);
    expect([elapsed(), vi.getTimerCount()]).toEqual([500, 0]);
  });

  it("gives up on a question that hangs, and returns its late grant", async () => {
    const { link, open } = remote();
    link.latency = 8000;
    const start = open({ concurrency: 1 }).run(elapsed);
    link.latency = 10;
    // The late grant holds the only slot until 8000.
    expect(await finish(start)).toBe(8010);
    expect(link.asked).toBe(3);
  });

  it("for any load and outage, keeps to the shared slots, settles all and leaks none", async () => {
    const upTo = (max: number) => fc.integer({ min: 1, max });
    const task = fc.record({
      owner: upTo(3),
      at: upTo(300),
      weight: upTo(3),
      priority: upTo(3),
      latency: upTo(30),
      isDown: fc.constantFrom(false, false, false, true),
      abortAfter: fc.option(upTo(100), { freq: 2 }),
    });
    const load = fc.array(task, { minLength: 10, maxLength: 30 });
    const property = fc.asyncProperty(load, async (tasks) => {
      const { link, open } = remote();
      const limits = { concurrency: 2, rate: { limit: 6, per: 100 } };
      const limiters = times(3, () => open(limits));
      let [running, mostRunning] = [0, 0];
      const work = async () => {
        mostRunning = Math.max(mostRunning, ++running);
        await delay(15);
        running--;
      };
      setTimeout(() => (link.isDown = false), 301);
      const calls = tasks.map(async ({ owner, at, latency, isDown, abortAfter, ...options }) => {
        await delay(at);
        Object.assign(link, { latency, isDown });
        const controller = new AbortController();
        if (abortAfter) setTimeout(() => controller.abort("left"), abortAfter);
        const call = limiters[owner - 1]!.run(work, { ...options, signal: controller.signal });
        await call.catch((reason) => expect(reason).toBe("left"));
      });
      await finish(Promise.all(calls));
      expect(mostRunning).toBeLessThanOrEqual(2);
      expect(link.watchers).toBe(0);
      await pass(100);
      link.latency = 1;
      const both = open(limits).runAll(times(2, () => () => delay(50).then(elapsed)));
      const [first, second] = await finish(both);
      expect(second! - first!).toBe(1);
    });
    await fc.assert(property, { seed: 20_300_101, numRuns: 60 });
  });

  it("flushes without it, and frees the slots afterwards", async () => {
    const limiter = remote().open({ concurrency: 1, paused: true });
    const flushed = limiter.runAll([elapsed, elapsed]);
    limiter.flush();
    expect(await flushed).toEqual([0, 0]);
    limiter.resume();
    await finish(limiter.ready());
    expect(elapsed()).toBe(20);
  });

  it("steps, and runs a task that need not wait under maxQueue 0 and maxWait 0", async () => {
    const paused = remote().open({ concurrency: 2, paused: true });
    void paused.runAll(times(3, () => elapsed));
    expect(await finish(paused.step())).toHaveLength(2);
    const strict = remote().open({ rate, maxQueue: 0, maxWait: 0 });
    expect(await finish(strict.run(() => "ran"))).toBe("ran");
    expect((await finish(failureOf(strict.run(elapsed)))).name).toBe("LimiterError");
  });
});
