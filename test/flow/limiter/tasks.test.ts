import {
  createLimiter,
  limited,
  LimiterError,
  memoryBackend,
  type LimiterTask,
} from "headgate/flow";
import { describe, expect, it, vi } from "vitest";
import { delay, elapsed, failureOf, finish, pass, times, useVirtualTime } from "./clock";

useVirtualTime();

const perSecond = { limit: 1, per: 1000 };
const boom = new Error("boom");
const explode = () => {
  throw boom;
};

describe("a task", () => {
  it("starts synchronously when the limits allow", () => {
    const work = vi.fn();
    void createLimiter({ rate: perSecond }).run(work);
    expect(work).toHaveBeenCalledOnce();
  });

  it("frees its slot when it throws, even synchronously", async () => {
    const limiter = createLimiter({ concurrency: 1 });
    const tasks = [explode, async () => explode(), () => 3];
    expect(await limiter.runAll(tasks, { settled: true })).toEqual([
      { status: "rejected", reason: boom },
      { status: "rejected", reason: boom },
      { status: "fulfilled", value: 3 },
    ]);
  });

  it("is retried within the limits, and rejects with its last error", async () => {
    const starts: number[] = [];
    const work = () => Promise.reject(starts.push(elapsed()));
    const result = createLimiter({ rate: perSecond }).run(work, { retries: 2 });
    expect(await finish(failureOf(result))).toBe(3);
    expect(starts).toEqual([0, 1000, 2000]);
  });

  it.each([{ weight: -1 }, { weight: Infinity }, { priority: NaN }, { retries: NaN }])(
    "is rejected for %o",
    async (options) => {
      await expect(createLimiter().run(explode, options)).rejects.toThrow(Object.keys(options)[0]);
    },
  );

  it("may queue more tasks, in a chain deeper than the stack", async () => {
    const limiter = createLimiter();
    let count = 0;
    const link = () => void (++count < 20_000 && limiter.run(link));
    void limiter.run(link);
    await limiter.idle();
    expect(count).toBe(20_000);
  });
});

describe("an abort", () => {
  it("rejects at once, starts nothing and leaves no timer", async () => {
    const limiter = createLimiter({ rate: perSecond });
    const controller = new AbortController();
    const { signal } = controller;
    const work = vi.fn();
    await limiter.run(elapsed);
    const heavy = limiter.run(work, { signal });
    const free = limiter.run(work, { signal, weight: 0 });
    controller.abort(boom);
    const late = limiter.run(work, { signal });
    expect(await Promise.all([heavy, free, late].map(failureOf))).toEqual([boom, boom, boom]);
    expect(work).not.toHaveBeenCalled();
    expect(vi.getTimerCount()).toBe(0);
  });

  it("reaches a running task, which keeps its slot and is not retried", async () => {
    const limiter = createLimiter({ concurrency: 1 });
    const controller = new AbortController();
    const work = vi.fn<LimiterTask<void>>(({ signal }) =>
      delay(100).then(() => signal.throwIfAborted()),
    );
    const first = limiter.run(work, { signal: controller.signal, retries: 3 });
    const second = limiter.run(elapsed);
    controller.abort(boom);
    expect(await failureOf(first)).toBe(boom);
    expect(await finish(second)).toBe(100);
    expect(work).toHaveBeenCalledOnce();
    expect(work.mock.calls[0]![0].signal.reason).toBe(boom);
  });
});

describe("a key", () => {
  it("shares one run while it waits or runs, and no longer", async () => {
    const limiter = createLimiter();
    let runs = 0;
    const run = (key: string) => limiter.run(async () => ++runs, { key });
    expect(await Promise.all([run("a"), run("b"), run("a")])).toEqual([1, 2, 1]);
    expect(await run("a")).toBe(3);
  });

  it("outlives the abort of its first caller, and takes the highest priority", async () => {
    const limiter = createLimiter({ rate: perSecond, paused: true });
    const controller = new AbortController();
    const other = limiter.run(elapsed);
    const first = failureOf(limiter.run(elapsed, { key: 1, signal: controller.signal }));
    const second = limiter.run(explode, { key: 1, priority: 1 });
    controller.abort(boom);
    limiter.resume();
    expect(await finish(Promise.all([first, second, other]))).toEqual([boom, 0, 1000]);
  });
});

