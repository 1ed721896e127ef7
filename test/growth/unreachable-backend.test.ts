import { createLimiter, memoize, memoryBackend, type Backend } from "headgate/flow";
import { rateLimitPlugin } from "headgate/plugins";
import { createScheduler } from "headgate/schedule";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { elapse, setUp } from "../support/api";

beforeEach(() => {
  vi.useFakeTimers();
  vi.spyOn(console, "warn").mockImplementation(() => {});
});
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

const failures = {
  throws: () => {
    throw new Error("down");
  },
  rejects: () => Promise.reject(new Error("down")),
  "never answers": () => new Promise(() => {}),
};

let count = 0;

/** A backend whose ports all call `fail` until `recover`. Each has its own name, and so its own warning. */
function createBroken(fail: () => unknown) {
  const memory = memoryBackend();
  let isDown = true;
  const breaking = (port: object, ...methods: string[]): never => {
    const call = (method: string, values) => (isDown ? fail() : port[method](...values));
    return Object.fromEntries(
      methods.map((name) => [name, (...values) => call(name, values)]),
    ) as never;
  };
  const backend: Backend = {
    name: `backend${++count}`,
    storage: breaking(memory.storage, "get", "set", "delete", "clear"),
    locks: breaking(memory.locks, "run"),
    channel: memory.channel,
    limits: {
      open: (name) =>
        ({
          ...(breaking(memory.limits.open(name), "take", "peek") as object),
          watch: () => () => {},
        }) as never,
    },
  };
  return { backend, recover: () => void (isDown = false) };
}

function expectOneWarning({ name }: Backend) {
  expect(console.warn).toHaveBeenCalledExactlyOnceWith(expect.stringContaining(`${name} cannot`));
}

describe.each(Object.entries(failures))("a backend that %s", (_, fail) => {
  test("is named by a limiter within 10 s, whose task waits until it is back", async () => {
    const { backend, recover } = createBroken(fail);
    const limiter = createLimiter({ backend, name: "orders", concurrency: 1 });
    const onFault = vi.fn();
    limiter.on("fault", onFault);
    const result = limiter.run(() => "ran");
    await elapse(10_000);
    expect(onFault).toHaveBeenCalledWith({ backend: backend.name, cause: expect.any(Error) });
    expectOneWarning(backend);
    expect(limiter.state.queued).toBe(1);

    recover();
    await elapse(10_000);
    expect(await result).toBe("ran");
    onFault.mockClear();
    await elapse(60_000);
    expect(onFault).not.toHaveBeenCalled();
  });

  test.each([1000, 30_000])(
    "is named once by a call that waits for a maxWait of %i",
    async (maxWait) => {
      const { backend } = createBroken(fail);
      const { client, sent } = setUp([rateLimitPlugin({ backend, name: "orders", maxWait })]);
      const events: unknown[] = [];
      client.on((event) => event.type === "backend-fault" && events.push(event));
      const startedAt = Date.now();
      const ended = client
        .api("orders")
        .GET()
        .then(({ error }) => ({ error, waited: Date.now() - startedAt }));
      await elapse(10_000);
      const expected = [{ backend: backend.name, path: "orders", error: expect.any(Error) }];
      expect(events).toMatchObject(expected);
      expectOneWarning(backend);
      await elapse(30_000);
      expect(await ended).toMatchObject({ error: { reason: "wait-too-long" }, waited: maxWait });
      expect(events).toHaveLength(1);
      expect(sent).toEqual([]);
    },
  );

  test("is named by a scheduler within 10 s", async () => {
    const { backend } = createBroken(fail);
    const scheduler = createScheduler({ backend });
    const onFault = vi.fn();
    scheduler.on("fault", onFault);
    scheduler.add({ id: "sync", every: 1000, run() {} });
    scheduler.start();
    await elapse(10_000);
    expect(onFault.mock.calls[0]![0]).toMatchObject({ id: "sync", backend: backend.name });
    expectOneWarning(backend);
    void scheduler.stop();
  });

  test("keeps no memoized call waiting, and reaches onFault", async () => {
    const { backend } = createBroken(fail);
    const onFault = vi.fn();
    const onResult = vi.fn();
    void memoize(async () => "ran", { backend, name: "price", onFault })().then(onResult);
    await elapse(2000);
    expect(onResult).toHaveBeenCalledWith("ran");
    expect(onFault).toHaveBeenCalled();
  });
});

test("a long wait for a healthy backend's slot is no fault", async () => {
  const options = { backend: memoryBackend(), name: "orders", concurrency: 1 };
  void createLimiter(options).run(() => new Promise(() => {}));
  const limiter = createLimiter(options);
  const onFault = vi.fn();
  limiter.on("fault", onFault);
  void limiter.run(() => {});
  await elapse(60_000);
  expect(onFault).not.toHaveBeenCalled();
  expect(console.warn).not.toHaveBeenCalled();
});
