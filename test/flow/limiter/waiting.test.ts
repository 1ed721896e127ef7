import { createLimiter, memoryBackend, type Limiter, type LimiterOptions } from "headgate/flow";
import { describe, expect, it, vi } from "vitest";
import { delay, elapsed, failureOf, finish, pass, times, useVirtualTime } from "./clock";

useVirtualTime();

const rate = { limit: 1, per: 1000 };

/** When a task starts, or when and why it is refused, with `retryAt` counted from the outset. */
const fateOf = (limiter: Limiter, weight = 1) =>
  limiter
    .run(elapsed, { weight })
    .catch(({ reason, retryAt }) => [
      elapsed(),
      reason,
      retryAt && retryAt - Date.now() + elapsed(),
    ]);

describe("turns", () => {
  it("let a light task of higher priority pass a heavy one that waits", async () => {
    const limiter = createLimiter({ rate: { limit: 4, per: 1000 } });
    await limiter.run(elapsed, { weight: 3 });
    const starts = [limiter.run(elapsed, { weight: 2 }), limiter.run(elapsed, { priority: 1 })];
    expect(await finish(Promise.all(starts))).toEqual([1000, 0]);
  });

  it.each(["resume", "flush"] as const)(
    "change on %s only for a key that was joined with a higher priority",
    async (release) => {
      const limiter = createLimiter({ paused: true });
      const order: string[] = [];
      const run = (key: string, priority: number) =>
        limiter.run(() => order.push(key), { key, priority });
      void [run("raised", 0), run("lower", 1), run("equal", 1), run("last", 1)];
      void [run("raised", 1), run("equal", 1), run("lower", -1)];
      limiter[release]();
      await limiter.idle();
      expect(order).toEqual(["lower", "equal", "last", "raised"]);
    },
  );

  it("do not come again for a running task that is joined with a higher priority", async () => {
    const limiter = createLimiter();
    const work = vi.fn(() => delay(10).then(elapsed));
    const calls = [0, 1].map((priority) => limiter.run(work, { key: "a", priority }));
    expect(await finish(Promise.all(calls))).toEqual([10, 10]);
    expect(work).toHaveBeenCalledOnce();
  });

  it("are skipped in a flush by a task that an earlier one aborts, and by no other", async () => {
    const limiter = createLimiter({ paused: true });
    const [before, during] = [new AbortController(), new AbortController()];
    const work = vi.fn();
    const kept = [limiter.run(() => during.abort())];
    for (const { signal } of [before, during]) void failureOf(limiter.run(work, { signal }));
    kept.push(limiter.run(() => {}));
    before.abort();
    limiter.flush();
    expect(limiter.state).toMatchObject({ running: 2, queued: 0 });
    await Promise.all(kept);
    expect(work).not.toHaveBeenCalled();
  });
});

describe("maxQueue", () => {
  it("refuses a task that has equals ahead of it", async () => {
    const limiter = createLimiter({ rate, maxQueue: 2 });
    const fates = times(4, () => fateOf(limiter));
    expect(await finish(Promise.all(fates))).toEqual([0, 1000, 2000, [0, "queue-full", undefined]]);
  });

  it("keeps a lone accepted task when it is lowered", async () => {
    const limiter = createLimiter({ rate });
    const fates = times(2, () => fateOf(limiter));
    limiter.configure({ maxQueue: 0 });
    expect(await finish(Promise.all(fates))).toEqual([0, 1000]);
  });
});

