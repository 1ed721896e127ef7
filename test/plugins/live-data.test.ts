import { observeRead, type Result } from "headgate";
import {
  cachePlugin,
  debouncePlugin,
  invalidationPlugin,
  pollingPlugin,
  refetchPlugin,
  type RefetchConfig,
} from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { getEventListeners } from "node:events";
import { elapse, json, setUp } from "../support/api";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
  vi.restoreAllMocks();
});

function stubPage() {
  const window = new EventTarget();
  const document = Object.assign(new EventTarget(), { visibilityState: "visible" });
  const navigator = { onLine: true };
  for (const [name, value] of Object.entries({ window, document, navigator })) {
    vi.stubGlobal(name, value);
  }
  return {
    focus: () => window.dispatchEvent(new Event("focus")),
    setVisible(visible: boolean) {
      document.visibilityState = visible ? "visible" : "hidden";
      document.dispatchEvent(new Event("visibilitychange"));
    },
    setOnline(online: boolean) {
      navigator.onLine = online;
      window.dispatchEvent(new Event(online ? "online" : "offline"));
    },
    listeners: () => [
      ...["focus", "online"].flatMap((type) => getEventListeners(window, type)),
      ...getEventListeners(document, "visibilitychange"),
    ],
  };
}

/** All three plugins, and no deduplication. */
function setUpLive(
  answer: (index: number) => unknown = (index) => index,
  config: RefetchConfig = {},
) {
  const { client, sent } = setUp(
    [cachePlugin(), invalidationPlugin(), pollingPlugin(), refetchPlugin(config), debouncePlugin()],
    { answer: (_exchange, index) => answer(index), gcTime: Infinity },
  );
  const start = Date.now();
  async function read(options: object, first = "a") {
    const observer = observeRead(client, (api) => api(first).GET(), options);
    const leave = observer.subscribe(() => {});
    await elapse();
    const change = (path: string, next = options) =>
      observer.update((api) => api(path).GET(), next);
    return { ...observer, state: observer.getSnapshot, leave, change };
  }
  const times = () => sent.map(({ time }) => time - start);
  return { client, sent, read, times, paths: () => sent.map(({ path }) => path) };
}

describe("pollingPlugin", () => {
  test("counts from the end of each load, so that none overlap, and needs no window", async () => {
    const { read, times } = setUpLive(() => new Promise((resolve) => setTimeout(resolve, 250, 1)));
    await read({ pollingInterval: 100, staleTime: Infinity });
    await elapse(1100);
    expect(times()).toEqual([0, 350, 700, 1050]);
  });

  test("follows a function of the last result, and starts again after a trigger", async () => {
    const { read, times } = setUpLive();
    const { trigger } = await read({
      pollingInterval: ({ data }: Result<number>) => data !== 2 && (data! + 1) * 100,
    });
    await elapse(5000);
    void trigger();
    await elapse(400);
    expect(times()).toEqual([0, 100, 300, 5000, 5400]);
  });

  test("polls a key at its shortest interval, and shows a failure to every poller", async () => {
    const { read, times } = setUpLive((index) => (index === 1 ? json({}, { status: 500 }) : index));
    const slow = await read({ pollingInterval: 500, staleTime: 50 });
    const fast = await read({ pollingInterval: 100, staleTime: 50 });
    await elapse(100);
    expect([slow, fast].map(({ state }) => state().error?.kind)).toEqual(["http", "http"]);
    await elapse(100);
    fast.leave();
    await elapse(1000);
    expect(times()).toEqual([0, 100, 200, 700, 1200]);
  });

  test("renders do not put a poll off, and a new interval applies at once", async () => {
    const { read, times } = setUpLive();
    const { change } = await read({ pollingInterval: 100 });
    for (let count = 0; count < 5; count++) {
      await elapse(30);
      change("a");
    }
    change("a", { pollingInterval: 300 });
    await elapse(300);
    change("a", { pollingInterval: false });
    await elapse(5000);
    expect(times()).toEqual([0, 100, 400]);
  });

  test("obeys Retry-After", async () => {
    const busy = json({}, { status: 429, headers: { "retry-after": "2" } });
    const { read, times } = setUpLive((index) => (index ? index : busy));
    await read({ pollingInterval: 100 });
    await elapse(2100);
    expect(times()).toEqual([0, 2000, 2100]);
  });

  test.each(["setVisible", "setOnline"] as const)(
    "pauses by %s, then catches up once",
    async (set) => {
      const page = stubPage();
      const { read, times } = setUpLive();
      await read({ pollingInterval: 100 });
      await read({ pollingInterval: 100, refetch: false }, "b");
      page[set](false);
      await elapse(1000);
      page[set](true);
      await elapse(150);
      expect(times()).toEqual([0, 0, 1000, 1000, 1100, 1100]);
    },
  );

  test.each([() => NaN, () => JSON.parse("")])(
    "a faulty function is logged, and stops",
    async (fault) => {
      const log = vi.spyOn(console, "error").mockImplementation(() => {});
      const { read, sent } = setUpLive();
      const { state } = await read({ pollingInterval: fault });
      await elapse(5000);
      expect([sent.length, state().data, log.mock.calls.length]).toEqual([1, 0, 1]);
    },
  );
});

