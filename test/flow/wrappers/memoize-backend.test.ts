import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import {
  createLimiter,
  memoize,
  memoizeAll,
  memoryBackend,
  throttle,
  type Backend,
} from "headgate/flow";
import { afterEach, beforeEach, expect, test, vi } from "vitest";

const advance = (time: number) => vi.advanceTimersByTimeAsync(time);
const delay = (time: number) => new Promise((resolve) => setTimeout(resolve, time));
const never = () => new Promise<never>(() => {});
const keyFor = (text: string) => `memoize:load:${createHash("sha256").update(text).digest("hex")}`;
const KEY = keyFor("Array[undefined,Array[7]]");
beforeEach(() => void vi.useFakeTimers({ now: 0 }));
afterEach(() => void vi.useRealTimers());

/** Two processes' copies of one function, which counts its runs in both. */
function fleet(backend: Backend = memoryBackend(), options = {}, duration = 0) {
  let count = 0;
  const faults: string[] = [];
  const load: (id: unknown) => Promise<number> = async () => {
    const value = ++count;
    if (duration) await delay(duration);
    return value;
  };
  const create = () =>
    memoize(load, {
      backend,
      name: "load",
      onFault: ({ reason }) => faults.push(reason),
      ...options,
    });
  return { one: create(), two: create(), faults, runs: () => count };
}

test("processes share one slow run", async () => {
  const { storage, locks } = memoryBackend();
  const { one, two, runs } = fleet({ name: "partial", storage, locks }, {}, 3500);
  const all = Promise.all([one(7), two(7), two(7)]);
  await advance(3500);
  expect([await all, runs(), vi.getTimerCount()]).toEqual([[1, 1, 1], 1, 0]);
});

test("a limited or throttled function uses this only if the one inside does", async () => {
  const options = { backend: memoryBackend(), name: "load" };
  const limiter = createLimiter();
  let runs = 0;
  const load = memoize(limiter.wrap(throttle(() => ++runs, { wait: 1 })), options);
  const owner = {
    id: 7,
    load,
    own: memoize(
      limiter.wrap(function (this: { id: number }) {
        return this.id;
      }),
      options,
    ),
  };
  expect([await load(), await owner.load()]).toEqual([1, 1]);
  await expect(owner.own()).rejects.toThrow("scope must be");
});

test("storage alone is enough to share results", async () => {
  const { one, two } = fleet({ name: "storage", storage: memoryBackend().storage });
  expect([await one(7), await two(7)]).toEqual([1, 1]);
});

test("a stale value is refreshed by one process, and ages from its first making", async () => {
  const { one, two, runs } = fleet(undefined, { staleTime: 100, maxAge: 1000 });
  await one(7);
  await advance(100);
  expect(await Promise.all([one(7), two(7)])).toEqual([1, 1]);
  await advance(50);
  expect([await one(7), await two(7), runs()]).toEqual([2, 2, 2]);
  await advance(950);
  expect([one.peek(7), two.peek(7)]).toEqual([undefined, undefined]);
});

test("changes reach the other process's next call, and no other name", async () => {
  const backend = memoryBackend();
  const { one, two } = fleet(backend);
  const other = fleet(backend, { name: "load:more" });
  await other.one(7);
  expect([await one(7), two.peek(7), await two.peekStored([[7], [8]])]).toEqual([
    1,
    undefined,
    [1, undefined],
  ]);
  expect([await one.refresh(7), await two(7)]).toEqual([2, 2]);
  expect([await one.entry(7).set(40), await two(7)]).toEqual([true, 40]);
  expect([await one.clear(7), await two(7)]).toEqual([true, 3]);
  expect([await one.clear(), await two(7), await other.two(7)]).toEqual([true, 4, 1]);
  await one.entry(7).setLifetime({ maxAge: 10 });
  await advance(10);
  expect(await two(7)).toBe(5);
});

test("a slow read cannot bring back what was cleared meanwhile", async () => {
  const backend = memoryBackend();
  const { one } = fleet(backend);
  await one(7);
  const { get } = backend.storage;
  backend.storage.get = (key) => Promise.all([get(key), delay(50)]).then(([text]) => text);
  const reading = one.peekStored([[7]]);
  await advance(10);
  await one.clear(7);
  await advance(50);
  expect([await reading, one.peek(7)]).toEqual([[undefined], undefined]);
});

test("an unchanged value keeps its identity, and an unstorable one stays in memory", async () => {
  const onFault = vi.fn();
  const make = (plain: boolean) => (plain ? {} : new (class Session {})());
  const memoized = memoize(make, { backend: memoryBackend(), name: "load", onFault });
  for (const plain of [true, false]) expect(await memoized(plain)).toBe(await memoized(plain));
  expect(onFault.mock.calls).toMatchObject([[{ reason: "unstorable" }]]);
});

