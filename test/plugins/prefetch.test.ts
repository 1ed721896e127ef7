import type { Plugin } from "headgate";
import {
  cachePlugin,
  deduplicationPlugin,
  invalidationPlugin,
  prefetchPlugin,
  retryPlugin,
} from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { elapse, json, setUp } from "../support/api";
import { get, mount } from "../support/observe";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const answer = (_: unknown, index: number) => index;

describe.each([
  ["alone", () => []],
  ["with cache and dedupe", () => [cachePlugin(), deduplicationPlugin()]],
])("%s", (_, others) => {
  it("returns one promise for equal prefetches, and lets a read join", async () => {
    const { client, api, sent } = setUp([prefetchPlugin(), ...others()], { answer });
    const { prefetch } = client;
    const first = prefetch(get("a"));
    expect(prefetch(get("a"))).toBe(first);
    expect((await api("a").GET()).data).toBe(0);
    await first;
    expect(prefetch(get("a"))).not.toBe(first);
    expect(sent).toHaveLength(1);
  });

  it("opens a reader with no loading state and no request, for 30 s", async () => {
    const { client, api } = setUp([prefetchPlugin(), ...others()], { answer });
    await client.prefetch(get("a"));
    await elapse(29_999);
    expect(mount(client, "a").frames).toMatchObject([{ data: 0, loading: false, fetching: false }]);
    await elapse(1);
    expect((await api("a").GET()).data).toBe(1);
    expect((await api("a").GET()).data).toBe(2);
  });

  it("runs at priority -1 until a reader joins", () => {
    const priorities: number[] = [];
    const spy: Plugin = {
      name: "spy",
      setup: () => ({
        handle(request, next) {
          priorities.push(request.priority);
          request.onChange(() => priorities.push(request.priority));
          return next(request);
        },
      }),
    };
    const { client, api } = setUp([prefetchPlugin(), spy, ...others()]);
    void client.prefetch(get("a"));
    void api("a").GET();
    expect(priorities).toEqual([-1, 0]);
  });

  it("times out and is forgotten, while a reader that joined waits on", async () => {
    const { client, api, sent } = setUp([prefetchPlugin({ timeout: 100 }), ...others()]);
    const prefetches = [client.prefetch(get("joined")), client.prefetch(get("alone"))];
    const reader = api("joined").GET();
    await elapse(50);
    void client.prefetch(get("alone"));
    await elapse(50);
    expect(await Promise.all(prefetches)).toMatchObject(
      Array(2).fill({ error: { kind: "timeout" } }),
    );
    expect(sent.map(({ signal }) => signal.aborted)).toEqual([false, true]);
    sent[0]!.reply("late");
    expect((await reader).data).toBe("late");
    void client.prefetch(get("alone"));
    expect(sent).toHaveLength(3);
  });

  it("shares nothing across an invalidation or a change of user", async () => {
    let token = "ada";
    const { client } = setUp([prefetchPlugin(), invalidationPlugin(), ...others()], {
      answer,
      headers: () => ({ authorization: token }),
    });
    const calls = [client.prefetch(get("a"))];
    void client.invalidate("a");
    calls.push(client.prefetch(get("a")));
    token = "bob";
    calls.push(client.prefetch(get("a")));
    expect((await Promise.all(calls)).map(({ data }) => data)).toEqual([0, 1, 2]);
  });
});

it("takes the cache plugin's staleTime, and yields to a reader's own", async () => {
  const { client, api } = setUp([prefetchPlugin(), cachePlugin({ staleTime: 100 })], { answer });
  await client.prefetch(get("a"));
  await client.prefetch(get("b"), { staleTime: 1000 });
  await elapse(100);
  expect((await api("a").GET()).data).toBe(2);
  expect((await api("b").GET()).data).toBe(1);
  expect((await api("b").GET({ staleTime: 50 })).data).toBe(3);
});

it("passes retries on, and accepts it without the retry plugin", async () => {
  const options = { answer: () => json({}, { status: 503 }) };
  const setups = [
    setUp([prefetchPlugin(), retryPlugin()], options),
    setUp([prefetchPlugin()], options),
  ];
  for (const { client } of setups) void client.prefetch(get("a"), { retries: 1 });
  await elapse(10_000);
  expect(setups.map(({ sent }) => sent.length)).toEqual([2, 1]);
});