describe("bounds", () => {
  it.each([0, 2])("refuses the newest task past a maxQueue of %i", async (maxQueue) => {
    const limiter = createLimiter({ concurrency: 1, maxQueue });
    const accepted = limiter.runAll(times(maxQueue + 1, () => () => delay(10)));
    const error = await failureOf(limiter.run(elapsed, { priority: 9 }));
    expect(error).toBeInstanceOf(LimiterError);
    expect(error.reason).toBe("queue-full");
    expect(await finish(accepted)).toHaveLength(maxQueue + 1);
  });

  it("keeps accepted tasks when maxQueue is lowered", async () => {
    const limiter = createLimiter({ rate: perSecond });
    const all = limiter.runAll(times(4, () => elapsed));
    limiter.configure({ maxQueue: 1 });
    expect(await finish(all)).toEqual([0, 1000, 2000, 3000]);
  });

  it("refuses each task when its own maxWait has passed", async () => {
    const limiter = createLimiter({ concurrency: 1, maxWait: 100 });
    void limiter.run(() => delay(1000));
    const refusal = (priority: number) =>
      failureOf(limiter.run(elapsed, { priority })).then(({ reason }) => [reason, elapsed()]);
    const first = refusal(0);
    await pass(30);
    expect(await finish(Promise.all([first, refusal(5)]))).toEqual([
      ["wait-too-long", 100],
      ["wait-too-long", 130],
    ]);
  });

  it("counts a first maxWait from when it is configured", async () => {
    const limiter = createLimiter({ concurrency: 1 });
    void limiter.run(() => delay(1000));
    const refusedAt = failureOf(limiter.run(explode)).then(elapsed);
    await pass(300);
    limiter.configure({ maxWait: 100 });
    expect(await finish(refusedAt)).toBe(400);
  });

  it("refuses at once, with retryAt, a wait that is sure to be too long", async () => {
    const limiter = createLimiter({ rate: perSecond, maxWait: 100 });
    await limiter.run(elapsed);
    expect(await failureOf(limiter.run(elapsed))).toMatchObject({
      reason: "wait-too-long",
      retryAt: Date.now() + 1000,
    });
  });
});

describe("controls", () => {
  it("steps through batches while paused", async () => {
    const limiter = createLimiter({ concurrency: 2, rate: { limit: 2, per: 500 }, paused: true });
    void limiter.runAll([elapsed, explode, elapsed], { settled: true });
    expect(await limiter.step()).toEqual([
      { status: "fulfilled", value: 0 },
      { status: "rejected", reason: boom },
    ]);
    expect(limiter.state).toMatchObject({ queued: 1, paused: true });
    expect(await finish(limiter.step())).toEqual([{ status: "fulfilled", value: 500 }]);
    expect(await limiter.step()).toEqual([]);
    limiter.resume();
    await expect(limiter.step()).rejects.toThrow("paused");
  });

  it("flushes in order of priority, and counts what it flushed", async () => {
    const limiter = createLimiter({ concurrency: 1, rate: { limit: 2, per: 1000 }, paused: true });
    const order: number[] = [];
    for (const priority of [1, 3, 2]) void limiter.run(() => order.push(priority), { priority });
    limiter.flush();
    expect(order).toEqual([3, 2, 1]);
    limiter.resume();
    expect(await finish(limiter.run(elapsed))).toBe(1000);
  });

  it("clears the tasks of runAll with no unhandled rejection", async () => {
    const limiter = createLimiter({ paused: true });
    const unhandled = vi.fn();
    process.on("unhandledRejection", unhandled);
    const results = limiter.runAll([elapsed, elapsed]);
    limiter.clear();
    await pass(1);
    process.off("unhandledRejection", unhandled);
    expect(unhandled).not.toHaveBeenCalled();
    expect((await failureOf(results)).reason).toBe("cleared");
  });

  it("refuses one key for many tasks, which would all get the first result", () => {
    const limiter = createLimiter();
    const options = { key: "same" } as object;
    expect(() => limiter.wrap(elapsed, options)).toThrow("key must be");
    expect(() => limiter.runAll([elapsed], options)).toThrow("key must be");
  });

  it("is configured with the options it was made from, but never another backend", () => {
    const options = { backend: memoryBackend(), name: "api", concurrency: 1 };
    const limiter = createLimiter(options);
    limiter.configure({ ...options, concurrency: 2 });
    void limiter.runAll(times(3, () => () => delay(10)));
    expect(limiter.state.running).toBe(2);
    const moved = { ...options, backend: memoryBackend() };
    expect(() => limiter.configure(moved)).toThrow("backend must be");
  });

  it("clears waiting tasks with no unhandled rejection", async () => {
    const limiter = createLimiter({ concurrency: 1 });
    const running = limiter.run(() => "kept");
    void limiter.run(explode);
    void limiter.wrap(explode)();
    const watched = limiter.run(explode);
    limiter.clear();
    await pass(10);
    expect((await failureOf(watched)).reason).toBe("cleared");
    expect(await running).toBe("kept");
  });

  it("is idle only after the last failure has reached its caller", async () => {
    const limiter = createLimiter();
    const errors: unknown[] = [];
    const ids: unknown[] = [];
    limiter.on("start", ({ id }) => ids.push(id));
    void limiter.run(elapsed);
    limiter.run(explode, { retries: 1 }).catch((error) => errors.push(error));
    await limiter.idle();
    expect(errors).toEqual([boom]);
    expect(ids).toEqual([1, 2, 2]);
  });

  it("holds a producer back with ready()", async () => {
    const limiter = createLimiter({ concurrency: 2, rate: { limit: 3, per: 1000 } });
    const starts: number[] = [];
    const produce = async () => {
      while (starts.length < 4) {
        await limiter.ready();
        void limiter.run(() => (starts.push(elapsed()), delay(100)));
        expect(limiter.state.queued).toBe(0);
      }
      await limiter.idle();
      return elapsed();
    };
    expect(await finish(produce())).toBe(1100);
    expect(starts).toEqual([0, 0, 100, 1000]);
  });

  it("reports its state and events, whatever a listener throws", async () => {
    const limiter = createLimiter({ rate: perSecond });
    const logged = vi.spyOn(console, "error").mockImplementation(() => {});
    const events: unknown[] = [];
    const stop = limiter.on("start", explode);
    for (const name of ["start", "resolve", "reject", "wait", "pause", "resume", "idle"] as const) {
      limiter.on(name, (event) => events.push([name, event]));
    }
    void limiter.run(() => 7, { id: "a" });
    stop();
    void failureOf(limiter.run(explode, { id: "b" }));
    expect(limiter.state).toEqual({ running: 1, queued: 1, used: 1, waiting: true, paused: false });
    await pass();
    limiter.pause();
    limiter.configure({ paused: false });
    await finish(limiter.idle());
    expect(events).toEqual([
      ["start", { id: "a" }],
      ["wait", { delay: 1000, queued: 1 }],
      ["resolve", { id: "a", value: 7 }],
      ["pause", undefined],
      ["resume", undefined],
      ["start", { id: "b" }],
      ["reject", { id: "b", error: boom }],
      ["idle", undefined],
    ]);
    expect(logged.mock.calls).toEqual([[boom]]);
    logged.mockRestore();
  });
});

