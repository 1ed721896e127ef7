import { createLimiter, guardFetch, LimiterError } from "headgate/flow";
import { afterEach, describe, expect, it, vi } from "vitest";
import { serve } from "../support/loopback";
import { delay, elapsed, failureOf, finish, seeded, times, useVirtualTime } from "./limiter/clock";

const url = "https://api.example.com/orders";

afterEach(() => void vi.unstubAllGlobals());

it("passes a Request, its body and the response through, even as the global fetch", async () => {
  const server = await serve((request, response) => request.pipe(response));
  try {
    vi.stubGlobal("fetch", guardFetch());
    const response = await fetch(new Request(server.url, { method: "POST", body: "echo" }));
    expect(await response.text()).toBe("echo");
  } finally {
    await server.close();
  }
});

describe("in virtual time", () => {
  useVirtualTime();

  /** A `fetch` that decides at once, answers after `latency`, and notes when it was called. */
  function mock(answer: (url: string) => ResponseInit, latency = () => 20) {
    const starts: number[] = [];
    const fetch = vi.fn(async (input: unknown) => {
      starts.push(elapsed());
      const init = answer(String(input));
      await delay(latency());
      return new Response(null, init);
    });
    return { fetch, starts };
  }
  const statuses = (calls: Promise<Response>[]) =>
    finish(Promise.all(calls)).then((all) => all.map(({ status }) => status));

  it.each([
    [20, [0, 20, 20]],
    [5000, [0, 1000, 1000]],
  ])("sends a first call that takes %i ms alone, for at most 1 s", async (latency, expected) => {
    const { fetch, starts } = mock(
      () => ({}),
      () => latency,
    );
    const guarded = guardFetch({ fetch });
    await statuses(times(3, () => guarded(url)));
    expect(starts).toEqual(expected);
  });

  it.each([1, 2, 3, 4, 5])("runs at a window's limit with shuffled answers (%i)", async (seed) => {
    const random = seeded(seed);
    let [used, resetAt] = [0, 0];
    const answer = () => {
      if (elapsed() >= resetAt) [used, resetAt] = [0, elapsed() + 2000];
      const reset = Math.ceil((resetAt - elapsed()) / 1000);
      const ratelimit = `limit=50, remaining=${Math.max(0, 50 - ++used)}, reset=${reset}`;
      return { status: used > 50 ? 429 : 200, headers: { ratelimit } };
    };
    const guarded = guardFetch(mock(answer, () => Math.ceil(random() * 150)));
    expect(await statuses(times(300, () => guarded(url)))).toEqual(times(300, () => 200));
    expect(elapsed()).toBeLessThan(12_500);
  });

  it("stops presuming a full quota once a reset has brought less", async () => {
    let log: number[] = times(10, (index) => index * 1000 - 9000);
    const answer = () => {
      log = log.filter((time) => time > elapsed() - 10_000);
      const status = log.length < 10 && log.push(elapsed()) ? 200 : 429;
      const reset = Math.ceil((log[0]! + 10_000 - elapsed()) / 1000);
      const ratelimit = `limit=10, remaining=${10 - log.length}, reset=${reset}`;
      return { status, headers: { ratelimit } };
    };
    const guarded = guardFetch(mock(answer));
    const all = await statuses(times(60, () => guarded(url)));
    expect(all.slice(11)).toEqual(times(49, () => 200));
  });

  it("pauses only the origin that answered 429, even on one limiter", async () => {
    const { fetch, starts } = mock((input) =>
      input === url ? { status: 429, headers: { "retry-after": "5" } } : {},
    );
    const guarded = guardFetch({ fetch, limiter: createLimiter({ concurrency: 1 }) });
    await statuses([guarded(url), guarded(url), guarded("https://other.example.com/")]);
    expect(starts).toEqual([0, 20, 5020]);
  });

  it("holds the queue in an outage, probing once a second, for at most 30 s", async () => {
    const { fetch, starts } = mock(() => ({ status: 503 }));
    const guarded = guardFetch({ fetch, limiter: { concurrency: 1 }, adaptive: false });
    await statuses(times(40, () => guarded(url)));
    expect(starts.slice(4, 7)).toEqual([80, 1100, 2100]);
    expect(starts.slice(33, 37)).toEqual([29_100, 30_100, 30_120, 30_140]);
  });

  it("refuses an overloaded path, but no other, and not a call that opts out", async () => {
    const { fetch } = mock((input) => ({ status: input.includes("orders") ? 500 : 200 }));
    const guarded = guardFetch({ fetch, limiter: { learn: false }, adaptive: { random: () => 0 } });
    await statuses(times(20, (page) => guarded(`${url}?page=${page}`)));
    const error = await failureOf(guarded(url));
    expect(error).toBeInstanceOf(LimiterError);
    expect(error.reason).toBe("overload");
    expect(error.retryAt).toBeGreaterThan(Date.now());
    const others = [guarded("https://api.example.com/users"), guarded(url, { adaptive: false })];
    expect(await statuses(others)).toEqual([200, 500]);
    expect(fetch).toHaveBeenLastCalledWith(url, {});
  });

  it("refuses at set-up a rule of overload that it could not call", () => {
    const adaptive = { isOverload: false as never };
    expect(() => guardFetch({ adaptive })).toThrow("isOverload must be a function");
  });

  it("aborts a waiting call, and passes a network error on", async () => {
    const fetch = vi.fn(() => Promise.reject(new TypeError("fetch failed")));
    const guarded = guardFetch({ fetch, limiter: { interval: 1000 } });
    await expect(guarded("/relative")).rejects.toThrow("fetch failed");
    const controller = new AbortController();
    const waiting = guarded("/relative", { signal: controller.signal });
    controller.abort("left");
    expect(await failureOf(waiting)).toBe("left");
    expect(fetch).toHaveBeenCalledOnce();
  });
});