describe("refetchPlugin", () => {
  test("takes a focus event just after a visibility event for the same return", async () => {
    const page = stubPage();
    const { read, times } = setUpLive();
    await read({});
    page.setVisible(false);
    await elapse(100);
    page.setVisible(true);
    await elapse(20);
    page.focus();
    await elapse(20);
    page.focus();
    await elapse();
    expect(times()).toEqual([0, 100, 140]);
  });

  test("a reader's option is laid over the plugin's", async () => {
    const page = stubPage();
    const { read, paths } = setUpLive(undefined, { onFocus: false });
    await read({}, "default");
    await read({ refetch: false }, "never");
    await read({ refetch: { onFocus: true, onReconnect: false } }, "focus");
    await read({ enabled: false, refetch: true }, "disabled");
    page.focus();
    await elapse();
    page.setOnline(true);
    await elapse();
    expect(paths().slice(3)).toEqual(["focus", "default"]);
  });

  test("leaves alone a key that is loading", async () => {
    const page = stubPage();
    const { read, sent } = setUpLive(() => new Promise(() => {}));
    await read({});
    page.focus();
    await elapse();
    expect(sent).toHaveLength(1);
  });
});

describe("debouncePlugin", () => {
  test("loads the first key at once, and of the changes only the one that stays", async () => {
    const { read, times, paths } = setUpLive();
    const { change, state } = await read({ debounce: 200 });
    for (const path of ["ab", "abc", "abcd"]) {
      change(path);
      await elapse(100);
    }
    expect(state()).toMatchObject({ loading: true, data: undefined, error: undefined });
    await elapse(100);
    expect([paths(), times(), state().data]).toEqual([["a", "abcd"], [0, 400], 1]);
  });

  test("fresh data and a trigger do not wait, and nothing follows them", async () => {
    const { read, times } = setUpLive();
    const { change, state, trigger } = await read({ debounce: 200, staleTime: 5000 });
    change("b");
    await trigger();
    await elapse(1000);
    change("a");
    expect(state()).toMatchObject({ data: 0, fetching: false });
    expect(times()).toEqual([0, 0]);
  });

  test("readers that move to one key share its request", async () => {
    const { read, paths } = setUpLive();
    const readers = [await read({ debounce: 200 }, "a"), await read({ debounce: 200 }, "b")];
    for (const { change } of readers) change("c");
    await elapse(200);
    expect([paths(), readers.map(({ state }) => state().data)]).toEqual([
      ["a", "b", "c"],
      [2, 2],
    ]);
  });
});

test.each(["leave", "dispose"])("no timer or listener outlives a %s", async (end) => {
  const page = stubPage();
  const { client, read, sent } = setUpLive();
  const readers = [await read({ pollingInterval: 100 }), await read({ debounce: 100 }, "b")];
  readers[1]!.change("c");
  expect(page.listeners()).not.toEqual([]);
  if (end === "dispose") await client.dispose();
  else for (const { leave } of readers) leave();
  await elapse();
  expect([vi.getTimerCount(), page.listeners(), sent.length]).toEqual([0, [], 2]);
});

test.each([
  { pollingInterval: -1 },
  { pollingInterval: "5" },
  { debounce: NaN },
  { refetch: "yes" },
])("%o is invalid input that names the option", async (options) => {
  const { read, sent } = setUpLive();
  const { error } = (await read(options)).state();
  await elapse(1000);
  expect([error?.kind, sent]).toEqual(["invalid-input", []]);
  expect(error?.message).toContain(Object.keys(options)[0]);
});

test.each(["a direct call", "setData"])("polling follows data that came by %s", async (way) => {
  let state = "done";
  const { client, sent } = setUp([pollingPlugin()], { answer: () => state });
  const job = observeRead(client, (api) => api("job").GET(), {
    pollingInterval: ({ data }) => data === "running" && 1000,
  });
  job.subscribe(() => {});
  await elapse();
  state = "running";
  if (way === "setData") client.setData((api) => api("job").GET(), state);
  else await client.api("job").GET();
  const before = sent.length;
  state = "done";
  await elapse(5000);
  expect([job.getSnapshot().data, sent.length - before]).toEqual(["done", 1]);
});

test("after a reset without a refetch, polling waits for the next load", async () => {
  const { client, sent } = setUp([pollingPlugin()], { answer: () => "done" });
  const job = observeRead(client, (api) => api("job").GET(), { pollingInterval: 1000 });
  job.subscribe(() => {});
  await elapse();
  client.reset({ refetch: false });
  await elapse(5000);
  expect(sent).toHaveLength(1);
  await job.trigger();
  await elapse(1000);
  expect(sent).toHaveLength(3);
});
