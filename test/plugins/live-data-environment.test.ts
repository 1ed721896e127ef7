import { Headgate, observeRead } from "headgate";
import { pollingPlugin, refetchPlugin, type AppEnvironment } from "headgate/plugins";
import { createFakeServer } from "headgate/testing";
import { afterEach, beforeEach, expect, it, vi } from "vitest";

beforeEach(() => vi.useFakeTimers());
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

async function mount(options: object, overrides: Partial<AppEnvironment> = {}) {
  const state = { isVisible: true, isOnline: true };
  const listeners = new Set<() => void>();
  const environment: AppEnvironment = {
    isVisible: () => state.isVisible,
    isOnline: () => state.isOnline,
    subscribe(listener) {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
    ...overrides,
  };
  const fetch = createFakeServer("/api", { count: { GET: () => 1 } });
  const plugins = [refetchPlugin({ environment }), pollingPlugin({ environment })];
  const client = new Headgate("/api", { fetch }).use(plugins);
  const stop = observeRead(client, (api) => api("count").GET(), options).subscribe(() => {});
  await vi.advanceTimersByTimeAsync(0);

  /** How many requests follow a change within `time`. */
  async function requestsAfter(change: Partial<typeof state>, time = 0) {
    const before = fetch.requests.length;
    Object.assign(state, change);
    listeners.forEach((listener) => listener());
    await vi.advanceTimersByTimeAsync(time);
    return fetch.requests.length - before;
  }
  return { requestsAfter, listeners, stop };
}

it("refetches once when the app or the network comes back", async () => {
  const { requestsAfter } = await mount({});
  expect(await requestsAfter({})).toBe(0);
  expect(await requestsAfter({ isVisible: false })).toBe(0);
  expect(await requestsAfter({ isVisible: true })).toBe(1);
  expect(await requestsAfter({ isOnline: false, isVisible: false })).toBe(0);
  expect(await requestsAfter({ isVisible: true })).toBe(0);
  expect(await requestsAfter({ isOnline: true })).toBe(1);
  expect(await requestsAfter({ isOnline: false, isVisible: false })).toBe(0);
  expect(await requestsAfter({ isOnline: true, isVisible: true })).toBe(1);
});

it("tells focus from reconnecting", async () => {
  const { requestsAfter } = await mount({ refetch: { onFocus: false } });
  await requestsAfter({ isVisible: false });
  expect(await requestsAfter({ isVisible: true })).toBe(0);
  await requestsAfter({ isOnline: false });
  expect(await requestsAfter({ isOnline: true })).toBe(1);
});

it.each(["isVisible", "isOnline"])("polls only while %s", async (field) => {
  const { requestsAfter } = await mount({ pollingInterval: 1000, refetch: false });
  expect(await requestsAfter({}, 2500)).toBe(2);
  expect(await requestsAfter({ [field]: false }, 5000)).toBe(0);
  expect(await requestsAfter({ [field]: true }, 1500)).toBe(2);
});

it("stops listening with its last reader", async () => {
  const { listeners, stop } = await mount({});
  expect(listeners.size).toBe(2);
  stop();
  await vi.advanceTimersByTimeAsync(0);
  expect(listeners.size).toBe(0);
});

it.each(["isVisible", "isOnline", "subscribe"])("names an async %s, and polls on", async (name) => {
  const log = vi.spyOn(console, "error").mockImplementation(() => {});
  const { requestsAfter } = await mount({ pollingInterval: 1000 }, { [name]: async () => false });
  expect(await requestsAfter({}, 1500)).toBe(1);
  expect(String(log.mock.calls[0])).toContain(`environment.${name} must be synchronous`);
});

it.each([refetchPlugin, pollingPlugin])("names a missing method", (plugin) => {
  const environment = { isVisible: () => true } as AppEnvironment;
  expect(() => plugin({ environment })).toThrow("environment.isOnline must be a function");
});
