// What clients that share a backend do when they come and go, and when the backend misbehaves.
import { createLimiter, memoryBackend, type Backend } from "headgate/flow";
import { describe, expect, it } from "vitest";
import { connectTo } from "./fleet.mjs";
import { createApi, quota, simulate } from "./fleet-support";
import { tokenBucket } from "./meters.mjs";
import { seeded, sleep } from "./virtual-time.mjs";

const countOk = (results: { ok: boolean }[]) => results.filter(({ ok }) => ok).length;
const never = () => new Promise<never>(() => {});
function fail(): never {
  throw new Error("down");
}

/** Each call gives one more process's connection to the same backend. */
function createConnections(): () => Required<Backend> {
  const [backend, random] = [memoryBackend(), seeded(1)];
  return () => connectTo(backend, random);
}

describe("a client that joins", () => {
  it("takes calls that were refused together for one pause", () =>
    simulate(async () => {
      const connect = createConnections();
      const api = createApi((_, index) =>
        index >= 1 && index <= 9 ? { status: 429, takes: 500 } : undefined,
      );
      const first = api.addClient(connect()).postMany("a", 10);
      await sleep(300);
      // Its rate keeps most of its calls waiting while the refusals come.
      const late = api.addClient(connect(), { rate: { limit: 10, per: 600 } }).postMany("b", 20);
      expect([countOk(await first), countOk(await late)]).toEqual([10, 20]);
    }));

  it("waits for a pause that the server did not name", () =>
    simulate(async () => {
      const connect = createConnections();
      const isRefusing = (index: number) => index > 0 && performance.now() < 9000;
      const api = createApi((_, index) => (isRefusing(index) ? { status: 429 } : undefined));
      const first = api.addClient(connect()).postMany("a", 2);
      // The third pause lasts from about 3 s to 10 s.
      await sleep(6000);
      await Promise.all([first, api.addClient(connect()).post("b")]);
      expect(api.timeOf("b")).toBeGreaterThan(10_000);
    }));

  it("counts the calls that are in flight against a quota", () =>
    simulate(async () => {
      const connect = createConnections();
      const api = createApi((_, index) => (index ? { takes: 5000 } : { headers: quota(3, 30) }));
      const first = api.addClient(connect()).postMany("a", 4);
      await sleep(1000);
      await Promise.all([first, api.addClient(connect()).post("b")]);
      expect(api.timeOf("b")).toBeGreaterThan(30_000);
    }));

  it("reports a bucket by the server's name for it", () =>
    simulate(async () => {
      const headers = { ...quota(9, 30), "x-ratelimit-resource": "search" };
      const { client, post } = createApi(() => ({ headers })).addClient(createConnections()());
      const buckets: unknown[] = [];
      client.on((event) => {
        if (event.type === "limit" && event.step === "finished") buckets.push(event.bucket);
      });
      await post("a");
      expect(buckets).toEqual(["search"]);
    }));
});

describe("another client's call", () => {
  /** When a call starts that needs the last of a quota, for which a call of 40 s was counted. */
  async function startBeside(isKilled: boolean) {
    const connect = createConnections();
    // With a reset this far off, only the end of the long call can free the quota.
    const api = createApi((path) =>
      path === "long" ? { takes: 40_000 } : { headers: quota(1, 55) },
    );
    const connection = connect();
    let isAlive = true;
    const publish = (topic: string, text: string) =>
      isAlive ? connection.channel.publish(topic, text) : undefined;
    const other = api.addClient({ ...connection, channel: { ...connection.channel, publish } });
    const client = api.addClient(connect());
    await client.post("a");
    void other.post("long", { timeout: 50_000 });
    await sleep(200);
    isAlive = !isKilled;
    await client.post("b");
    return api.timeOf("b")!;
  }

  it("counts for as long as it runs", () =>
    simulate(async () => expect(await startBeside(false)).toBeGreaterThan(40_000)));

  it("stops counting a lease after its process has died", () =>
    simulate(async () => {
      const time = await startBeside(true);
      expect(time).toBeGreaterThan(10_000);
      expect(time).toBeLessThan(14_000);
    }));
});

