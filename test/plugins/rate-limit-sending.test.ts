import { createLimiter, memoryBackend } from "headgate/flow";
import { rateLimitPlugin, type RateLimitConfig } from "headgate/plugins";
import { describe, expect, it } from "vitest";
import { delay, elapsed, finish, seeded, times, useVirtualTime } from "../flow/limiter/clock";
import { elapse, setUp, type Exchange } from "../support/api";

useVirtualTime();

const timesOf = (sent: Exchange[]) => sent.map(({ time }) => time - Date.now() + elapsed());

/** A client whose token is not to be had until `readyAt`. */
function withLateToken(config: RateLimitConfig, readyAt: number, scope = () => "ann") {
  const token = delay(readyAt).then(() => ({}));
  const plugin = rateLimitPlugin({ learn: false, ...config });
  return setUp([plugin], { scope, headers: () => token, answer: () => "ok" });
}

describe("attempts whose headers come late", () => {
  const rate = { limit: 2, per: 1000 };

  it.each<[string, () => RateLimitConfig, number[]]>([
    ["a rate", () => ({ rate }), [2500, 2500, 3500, 3500, 4500]],
    ["a gap", () => ({ interval: 400 }), [2500, 2900, 3300, 3700, 4100]],
    ["a bucket", () => ({ rate: { ...rate, burst: 2 } }), [2500, 2500, 3000, 3500, 4000]],
    ["a limiter", () => ({ limiter: createLimiter({ rate }) }), [2500, 2500, 3500, 3500, 4500]],
    [
      "a shared rate",
      () => ({ rate, backend: memoryBackend(), name: "api" }),
      [2500, 2500, 3500, 3500, 4500],
    ],
  ])("still keep to %s", async (_, config, expected) => {
    const { api, sent } = withLateToken(config(), 2500);
    await finish(Promise.all(times(5, (id) => api(`orders/${id}`).GET())));
    expect(timesOf(sent)).toEqual(expected);
  });

  it.each([1, 2, 3])("never overfill a span, however late each is (seed %i)", async (seed) => {
    const random = seeded(seed);
    const { api, sent } = setUp([rateLimitPlugin({ rate })], {
      scope: "ann",
      headers: () => delay(Math.floor(random() ** 3 * 4000)).then(() => ({})),
      answer: () => "ok",
    });
    await finish(Promise.all(times(60, (id) => api(`orders/${id}`).GET())));
    const spans = sent.slice(2).map(({ time }, index) => time - sent[index]!.time);
    expect([sent.length, Math.min(...spans)]).toEqual([60, 1000]);
  });

  it("lose no speed when all are equally late", async () => {
    const { api, sent } = setUp([rateLimitPlugin({ interval: 100, learn: false })], {
      scope: "ann",
      headers: () => delay(250).then(() => ({})),
      answer: () => "ok",
    });
    await finish(Promise.all(times(3, (id) => api(`orders/${id}`).GET())));
    expect(timesOf(sent)).toEqual([250, 350, 450]);
  });

  it.each([50, 600])("all leave after a flush at %i ms", async (time) => {
    const limiter = createLimiter({ interval: 400 });
    const { api, sent } = withLateToken({ limiter }, 500);
    const results = Promise.all(times(4, (id) => api(`orders/${id}`).GET()));
    await elapse(time);
    limiter.flush();
    await finish(results);
    expect(Math.max(...timesOf(sent))).toBe(Math.max(500, time));
  });

  it("follow a limiter that is configured meanwhile", async () => {
    const limiter = createLimiter({ interval: 400 });
    const { api, sent } = withLateToken({ limiter }, 500);
    const results = Promise.all(times(2, (id) => api(`orders/${id}`).GET()));
    await elapse(510);
    limiter.configure({ interval: 100 });
    await finish(results);
    expect(timesOf(sent)).toEqual([500, 600]);
  });

  it.each(["abort", "scope"])("are not sent after %s ends their second wait", async (cause) => {
    let scope = "ann";
    const controller = new AbortController();
    const { api, sent } = withLateToken({ interval: 400 }, 500, () => scope);
    const [, second] = times(2, () => api("orders").POST({ signal: controller.signal }));
    await elapse(600);
    if (cause === "abort") controller.abort();
    else scope = "bob";
    expect((await finish(second!)).error?.kind).toBe("aborted");
    expect(sent).toHaveLength(1);
  });

  it("give their slot and their share back if they leave before the headers come", async () => {
    let calls = 0;
    const { api, sent } = setUp(
      [rateLimitPlugin({ concurrency: 1, rate: { ...rate, limit: 1 } })],
      {
        scope: "ann",
        headers: () => (calls++ ? {} : new Promise<never>(() => {})),
        answer: () => "ok",
      },
    );
    const results = [api("a").GET({ deadline: 100 }), api("b").GET({ deadline: 5000 })];
    const kinds = (await finish(Promise.all(results))).map(({ error }) => error?.kind);
    expect([kinds, timesOf(sent)]).toEqual([["timeout", undefined], [100]]);
  });
});