test("keys are SHA-256 hashes, and one made from an identity is never stored", async () => {
  const backend = memoryBackend();
  const set = vi.spyOn(backend.storage, "set");
  const { one } = fleet(backend);
  const texts = [
    ...Array.from({ length: 140 }, (_, length) => "x".repeat(length)),
    'Zoë "#1" \\ 😀',
  ];
  for (const text of texts) await one(text);
  const instance = new (class User {})();
  expect(await one(instance)).toBe(await one(instance));
  const expected = texts.map((text) => keyFor(`Array[undefined,Array[${JSON.stringify(text)}]]`));
  expect(set.mock.calls.map(([key]) => key)).toEqual(expected);
});

test("a method that uses this needs a scope, which then keeps its objects apart", async () => {
  type Owner = { id: string };
  const options = { backend: memoryBackend(), name: "load" };
  function read(this: Owner) {
    return this.id;
  }
  await expect(memoize(read, options).call({ id: "a" })).rejects.toThrow("scope must be set");
  const scoped = memoize(read, {
    ...options,
    scope() {
      return this.id;
    },
  });
  expect([await scoped.call({ id: "a" }), await scoped.call({ id: "b" })]).toEqual(["a", "b"]);
});

test("memoizeAll keeps methods apart in the backend", async () => {
  const options = { backend: memoryBackend(), name: "api" };
  await memoizeAll({ one: () => 1, two: () => 2 }, options).one();
  const later = memoizeAll({ one: () => 10, two: () => 20 }, options);
  expect([await later.one(), await later.two()]).toEqual([1, 20]);
});

const fixture = readFileSync(new URL("fixtures/memoize-v1.json", import.meta.url), "utf8");

test("opens a version 1 record, and writes the same", async () => {
  const backend = memoryBackend();
  backend.storage.set(KEY, fixture, 1000);
  const memoized = memoize((id: number): unknown => id, { backend, name: "load" });
  const order = { item: "Tea", placed: new Date(0) };
  expect(await memoized(7)).toEqual(order);
  await memoized.entry(7).set(order);
  expect((backend.storage.get(KEY) as string).replace(/#[^"]+/, "#1.fixture")).toBe(fixture);
});

test.each([
  ["corrupt", fixture.slice(0, 60)],
  ["corrupt", fixture.replace('"updatedAt":0', '"updatedAt":"never"')],
  ["newer-version", fixture.replace('"version":1', '"version":2')],
])("a %s record is a reported miss", async (reason, text) => {
  const backend = memoryBackend();
  backend.storage.set(KEY, text, 1000);
  const { one, faults } = fleet(backend);
  expect([await one(7), await one(7), faults[0]]).toEqual([1, 1, reason]);
  expect(backend.storage.get(KEY) === text).toBe(reason === "newer-version");
});

test("full storage fails no call", async () => {
  const backend = memoryBackend();
  backend.storage.set = () => Promise.reject(new Error("full"));
  const { one, faults } = fleet(backend);
  expect([await one(7), await one(7), faults]).toEqual([1, 1, ["failed"]]);
});

test("hung storage costs one wait, and is used again when it is back", async () => {
  const backend = memoryBackend();
  const hang = vi.spyOn(backend.storage, "get").mockImplementation(never);
  const { one, two, faults } = fleet(backend);
  const first = one(7);
  await advance(1000);
  expect([await first, await one(7), await one(8), faults[0]]).toEqual([1, 1, 2, "slow"]);
  hang.mockRestore();
  await advance(6000);
  expect([await one(9), await two(9)]).toEqual([3, 3]);
});

test("a lock that fails, or hangs with its backend, strands no call", async () => {
  const backend = memoryBackend();
  backend.locks.run = () => Promise.reject(new Error("away"));
  expect(await fleet(backend).one(7)).toBe(1);
  backend.locks.run = () => {
    backend.storage.get = never;
    return never();
  };
  const waiting = fleet(backend).one(8);
  await advance(2000);
  expect(await waiting).toBe(1);
});

test("a failure in one process leaves the other to try", async () => {
  const options = { backend: memoryBackend(), name: "load" };
  const failing = memoize(() => Promise.reject(new Error("boom")), {
    ...options,
    onError: "persist",
  });
  const all = Promise.allSettled([failing(), memoize(() => "fine", options)()]);
  expect(await all).toMatchObject([{ status: "rejected" }, { value: "fine" }]);
});

test("set-up names what is missing", () => {
  expect(() => memoize(() => {}, { backend: memoryBackend() })).toThrow("name must be");
  expect(() => memoize(() => {}, { backend: { name: "bare" }, name: "a" })).toThrow(
    "storage port, which bare lacks",
  );
});
