import { Headgate } from "headgate";
import { createLimiter, guardFetch } from "headgate/flow";
import { adaptivePlugin, rateLimitPlugin, retryPlugin } from "headgate/plugins";
import { describe, expect, it } from "vitest";
import { ORIGIN, runJob, withFetch, withPlugins } from "./job.mjs";
import { SITUATIONS } from "./vendors.mjs";

const plugins = withPlugins(Headgate, ({ learn }) => [
  rateLimitPlugin({ learn }),
  retryPlugin(),
  adaptivePlugin(),
]);
const guarded = withFetch((fetch, { learn }) =>
  guardFetch({ fetch, retry: true, limiter: { learn } }),
);

/** A program that sends for itself, and tells a limiter about each response. */
const told = (fetch, { learn }) => {
  const limiter = createLimiter({ concurrency: 10, learn });
  return ({ method, path, call }) => {
    async function task() {
      const response = await fetch(`${ORIGIN}/${path}?call=${call}`, { method });
      const data = await response.json();
      limiter.learn(response.status, response.headers, data);
      if (!response.ok || data.errors) throw new Error("refused");
      return true;
    }
    return limiter.run(task, { retries: 10 }).catch(() => false);
  };
};

async function expectAimsMet(situation, seed, client) {
  const { lost, repeated, refused, time } = await runJob(situation, seed, client);
  expect({ lost, repeated }).toEqual({ lost: 0, repeated: 0 });
  expect(refused).toBeLessThanOrEqual(situation.aims.refused);
  expect(time).toBeLessThanOrEqual(situation.aims.time);
}

describe.each(SITUATIONS)("$name", (situation) => {
  it.each([1, 3, 4])("with the plugins, seed %i", (seed) =>
    expectAimsMet(situation, seed, plugins),
  );
  it("with guardFetch", () => expectAimsMet(situation, 5, guarded));
  // A limiter has one queue, so it cannot keep named buckets apart.
  if (/core and search|Discord/.test(situation.name)) return;
  // It must guess which task a response belongs to, which can cost time.
  const aims = { ...situation.aims, time: 1.6 };
  it("with limiter.learn", () => expectAimsMet({ ...situation, aims }, 6, told));
});

it.each(["Stripe", "nginx, 429", "3 or 4 at once"])("%s, where no two paths are alike", (name) => {
  const withSlugs = (fetch, job) => {
    const send = plugins(fetch, job);
    const slugOf = (call: number) => String(call).replace(/\d/g, (digit) => "abcdefghij"[digit]);
    return ({ method, call }) => send({ method, call, path: `pages/${slugOf(call)}` });
  };
  return expectAimsMet(
    SITUATIONS.find((each) => each.name === name),
    1,
    withSlugs,
  );
});

it("estimates costs when a limiter is told after each task", () => {
  const toldAfter = (fetch) => {
    const limiter = createLimiter({ concurrency: 10 });
    return async function send({ method, path, call }) {
      const response = await limiter.run(() => fetch(`${ORIGIN}/${path}?call=${call}`, { method }));
      limiter.learn(response.status, response.headers);
      return response.ok || send({ method, path, call });
    };
  };
  return expectAimsMet(
    SITUATIONS.find(({ name }) => name === "OpenAI"),
    2,
    toldAfter,
  );
});

it("keeps a sliding window after a call that was a moment early", () =>
  expectAimsMet(
    SITUATIONS.find(({ name }) => name === "Slack"),
    23,
    plugins,
  ));

it("loses calls in every situation when nothing is learned", async () => {
  const fixed = withPlugins(Headgate, () => [rateLimitPlugin({ learn: false })]);
  for (const situation of SITUATIONS) {
    const { lost } = await runJob(situation, 1, fixed);
    expect(lost, situation.name).toBeGreaterThan(0);
  }
});
