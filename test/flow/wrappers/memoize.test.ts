import fc from "fast-check";
import { memoize, memoizeAll } from "headgate/flow";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";

const advance = (time: number) => vi.advanceTimersByTimeAsync(time);
beforeEach(() => void vi.useFakeTimers({ now: 0 }));
afterEach(() => void vi.useRealTimers());

/** A function whose runs end when the test says. */
function manual() {
  const runs: { resolve(value: string): void; reject(error: unknown): void }[] = [];
  const load: (id: number) => Promise<string> = () =>
    new Promise((resolve, reject) => runs.push({ resolve, reject }));
  return { runs, load };
}

function counter(): (...args: unknown[]) => number {
  let count = 0;
  return () => ++count;
}

describe("keys", () => {
  test("equal calls share one run in flight", async () => {
    const { runs, load } = manual();
    const memoized = memoize(load);
    const all = Promise.all([memoized(1), memoized(1), memoized.refresh(1), memoized(2)]);
    expect(runs).toHaveLength(2);
    runs[0]!.resolve("one");
    runs[1]!.resolve("two");
    expect(await all).toEqual(["one", "one", "one", "two"]);
  });

  test("arguments that differ never share a result", async () => {
    class Secret {
      #value = 0;
      read = () => this.#value;
    }
    const lists = [
      [],
      [undefined],
      [null],
      [1],
      ["1"],
      [1n],
      [NaN],
      ["a,b"],
      ["a", "b"],
      [["a", "b"]],
      [{}],
      [{ a: undefined }],
      [new Date(1)],
      [new Date(2)],
      [new Map([[1, 2]])],
      [new Set([1])],
      [new Secret()],
      [new Secret()],
      [() => 1],
      [() => 1],
    ];
    const memoized = memoize(counter());
    const callAll = () => Promise.all(lists.map((args) => memoized(...args)));
    expect(await callAll()).toEqual(lists.map((_, index) => index + 1));
    expect(await callAll()).toEqual(lists.map((_, index) => index + 1));
  });

  test("a result always belongs to equal arguments", async () => {
    const memoized = memoize((...args: unknown[]) => args);
    const values = fc.array(fc.oneof(fc.string({ maxLength: 2 }), fc.nat(3), fc.array(fc.nat(2))), {
      maxLength: 3,
    });
    const property = fc.asyncProperty(values, async (args) => {
      expect(await memoized(...args)).toEqual(args);
    });
    await fc.assert(property, { seed: 1, numRuns: 500 });
  });

  test("key and scope decide what is equal", async () => {
    let user = "ada";
    const memoized = memoize(counter(), { key: (id) => id, scope: () => user });
    expect([await memoized(1, "x"), await memoized(1, "y")]).toEqual([1, 1]);
    user = "bo";
    expect([memoized.peek(1), await memoized(1)]).toEqual([undefined, 2]);
  });

  test("an argument that has no key rejects its call alone", async () => {
    const memoized = memoize(counter());
    await expect(memoized(Symbol())).rejects.toThrow("symbol");
    expect(await memoized(1)).toBe(1);
  });

  test("each object that a method is called on has its own results", async () => {
    const read = memoize(function (this: { id: number }) {
      return this.id;
    });
    const one = { id: 1, read };
    expect([await one.read(), one.read.peek(), await one.read.refresh()]).toEqual([1, 1, 1]);
    const twin = { id: 2, read };
    expect([await twin.read(), read.peek.call(one), read.peek.call(twin)]).toEqual([2, 1, 2]);
    expect(() => read.peek()).toThrow("peek.call(object");
  });

  test("a function that ignores this shares its results however it is reached", async () => {
    const memoized = memoize(counter());
    expect([await memoized(), await { memoized }.memoized(), memoized.peek()]).toEqual([1, 1, 1]);
  });

  test("a function may call itself with another key, and not with the same", async () => {
    const sum: (top: number) => Promise<number> = memoize(
      async (top: number) => top && top + (await sum(top - 1)),
    );
    expect(await sum(10)).toBe(55);
    const loop: () => Promise<unknown> = memoize(() => loop());
    await expect(loop()).rejects.toThrow("another key");
  });
});

