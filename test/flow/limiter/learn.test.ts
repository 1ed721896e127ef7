import { createLimiter } from "headgate/flow";
import { expect, it } from "vitest";
import { delay, elapsed, failureOf, finish, times, useVirtualTime } from "./clock";

useVirtualTime();

const epoch = Date.UTC(2030, 0, 1) / 1000;
const trio = (prefix: string, reset: number) => ({
  [`${prefix}-Limit`]: "100",
  [`${prefix}-Remaining`]: "2",
  [`${prefix}-Reset`]: String(reset),
});

function startsAfter(status: number, headers: Record<string, string>) {
  const limiter = createLimiter();
  limiter.learn(status, new Headers(headers));
  return finish(limiter.runAll(times(4, () => elapsed)));
}

it.each<[string, Record<string, string>]>([
  ["draft 06", trio("RateLimit", 30)],
  ["draft 07", { RateLimit: "limit=100, remaining=2, reset=30" }],
  ["draft 08", { RateLimit: '"default";r=2;t=30', "RateLimit-Policy": '"default";q=100;w=60' }],
  ["the working copy", { RateLimit: '"default";a=2;w=30' }],
  ["a list", { RateLimit: '"day";r=900;t=5000, "burst";r=2;t=30' }],
  ["epoch seconds", trio("X-RateLimit", epoch + 30)],
  ["epoch milliseconds", trio("X-RateLimit", (epoch + 30) * 1000)],
  ["seconds from now", trio("X-RateLimit", 30)],
  ["a skewed clock", { ...trio("X-RateLimit", epoch + 90), Date: "Tue, 01 Jan 2030 00:01:00 GMT" }],
  ["a policy alone", { "RateLimit-Policy": "2;w=30" }],
])("spends what remains, then waits for the reset: %s", async (_, headers) => {
  expect(await startsAfter(200, headers)).toEqual([0, 0, 30_000, 30_000]);
});

it("follows Shopify's bucket as it drains", async () => {
  const headers = { "X-Shopify-Shop-Api-Call-Limit": "38/40" };
  expect(await startsAfter(200, headers)).toEqual([0, 0, 500, 1000]);
});

it.each<[number, Record<string, string>, number]>([
  [429, {}, 1000],
  [429, { "Retry-After": "soon" }, 1000],
  [429, { "Retry-After": "2.0" }, 2000],
  [503, { "Retry-After": "3" }, 3000],
  [403, { ...trio("X-RateLimit", 7), "X-RateLimit-Remaining": "0" }, 7000],
  [429, { RateLimit: "limit=9, remaining=0, reset=50", "Retry-After": "5" }, 5000],
  [403, {}, 0],
  [200, { RateLimit: '"default";r=0;t=30', Age: "40" }, 0],
  [200, { RateLimit: '"default";r=0;t=30', "RateLimit-Policy": "9;w=30", Age: "0" }, 30_000],
  [202, { "Retry-After": "5" }, 0],
  [200, { RateLimit: "remaining=-1, reset=x", "X-RateLimit-Remaining": "" }, 0],
  [200, { "X-Shopify-Shop-Api-Call-Limit": "40/0", "RateLimit-Policy": "0;w=9" }, 0],
])("after %i with %o, waits %i ms", async (status, headers, wait) => {
  expect(await startsAfter(status, headers)).toEqual(times(4, () => wait));
});

it("refuses a huge wait with retryAt, unless maxWait allows it", async () => {
  const [hasty, patient] = [createLimiter(), createLimiter({ maxWait: Infinity })];
  for (const limiter of [hasty, patient]) limiter.learn(429, { "Retry-After": 3600 });
  expect(await failureOf(hasty.run(elapsed))).toMatchObject({
    reason: "wait-too-long",
    retryAt: Date.now() + 3_600_000,
  });
  expect(await finish(patient.run(elapsed))).toBe(3_600_000);
});

it("is not misled by a response that was overtaken", async () => {
  const limiter = createLimiter();
  limiter.learn(200, { ratelimit: "limit=9, remaining=0, reset=5" });
  limiter.learn(200, { ratelimit: "limit=9, remaining=4, reset=5" });
  expect(await finish(limiter.run(elapsed))).toBe(5000);
});

it.each(["inside", "after"])("uses each window exactly when told %s the task", async (style) => {
  const limiter = createLimiter({ concurrency: 3 });
  const windows: number[] = [];
  const send = async () => {
    const window = Math.floor(elapsed() / 2000);
    const used = (windows[window] = (windows[window] ?? 0) + 1);
    await delay(10 + (used % 3) * 7);
    const headers = { ratelimit: `limit=10, remaining=${10 - used}, reset=2` };
    if (style === "inside") limiter.learn(200, headers);
    return headers;
  };
  const call = async () => {
    const headers = await limiter.run(send);
    if (style === "after") limiter.learn(200, headers);
  };
  await finish(Promise.all(times(40, call)));
  expect(windows).toEqual([10, 10, 10, 10]);
});

it("lets go of a quota when it is told of no further responses", async () => {
  const limiter = createLimiter();
  limiter.learn(429, { ratelimit: "limit=2, remaining=0, reset=1" });
  const starts = limiter.runAll(times(6, () => () => delay(10).then(elapsed)));
  expect(await finish(starts)).toEqual([1010, 1010, 1020, 1030, 1040, 1040]);
});
