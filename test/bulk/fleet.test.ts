// Four clients on one key, which share what they learn through a backend with some delay.
import { Headgate } from "headgate";
import { guardFetch, memoryBackend, type Backend } from "headgate/flow";
import { adaptivePlugin, rateLimitPlugin, retryPlugin } from "headgate/plugins";
import { describe, expect, it } from "vitest";
import { asFleet } from "./fleet.mjs";
import { runJob, withFetch, withPlugins } from "./job.mjs";
import { SITUATIONS } from "./vendors.mjs";
import { sleep } from "./virtual-time.mjs";

const plugged = (backend: Backend) =>
  withPlugins(Headgate, ({ learn }) => [
    rateLimitPlugin({ backend, name: "api", learn }),
    retryPlugin(),
    adaptivePlugin(),
  ]);
const guarded = (backend: Backend) =>
  withFetch((fetch, { learn }) =>
    guardFetch({ fetch, retry: true, limiter: { backend, name: "api", learn } }),
  );
/** It shares the slots, but nothing that it learns. */
const unshared = (backend: Backend) => plugged({ ...backend, channel: undefined });
const startingAfter = (delay: number) => (backend: Backend) => (fetch, job) => {
  const [send, started] = [plugged(backend)(fetch, job), sleep(delay)];
  return (request) => started.then(() => send(request));
};

const named = (name: string) => SITUATIONS.find((situation) => situation.name === name)!;
const run = (situation, members: unknown[], seed = 1) =>
  runJob(situation, seed, asFleet(memoryBackend(), seed, members));

async function expectAims(situation, members: unknown[], seed = 1) {
  const { lost, repeated, refused, time } = await run(situation, members, seed);
  expect({ lost, repeated }).toEqual({ lost: 0, repeated: 0 });
  expect(refused).toBeLessThanOrEqual(situation.aims.refused);
  expect(time).toBeLessThanOrEqual(situation.aims.time);
}

describe("four clients", () => {
  it.each(SITUATIONS)("meet the aims of one: $name", (situation) =>
    expectAims(situation, Array(4).fill(plugged)),
  );

  it.each(["OpenAI", "Slack"])("do so through guardFetch: %s", (name) =>
    expectAims(named(name), Array(4).fill(guarded)),
  );

  it.each(["Shopify GraphQL, with learn", "nginx, 429", "3 or 4 at once"])(
    "do so when they start one after another: %s",
    (name) => expectAims(named(name), [0, 2300, 4600, 6900].map(startingAfter)),
  );

  it("do so when one of them pauses for longer than the others", () =>
    expectAims(named("Halves, then doubles"), Array(4).fill(plugged), 25));

  it.each(["Shopify REST", "Slack"])("are refused too often without sharing: %s", async (name) => {
    const { refused } = await run(named(name), Array(4).fill(unshared));
    expect(refused).toBeGreaterThan(named(name).aims.refused);
  });
});
