import fc from "fast-check";
import { memoryBackend, throttle, type Backend } from "headgate/flow";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";

const advance = (time: number) => vi.advanceTimersByTimeAsync(time);
beforeEach(() => void vi.useFakeTimers({ now: 0 }));
afterEach(() => void vi.useRealTimers());

function recorder() {
  const runs: [time: number, value: unknown][] = [];
  const record = <Value>(value: Value) => (runs.push([Date.now(), value]), value);
  return { runs, record };
}

/** Answers asynchronously, as real engines do, and can be taken away. */
function remoteBackend() {
  const { limits } = memoryBackend();
  const backend: Backend & { away: boolean } = {
    name: "remote",
    away: false,
    limits: {
      open: (name) => ({
        ...limits.open(name),
        async take(...values) {
          if (backend.away) throw new Error("away");
          return limits.open(name).take(...values);
        },
      }),
    },
  };
  return backend;
}

test("leading runs the first call at once and drops the rest of its window", async () => {
  const { runs, record } = recorder();
  const throttled = throttle(record, { wait: 100 });
  const results = [throttled("a"), throttled("b")];
  expect(runs).toEqual([[0, "a"]]);
  await advance(99);
  results.push(throttled("c"));
  await advance(1);
  results.push(throttled("d"));
  expect(await Promise.all(results)).toEqual(["a", undefined, undefined, "d"]);
  expect(vi.getTimerCount()).toBe(0);
});

test("trailing runs each window's last call, and a steady stream does not put it off", async () => {
  const { runs, record } = recorder();
  const throttled = throttle(record, { wait: 100, mode: "trailing" });
  const results = [];
  for (let call = 0; call < 5; call++) {
    results.push(throttled(call));
    await advance(40);
  }
  await advance(1000);
  expect(runs).toEqual([
    [100, 2],
    [220, 4],
  ]);
  expect(await Promise.all(results)).toEqual([undefined, undefined, 2, undefined, 4]);
});

test("wait runs every call in order, counting from starts", async () => {
  const { runs, record } = recorder();
  const slow = (value: number) => new Promise((done) => setTimeout(done, 250, record(value)));
  const all = Promise.all(
    [1, 2, 3].map((value) => value).map(throttle(slow, { wait: 100, mode: "wait" })),
  );
  await advance(450);
  expect(await all).toEqual([1, 2, 3]);
  expect(runs).toEqual([
    [0, 1],
    [100, 2],
    [200, 3],
  ]);
});

test("wait refuses calls past maxQueue and maxWait", async () => {
  for (const [limit, reason] of [
    [{ maxQueue: 1 }, "queue-full"],
    [{ maxWait: 150 }, "wait-too-long"],
  ] as const) {
    const throttled = throttle(() => "ran", { wait: 100, mode: "wait", ...limit });
    const all = Promise.all([1, 2, 3].map(() => throttled().catch((error) => error.reason)));
    await advance(300);
    expect(await all).toEqual(["ran", "ran", reason]);
  }
});

test("keys compare by content, and many keys do not reopen a window", async () => {
  const throttled = throttle((query: object) => query, { wait: 100, key: (query) => query });
  expect(await throttled({ a: 1, b: 2 })).toBeDefined();
  for (let id = 0; id < 500; id++) expect(await throttled({ id })).toEqual({ id });
  expect(await throttled({ b: 2, a: 1 })).toBeUndefined();
});

describe.each(["leading", "trailing", "wait"] as const)("%s", (mode) => {
  test("keeps this", async () => {
    const owner = {
      id: 7,
      read: throttle(
        function (this: { id: number }) {
          return this.id;
        },
        { wait: 10, mode },
      ),
    };
    const result = owner.read();
    await advance(10);
    expect(await result).toBe(7);
  });

  test("a throw rejects its own call, or goes to onError", async () => {
    const error = new Error("boom");
    const fail = (id: number) => {
      if (id) throw error;
    };
    const onError = vi.fn();
    const all = Promise.all([
      throttle(fail, { wait: 10, mode })(1).catch((thrown) => thrown),
      throttle(fail, { wait: 10, mode, onError })(2),
    ]);
    await advance(10);
    expect(await all).toEqual([error, undefined]);
    expect(onError.mock.calls).toEqual([[error, { args: [2] }]]);
  });

  test("cancel drops waiting calls, spares running ones and leaves no timer", async () => {
    const throttled = throttle(
      (value: number) => new Promise((done) => setTimeout(done, 10, value)),
      { wait: 100, mode },
    );
    const first = throttled(1);
    await advance(mode === "trailing" ? 100 : 0);
    const second = throttled(2);
    throttled.cancel();
    await advance(10);
    expect([await first, await second, vi.getTimerCount()]).toEqual([1, undefined, 0]);
    await advance(100);
    const third = throttled(3);
    await advance(110);
    expect(await third).toBe(3);
  });

  test("no window holds two runs, across processes, and every call settles", async () => {
    const calls = fc.array(fc.tuple(fc.nat(150), fc.nat(2)), { minLength: 1, maxLength: 20 });
    const property = fc.asyncProperty(calls, async (steps) => {
      const { runs, record } = recorder();
      const options = { wait: 100, mode, backend: remoteBackend(), name: "job" };
      const processes = [0, 1, 2].map(() => throttle(record, options));
      const results = [];
      for (const [gap, process] of steps) {
        await advance(gap);
        results.push(processes[process]!(results.length));
      }
      await advance(3000);
      const ran = (await Promise.all(results)).filter((value) => value !== undefined);
      expect(ran).toHaveLength(mode === "wait" ? steps.length : runs.length);
      expect(ran).toContain(mode === "trailing" ? steps.length - 1 : 0);
      runs
        .slice(1)
        .forEach(([time], index) => expect(time - runs[index]![0]).toBeGreaterThanOrEqual(100));
    });
    await fc.assert(property, { seed: 1, numRuns: 30 });
  });

  test("waits for an unreachable backend, up to maxWait", async () => {
    const backend = Object.assign(remoteBackend(), { away: true });
    const options = { wait: 100, mode, backend };
    const patient = throttle(() => "ran", { ...options, name: "a" })();
    const hasty = throttle(() => "ran", { ...options, name: "b", maxWait: 1200 })().catch(
      (error) => error,
    );
    await advance(2000);
    expect(await hasty).toMatchObject({ reason: "wait-too-long", cause: new Error("away") });
    expect(await Promise.race([patient, "waiting"])).toBe("waiting");
    backend.away = false;
    await advance(2000);
    expect(await patient).toBe("ran");
  });
});

test("a shared key must mean the same in every process", async () => {
  const throttled = throttle((key: unknown) => key, {
    wait: 10,
    key: (key) => key,
    backend: memoryBackend(),
    name: "a",
  });
  await expect(throttled(new (class User {})())).rejects.toThrow("key must be plain data");
  expect(await throttled('#1 "\\"#2')).toBe('#1 "\\"#2');
});

test.each([
  [undefined, "wait"],
  [{ wait: 0 }, "wait"],
  [{ wait: NaN }, "wait"],
  [{ wait: Infinity }, "wait"],
  [{ wait: 1, mode: "both" }, "mode"],
  [{ wait: 1, key: "id" }, "key"],
  [{ wait: 1, maxWait: -1 }, "maxWait"],
  [{ wait: 1, backend: memoryBackend() }, "name"],
  [{ wait: 1, name: "a", backend: { name: "bare" } }, "limits port, which bare lacks"],
])("refuses %j", (options, named) => {
  expect(() => throttle(() => {}, options as never)).toThrow(named);
});