describe("maxWait", () => {
  it("allows a wait of just that length, for a rate or a server", async () => {
    const [rated, paused] = [
      createLimiter({ rate, maxWait: 1000 }),
      createLimiter({ maxWait: 1000 }),
    ];
    await rated.run(elapsed);
    paused.learn(429, { "retry-after": "1" });
    expect(await finish(Promise.all([fateOf(rated), fateOf(paused)]))).toEqual([1000, 1000]);
  });

  it("goes on counting when other settings change", async () => {
    const limiter = createLimiter({ paused: true, maxWait: 100 });
    const fate = fateOf(limiter);
    await pass(60);
    limiter.configure({ concurrency: 2 });
    expect(await finish(fate)).toEqual([100, "wait-too-long", undefined]);
  });

  it("lets a task start as soon as the heavier one ahead of it is refused", async () => {
    const limiter = createLimiter({ rate: { limit: 2, per: 1000 }, maxWait: 100 });
    void limiter.run(() => delay(500));
    const heavy = fateOf(limiter, 2);
    await pass(50);
    expect(await finish(Promise.all([heavy, fateOf(limiter)]))).toEqual([
      [100, "wait-too-long", 1000],
      100,
    ]);
  });

  it("goes on to the next task after an early refusal", async () => {
    const limiter = createLimiter({ rate: { limit: 2, per: 1000 }, maxWait: 100 });
    await limiter.run(elapsed);
    limiter.pause();
    const fates = [fateOf(limiter, 2), fateOf(limiter)];
    limiter.resume();
    expect(await finish(Promise.all(fates))).toEqual([[0, "wait-too-long", 1000], 0]);
  });

  it("waits for a refund that a running task may yet give", async () => {
    const limiter = createLimiter({ rate, maxWait: 100 });
    void limiter.run(({ refund }) => delay(50).then(refund));
    expect(await finish(fateOf(limiter))).toBe(50);
  });

  it.each<[LimiterOptions, number]>([
    [{ concurrency: 5 }, 20],
    [{ backend: memoryBackend(), name: "a" }, 20],
    [{ backend: memoryBackend(), name: "a", concurrency: 5 }, 120],
    [{ backend: memoryBackend(), name: "a", interval: 1, intervalFrom: "finish" }, 120],
  ])("refuses early unless slots are shared, case %#", async (options, refusedAt) => {
    const limiter = createLimiter({ rate, maxWait: 100, ...options });
    await limiter.run(elapsed);
    await pass(20);
    expect(await finish(fateOf(limiter))).toEqual([refusedAt, "wait-too-long", 1000]);
  });

  it("refuses each task in its turn when a server's pause outlasts what is left of it", async () => {
    const limiter = createLimiter({ concurrency: 1, maxWait: 1500 });
    void limiter.run(() => delay(800));
    const fates = times(2, () => fateOf(limiter));
    await pass(700);
    limiter.learn(429, { "retry-after": "1" });
    expect(await finish(Promise.all(fates))).toEqual(times(2, () => [800, "wait-too-long", 1700]));
  });
});

describe("what a limiter reports", () => {
  it("is waiting only while a task waits for time to pass", async () => {
    const [slots, timed] = [createLimiter({ concurrency: 1 }), createLimiter({ rate })];
    void slots.runAll([elapsed, elapsed]);
    void timed.run(elapsed);
    expect([slots.state.waiting, timed.state.waiting]).toEqual([false, false]);
    const controller = new AbortController();
    void failureOf(timed.run(elapsed, { signal: controller.signal }));
    expect(timed.state.waiting).toBe(true);
    controller.abort();
    expect(timed.state.waiting).toBe(false);
  });

  it.each([rate, { ...rate, burst: 1 }])("is one wait for each start under %o", async (rate) => {
    const limiter = createLimiter({ rate });
    const waits: unknown[] = [];
    limiter.on("wait", ({ delay }) => waits.push([elapsed(), delay]));
    await finish(limiter.runAll(times(3, () => elapsed)));
    expect(waits).toEqual([
      [0, 1000],
      [1000, 1000],
    ]);
  });

  it("is a pause, a resume or the end of work only when there is one", async () => {
    const limiter = createLimiter();
    const events: string[] = [];
    for (const name of ["pause", "resume", "idle"] as const) {
      limiter.on(name, () => events.push(name));
    }
    limiter.resume();
    await limiter.idle();
    await limiter.run(elapsed);
    limiter.pause();
    limiter.pause();
    await limiter.idle();
    expect(events).toEqual(["idle", "pause"]);
  });

  it("is ready at the end of a server's pause", async () => {
    const limiter = createLimiter();
    limiter.learn(429, { "retry-after": "2" });
    const readyAt = limiter.ready().then(elapsed);
    expect(await finish(readyAt)).toBe(2000);
  });
});

it("leaves no timer when tasks come to wait only for a slot", async () => {
  const limiter = createLimiter({ concurrency: 1, rate });
  await limiter.run(elapsed);
  void limiter.runAll(times(2, () => () => new Promise(() => {})));
  limiter.configure({ rate: undefined });
  expect([limiter.state.queued, vi.getTimerCount()]).toEqual([1, 0]);
});

it.each([{ name: "other" }, { backend: memoryBackend() }])("cannot move, case %#", (change) => {
  const limiter = createLimiter({ backend: memoryBackend(), name: "api" });
  expect(() => limiter.configure(change as never)).toThrow(`${Object.keys(change)} must be`);
});