describe("turns", () => {
  it("reach a quiet client that is further from the backend than a busy one", () =>
    simulate(async () => {
      const backend = memoryBackend();
      const bucket = tokenBucket(5, 10);
      const api = createApi(() => (bucket.take() ? { status: 429 } : undefined));
      const busy = api.addClient(connectTo(backend, () => 0)).postMany("a", 600);
      await sleep(10_000);
      await Promise.all([busy, api.addClient(connectTo(backend, () => 0.99)).postMany("b", 3)]);
      expect(api.sent.findLast(({ path }) => path === "b")!.time).toBeLessThan(15_000);
    }));

  it("do not slow a fleet that is far from any limit", () =>
    simulate(async () => {
      const connect = createConnections();
      let claims = 0;
      const api = createApi((_, index) => ({ headers: quota(5000 - index, 60, 5000) }));
      const clients = [1, 2, 3, 4].map(() => {
        const { channel, ...ports } = connect();
        const publish = (topic: string, text: string) => {
          if (text.includes('"type":"start"') && text.includes('"turn"')) claims++;
          return channel.publish(topic, text);
        };
        return api.addClient({ ...ports, channel: { ...channel, publish } });
      });
      const results = await Promise.all(clients.map(({ postMany }) => postMany("a", 50)));
      expect(countOk(results.flat())).toBe(200);
      // Each asks to send the first call.
      expect(claims).toBeLessThanOrEqual(4);
    }));

  it("go to a call of higher priority that overtakes the winner", () =>
    simulate(async () => {
      const backend = createConnections()();
      const api = createApi((_, index) => ({ headers: quota(1 - index, 50) }));
      const { post } = api.addClient(backend);
      await post("a");
      await Promise.all([post("low"), post("high", { priority: 1 })]);
      expect(api.sent.map(({ path }) => path)).toEqual(["a", "high", "low"]);
      expect(api.timeOf("high")).toBeLessThan(100);
    }));
});

it("ends every client's calls when the server refuses everything", () =>
  simulate(async () => {
    const connect = createConnections();
    const api = createApi(() => ({ status: 429 }));
    const clients = [1, 2, 3, 4].map(() => api.addClient(connect()));
    const results = await Promise.all(clients.map(({ postMany }) => postMany("a", 50)));
    expect(countOk(results.flat())).toBe(0);
    expect(api.sent.length).toBeLessThanOrEqual(6);
    expect(performance.now()).toBeLessThan(15_000);
  }));

it("stops listening a while after the last call", () =>
  simulate(async () => {
    const { channel, ...ports } = memoryBackend();
    let listeners = 0;
    function subscribe(topic: string, listener: (text: string) => void) {
      const stop = channel.subscribe(topic, listener);
      listeners++;
      return () => (listeners--, stop());
    }
    const { post } = createApi(() => ({})).addClient({
      ...ports,
      channel: { ...channel, subscribe },
    });
    await post("a");
    await post("b");
    expect(listeners).toBe(1);
    await sleep(14_000);
    expect(listeners).toBe(0);
  }));

describe("a backend written for the first release", () => {
  const storageThat = (act: () => never | Promise<never>) => ({
    storage: { get: act, set: act, delete: act, clear: act },
  });
  const backends: [string, (ports: Required<Backend>) => Partial<Backend>][] = [
    ["only limits", () => ({})],
    ["limits and storage", ({ storage }) => ({ storage })],
    ["limits and a channel", ({ channel }) => ({ channel })],
    ["storage that throws", ({ channel }) => ({ channel, ...storageThat(fail) })],
    ["storage that hangs", ({ channel }) => ({ channel, ...storageThat(never) })],
    ["a channel that throws", () => ({ channel: { publish: fail, subscribe: fail } })],
    [
      "a channel that rejects",
      ({ channel }) => ({ channel: { ...channel, publish: async () => fail() } }),
    ],
    ["a channel that hangs", ({ channel }) => ({ channel: { ...channel, publish: never } })],
  ];

  it.each(backends)("fails no call, and keeps its limits, with %s", (_, pick) =>
    simulate(async () => {
      const ports = memoryBackend();
      const backend = { name: "custom", limits: ports.limits, ...pick(ports) };
      const api = createApi((_, index) => ({ headers: quota(20 - index, 60) }));
      const options = { concurrency: 1, maxWait: 500 };
      const clients = [1, 2].map(() => api.addClient(backend, options));
      const results = await Promise.all(clients.map(({ postMany }) => postMany("a", 3)));
      expect(countOk(results.flat())).toBe(6);
      const gaps = api.sent.slice(1).map(({ time }, index) => time - api.sent[index]!.time);
      expect(Math.min(...gaps)).toBe(20);

      const limiter = createLimiter({ backend, name: "tasks", ...options });
      const task = () => limiter.learn(200, quota(20, 60));
      expect(await limiter.runAll([task, task, task])).toHaveLength(3);
    }),
  );

  it("is sent nothing new by a limiter that never learns", async () => {
    const { limits } = memoryBackend();
    const used: string[] = [];
    const spy = new Proxy(
      {},
      { get: (_, method) => () => void used.push(String(method)) },
    ) as never;
    const backend = { name: "custom", limits, storage: spy, channel: spy };
    expect(await createLimiter({ backend, name: "tasks" }).run(() => 7)).toBe(7);
    expect(used).toEqual([]);
  });
});
