import { failure, type Plugin } from "headgate";
import { sleep } from "headgate/kit";
import {
  cachePlugin,
  deduplicationPlugin,
  invalidationPlugin,
  retryPlugin,
  throttlePlugin,
} from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { elapse, json, setUp } from "../support/api";
import { mount } from "../support/observe";

beforeEach(() => void vi.useFakeTimers({ now: 0 }));
afterEach(() => void vi.useRealTimers());

const answer = (_: unknown, index: number) => index;
const throttle = 1000;
const times = (sent: { time: number }[]) => sent.map(({ time }) => time);

describe.each([
  ["alone", () => [throttlePlugin(), invalidationPlugin()]],
  [
    "among others",
    () => [throttlePlugin(), invalidationPlugin(), cachePlugin(), deduplicationPlugin()],
  ],
])("%s", (_, plugins) => {
  it("gives extra calls the stored data, forced ones too, and sends other keys", async () => {
    const { api, sent } = setUp(plugins(), { answer });
    await api("a/1").GET({ throttle });
    await api("a/2").GET({ throttle });
    await elapse(999);
    expect(await api("a/1").GET({ throttle, force: true })).toMatchObject({
      data: 0,
      source: "cache",
    });
    await elapse(1);
    await api("a/1").GET({ throttle });
    expect(times(sent)).toEqual([0, 0, 1000]);
  });

  it("joins the request in flight, unless it is older than an invalidation", async () => {
    const { client, api, sent } = setUp(plugins());
    const calls = [api("a").GET({ throttle }), api("a").GET({ throttle, force: true })];
    void client.invalidate("a");
    expect((await api("a").GET({ throttle })).error).toMatchObject({
      kind: "refused",
      reason: "throttled",
      retryAt: 1000,
    });
    sent[0]!.reply(1);
    expect(await Promise.all(calls)).toMatchObject([{ data: 1 }, { data: 1 }]);
    expect(await api("a").GET({ throttle })).toMatchObject({ data: 1, stale: true });
  });

  it("refetches once at the end of the window for writes inside it", async () => {
    const { client, api, sent } = setUp(plugins(), { answer });
    const readers = [mount(client, "a", { throttle }), mount(client, "a", { throttle })];
    for (let writes = 0; writes < 3; writes++) {
      await elapse(100);
      await api("a").POST();
    }
    await elapse();
    expect(readers[0]!.state).toMatchObject({ data: 0, stale: true, fetching: false });
    await elapse(10_000);
    expect(times(sent.filter(({ method }) => method === "GET"))).toEqual([0, 1000]);
    expect(readers.map(({ state }) => state)).toMatchObject(
      Array(2).fill({ data: 4, stale: false }),
    );
  });

  it("gives a refused first load its fetch when the window ends, and only one", async () => {
    const { client, api, sent } = setUp(plugins(), { answer: () => json({}, { status: 404 }) });
    await api("a").GET({ throttle });
    const reader = mount(client, "a", { throttle });
    expect(reader.state.error).toMatchObject({ kind: "refused" });
    await elapse(10_000);
    expect(times(sent)).toEqual([0, 1000]);
    expect(reader.state.status).toBe(404);
  });

  it("sends nothing for a reader that has left", async () => {
    const { client, api, sent } = setUp(plugins(), { answer });
    await api("a").GET({ throttle });
    mount(client, "a", { throttle }).unmount();
    await elapse(10_000);
    expect(sent).toHaveLength(1);
  });

  it("makes a retry wait for the window, and lets it be aborted there", async () => {
    const { api, sent } = setUp([...plugins(), retryPlugin({ delay: 10 })], {
      answer: () => json({}, { status: 503 }),
    });
    const controller = new AbortController();
    const call = api("a").GET({ throttle, signal: controller.signal });
    await elapse(1500);
    controller.abort();
    expect((await call).error!.kind).toBe("aborted");
    await elapse(10_000);
    expect(times(sent)).toEqual([0, 1000]);
  });
});

it("counts the window from the sending, and closes none for a request that was refused", async () => {
  let calls = 0;
  const gate: Plugin = {
    name: "gate",
    priority: 110,
    setup: () => ({
      handle: (request, next) =>
        calls++ ? sleep(700).then(() => next(request)) : failure(request, "refused", "no"),
    }),
  };
  const { api, sent } = setUp([throttlePlugin(), gate], { answer });
  for (let step = 0; step < 30; step++) {
    void api("a").GET({ throttle });
    await elapse(100);
  }
  expect(times(sent)).toEqual([800, 2500]);
});

it("opens the window again when a call gives up on headers that never come", async () => {
  let asked = 0;
  const headers = () => (asked++ ? {} : new Promise<never>(() => {}));
  const { api } = setUp([throttlePlugin()], { answer, headers, scope: "user" });
  void api("a").GET({ throttle, deadline: 30 });
  await elapse(30);
  expect((await api("a").GET({ throttle })).data).toBe(0);
});
