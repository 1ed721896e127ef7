import { dehydrate, Headgate, hydrate, observeSSE, type Result } from "headgate";
import { createAdaptiveThrottle, createLimiter, memoize, memoryBackend } from "headgate/flow";
import {
  cachePlugin,
  invalidationPlugin,
  optimisticPlugin,
  persistPlugin,
  rateLimitPlugin,
  retryPlugin,
} from "headgate/plugins";
import { createScheduler } from "headgate/schedule";
import { createFakeServer } from "headgate/testing";
import { setImmediate as turn } from "node:timers/promises";
import { serve } from "../support/loopback";
import { get, mount } from "../support/observe";
import { serveFaults } from "./server";

const outcomeOf = ({ error }: Result) => (error ? `${error.kind}: ${error.message}` : "ok");
const range = (length: number) => Array.from({ length }, (_, index) => index);
const nestedText = (depth: number, leaf = 0) => '{"a":'.repeat(depth) + leaf + "}".repeat(depth);
const nested = (depth: number) => JSON.parse(nestedText(depth));
const answering = (answer: () => Response = () => Response.json(1), options = {}) =>
  new Headgate("/api", { fetch: async () => answer(), ...options });

function leafOf(data: unknown) {
  while (typeof data === "object") data = (data as { a: unknown }).a;
  return data;
}

async function until(condition: () => unknown) {
  while (!condition()) await turn();
}