describe("wrappers", () => {
  class Base {
    #count = 0;
    get count() {
      return this.#count;
    }
    add(amount: number) {
      return [(this.#count += amount), elapsed()];
    }
  }
  class Counter extends Base {
    addTwice() {
      this.add(1);
      return this.add(1);
    }
  }

  it("wrap keeps this and the arguments", async () => {
    const counter = new Counter();
    expect(await createLimiter().wrap(counter.add).call(counter, 2)).toEqual([2, 0]);
  });

  it("wrapAll covers inherited methods, and inner calls take no second slot", async () => {
    const counter = createLimiter({ concurrency: 1, rate: perSecond }).wrapAll(new Counter());
    expect(await finish(Promise.all([counter.add(1), counter.addTwice()]))).toEqual([
      [1, 0],
      [3, 1000],
    ]);
    expect(counter.count).toBe(3);
  });

  it("wrapAll takes a filter and a suffix", async () => {
    const filter = (name: string) => name === "add";
    const counter = createLimiter().wrapAll(new Counter(), { filter, suffix: "Later" });
    expect(counter.add(1)).toEqual([1, 0]);
    await expect(counter.addLater(1)).resolves.toEqual([2, 0]);
    expect("addTwiceLater" in counter).toBe(false);
  });

  it.each([false, true])("limited decorates, experimentalDecorators: %s", async (legacy) => {
    const { transformSync } = await import("esbuild");
    const source = `var Api = class_(); function class_() {
      class Api { offset = 5; @limited(options) async get(n) { return elapsed() + this.offset + n } }
      return Api }`;
    const tsconfigRaw = { compilerOptions: { experimentalDecorators: legacy } };
    const { code } = transformSync(source, { loader: "ts", target: "es2022", tsconfigRaw });
    const define = new Function("limited", "options", "elapsed", `${code}; return Api`);
    const Api = define(
      limited,
      legacy ? createLimiter({ rate: perSecond }) : { rate: perSecond },
      elapsed,
    );
    expect(await finish(Promise.all([new Api().get(1), new Api().get(2)]))).toEqual([6, 1007]);
  });
});