describe("lifetime", () => {
  test.each([undefined, null, 0, false, ""])("%j is remembered", async (value) => {
    const load = vi.fn(() => value);
    const memoized = memoize(load);
    expect([await memoized(), await memoized(), load.mock.calls.length]).toEqual([value, value, 1]);
  });

  test("a stale value is returned while one refresh runs; an expired one is not", async () => {
    const { runs, load } = manual();
    const onUpdate = vi.fn();
    const memoized = memoize(load, { staleTime: 100, maxAge: 500, onUpdate });
    void memoized(1);
    runs[0]!.resolve("old");
    await advance(99);
    expect([await memoized(1), runs.length]).toEqual(["old", 1]);
    await advance(1);
    expect([await memoized(1), await memoized(1), runs.length]).toEqual(["old", "old", 2]);
    runs[1]!.resolve("new");
    await advance(499);
    expect(memoized.peekAll([[1], [2]])).toEqual(["new", undefined]);
    expect(onUpdate).toHaveBeenLastCalledWith("new", { args: [1], previous: "old" });
    await advance(1);
    const waiting = memoized(1);
    runs[2]!.resolve("newest");
    expect([await waiting, vi.getTimerCount()]).toEqual(["newest", 0]);
  });

  test("past maxSize the least recently used goes, from the given cache too", async () => {
    const cache = new Map();
    const memoized = memoize((id: number) => id, { maxSize: 2, cache });
    for (const id of [1, 2, 1, 3]) await memoized(id);
    expect([memoized.peekAll([[1], [2], [3]]), cache.size]).toEqual([[1, undefined, 3], 2]);
  });

  test("two functions can use one cache", async () => {
    const cache = new Map();
    const [one, two] = [memoize(() => 1, { cache }), memoize(() => 2, { cache })];
    expect([await one(), await two()]).toEqual([1, 2]);
    await one.clear();
    expect([one.peek(), two.peek()]).toEqual([undefined, 2]);
  });

  test.each(["one", "all", "set"])(
    "a run from before a change (%s) is not stored",
    async (change) => {
      const { runs, load } = manual();
      const memoized = memoize(load);
      const early = memoized(1);
      await (change === "set"
        ? memoized.entry(1).set("new")
        : change === "one"
          ? memoized.clear(1)
          : memoized.clear());
      const late = memoized(1);
      runs[1]?.resolve("new");
      await late;
      runs[0]!.resolve("old");
      expect([await early, await late, memoized.peek(1)]).toEqual(["old", "new", "new"]);
    },
  );

  test("one result's lifetime can be set by hand, or by the run that makes it", async () => {
    const token = memoize(async (life: number): Promise<string> => {
      await token.entry(life).setLifetime({ maxAge: life });
      return "token";
    });
    await Promise.all([token(10), token(20), token.entry(30).set("given", { maxAge: 15 })]);
    expect(await token.entry(20).setLifetime({ maxAge: 30 })).toBe(true);
    expect(await token.entry(99).setLifetime({ maxAge: 30 })).toBe(false);
    await advance(10);
    expect(token.peekAll([[10], [20], [30]])).toEqual([undefined, "token", "given"]);
    await advance(15);
    expect(token.peekAll([[20], [30]])).toEqual(["token", undefined]);
    expect(() => token.entry(1).set("x", { maxAge: -1 })).toThrow("maxAge");
  });
});

describe("onError", () => {
  const error = new Error("boom");
  async function failing(options: Parameters<typeof memoize<[], string>>[1]) {
    const load = vi.fn((): string => {
      throw error;
    });
    const memoized = memoize(load, { staleTime: 100, maxAge: 500, ...options });
    await memoized.entry().set("old");
    await advance(100);
    expect(await memoized()).toBe("old");
    await advance(0);
    return { load, memoized };
  }

  test("clear drops the old value and remembers nothing", async () => {
    const { load, memoized } = await failing({});
    await expect(memoized()).rejects.toBe(error);
    load.mockReturnValue("new");
    expect(await memoized()).toBe("new");
  });

  test("cached keeps the old value until maxAge", async () => {
    const { memoized } = await failing({ onError: "cached" });
    expect(await memoized.refresh()).toBe("old");
    await advance(400);
    await expect(memoized()).rejects.toBe(error);
  });

  test("persist remembers the failure until it is stale", async () => {
    const { load, memoized } = await failing({ onError: "persist" });
    load.mockReturnValue("new");
    await expect(memoized()).rejects.toBe(error);
    expect(memoized.peek()).toBeUndefined();
    await advance(100);
    expect(await memoized()).toBe("new");
  });

  test("a function answers in the run's place", async () => {
    const { memoized } = await failing({
      onError: (thrown, { previous }) => `${previous} ${thrown}`,
    });
    expect([await memoized.refresh(), memoized.peek()]).toEqual(["old Error: boom", "old"]);
  });

  test("a throwing onUpdate fails no call", async () => {
    const logged = vi.spyOn(console, "error").mockImplementation(() => {});
    const onUpdate = () => {
      throw error;
    };
    expect(await memoize(() => 1, { onUpdate })()).toBe(1);
    expect(logged).toHaveBeenCalledWith(error);
    logged.mockRestore();
  });
});

describe("memoizeAll", () => {
  class Base {
    #count = 0;
    tenant = "a";
    next(step: number) {
      return (this.#count += step);
    }
  }
  class Counter extends Base {
    double(step: number) {
      return this.next(step * 2);
    }
  }

  test("memoizes each method by itself, and leaves the source alone", async () => {
    const source = new Counter();
    const view = memoizeAll(source);
    expect([await view.next(1), await view.next(1), await view.double(1)]).toEqual([1, 1, 3]);
    expect([view.next.peek(1), view.tenant, source.next(1)]).toEqual([1, "a", 4]);
  });

  test("takes filter and suffix, and gives scope the source", async () => {
    const source = new Counter();
    const scope = function (this: unknown) {
      return (this as Counter).tenant;
    };
    const view = memoizeAll(source, { filter: (name) => name === "next", suffix: "Once", scope });
    expect([await view.nextOnce(1), view.next(1), view.nextOnce.peek(1)]).toEqual([1, 2, 1]);
    expect(view.doubleOnce).toBeUndefined();
    source.tenant = "b";
    expect(await view.nextOnce(1)).toBe(3);
  });
});

test.each([
  { staleTime: -1 },
  { maxAge: NaN },
  { maxSize: 0 },
  { key: "id" },
  { scope: 1 },
  { onError: "ignore" },
  { cache: {} },
  { onUpdate: 1 },
])("refuses %j", (options) => {
  expect(() => memoize(() => {}, options as never)).toThrow(`${Object.keys(options)[0]} must be`);
});