/** Each goes past one limit, and says what happened. */
const trials = {
  async responseSize() {
    const server = await serveFaults();
    const { api } = new Headgate(server.url, { timeout: Infinity });
    const outcomes = [
      outcomeOf(await api("body-without-end").GET()),
      outcomeOf(await api("gzip-past-the-limit").GET({ query: { mebibytes: 1024 } })),
      outcomeOf(await api("error-without-end").GET()),
    ];
    await server.close();
    return outcomes;
  },

  async eventSize() {
    const piece = Buffer.alloc(2 ** 16, "a");
    const server = await serve((_request, response) => {
      const fill = () => {
        while (response.write(piece));
      };
      response.writeHead(200, { "content-type": "text/event-stream" }).write("data: ");
      response.on("drain", fill);
      fill();
    });
    const stream = observeSSE(new Headgate(server.url), get("live"));
    const error = await new Promise<Error>((resolve) =>
      stream.subscribe(() => stream.getSnapshot().error && resolve(stream.getSnapshot().error!)),
    );
    await server.close();
    return error.message;
  },

  async eventNames() {
    const events = range(150).map((index) => `event: e${index}\ndata: 1\n\n`);
    const body = new ReadableStream({
      start: (controller) => controller.enqueue(Buffer.from(events.join(""))),
    });
    const headers = { "content-type": "text/event-stream" };
    const client = answering(() => new Response(body, { headers }));
    const counts = [];
    for (const stream of [observeSSE(client, get("live")), observeSSE(client, get("live"))]) {
      const count = () => Object.keys(stream.getSnapshot().data).length;
      stream.subscribe(() => {});
      await until(count);
      counts.push(count());
    }
    return counts;
  },

  async inputDepth() {
    const endpoint = answering().api("orders");
    const results = [
      await endpoint.GET({ query: nested(500) }),
      await endpoint.GET({ query: nested(501) }),
      await endpoint.POST({ body: nested(10_000) }),
      await endpoint.POST({ body: nested(490), as: "read" }),
      await endpoint.POST({ body: nested(501), as: "read" }),
    ];
    return results.map(outcomeOf);
  },

  async responseDepth() {
    let version = 0;
    const headers = { "content-type": "application/json" };
    const answer = () => new Response(nestedText(10_000, ++version), { headers });
    const client = answering(answer, { scope: "ada" })
      .use([invalidationPlugin(), optimisticPlugin(), persistPlugin({ backend: memoryBackend() })])
      .fork();
    const faults = new Set<string>();
    client.on((event) => event.type === "storage-fault" && faults.add(`${event.cause}`));
    const read = leafOf((await client.api("tree").GET()).data);
    const reader = mount(client, "tree", { select: (data: unknown) => ({ a: data }) });
    await until(() => !reader.state.fetching);
    const selected = leafOf(reader.state.data);
    const refetched = leafOf((await reader.trigger()).data);
    const write = client.api("tree").PUT({
      optimistic: (cache) => cache.update(get("tree"), () => JSON.parse(nestedText(10_000, -1))),
    });
    const edited = leafOf(client.peek(get("tree")));
    await write;
    await until(() => leafOf(reader.state.data) === version && version === 5);
    await client.flush();
    client.setData(get("shallow"), 1);
    const browser = answering(undefined, { scope: "ada" });
    hydrate(browser, dehydrate(client));
    const hydrated = ["tree", "shallow"].map((route) => !!browser.peek(get(route)));
    return { read, selected, refetched, edited, faults: [...faults], hydrated };
  },

  /** The deepest data that reaches the browser. */
  dehydratedDepth() {
    const [server, browser] = [answering().fork(), answering()];
    const depths = range(30).map((index) => 485 + index);
    for (const depth of depths) server.setData(get(`${depth}`), nested(depth));
    hydrate(browser, dehydrate(server));
    return depths.findLast((depth) => browser.peek(get(`${depth}`)));
  },

  tagDepth() {
    const client = answering().use([cachePlugin()]);
    client.setData(get("files/:name", { params: { name: "a/".repeat(100_000) } }), 1);
    return [...client.host.store.entries()].map(({ tags }) => tags[0].split("/").length);
  },

  entries() {
    const client = answering();
    mount(client, "0");
    for (const index of range(12_000)) client.setData(get(`${index}`), true);
    const kept = [0, 1999, 2000].map((index) => !!client.peek(get(`${index}`)));
    return [[...client.host.store.entries()].length, ...kept];
  },

  async invalidations() {
    const { api, invalidate } = answering().use([
      cachePlugin({ staleTime: 1e9 }),
      invalidationPlugin(),
    ]);
    const sourceFor = async (tags: string) =>
      ((await api("orders").GET({ tags })) as { source: string }).source;
    await sourceFor("first");
    for (const index of range(1000)) await invalidate(`other/${index}`);
    const within = await sourceFor("second");
    for (const index of range(2)) await invalidate(`more/${index}`);
    return [within, await sourceFor("third")];
  },

  async queue() {
    // A queue of the default length takes more than this heap.
    const limiter = createLimiter({ paused: true, maxQueue: 500_000 });
    const task = () => {};
    for (let count = 0; count < 500_000; count++) void limiter.run(task);
    return [await limiter.run(task).catch((error) => error.reason), limiter.state.queued];
  },

  async requestQueue() {
    const rate = { limit: 1, per: "hour" } as const;
    const reasons = [];
    for (const limit of [{ maxQueue: 1 }, { maxWait: 1000 }]) {
      const client = answering().use([rateLimitPlugin({ rate, ...limit })]);
      await client.api("first").GET();
      void client.api("second").GET();
      reasons.push(((await client.api("third").GET()).error as { reason: string }).reason);
      await client.dispose();
    }
    return reasons;
  },

  async serverWaits() {
    const outcomes = [];
    for (const seconds of [62, 367 * 86_400]) {
      const headers = { "retry-after": `${seconds}` };
      const client = answering(() => new Response(null, { status: 429, headers }));
      const { api } = client.use([retryPlugin(), rateLimitPlugin()]);
      outcomes.push((await api("a").GET()).error?.kind, (await api("a").GET()).error?.kind);
    }
    return outcomes;
  },

  async quotas() {
    const heeds = (place: number) => {
      const limiter = createLimiter();
      const items = range(place).map((index) => `"q";r=${index + 1 === place ? 0 : 9};t=3600`);
      limiter.learn(200, { ratelimit: items.join() });
      return limiter.run(() => false).catch(() => true);
    };
    return [await heeds(8), await heeds(9)];
  },

  healthGroups() {
    const throttle = createAdaptiveThrottle({ window: 1e9, random: () => 1 });
    const fail = (key: string) => range(20).forEach(() => throttle.attempt(key).done(false));
    fail("early");
    for (const index of range(100_000)) throttle.attempt(`${index}`).done(true);
    fail("late");
    return ["early", "late"].map((key) => throttle.attempt(key).probability > 0);
  },

  async memoized() {
    const double = memoize(async (value: number) => value * 2);
    for (const index of range(10_001)) await double(index);
    return [0, 1].map((index) => double.peek(index) !== undefined);
  },

  async memoryRecords() {
    const { storage } = memoryBackend();
    const keys = range(150_000).map(String);
    for (const key of keys) void storage!.set(key, "kept", 1e9);
    const kept = keys.filter((key) => storage!.get(key));
    return [kept.length >= 90_000 && kept.length <= 100_000, kept[0] === "0", kept.at(-1)];
  },

  async jobQueue() {
    const scheduler = createScheduler({ maxQueue: 1 });
    const skip = new Promise((resolve) => scheduler.on("skip", ({ reason }) => resolve(reason)));
    for (const id of ["a", "b", "c"]) {
      scheduler.add({ id, every: 1e6, runOnStart: true, run: () => skip });
    }
    scheduler.start();
    await skip;
    await scheduler.stop();
    return skip;
  },

  async fakeRequests() {
    const fetch = createFakeServer("/api", { ":id": { GET: () => undefined } });
    for (const index of range(10_001)) await fetch(`/api/${index}`);
    return [fetch.requests.length, fetch.requests[0].path];
  },
};

/** Runs the trial called `name`. */
export const run = (name: keyof typeof trials) => trials[name]();
