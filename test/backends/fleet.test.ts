// Real processes that share what they learn through a real Redis.
import { setTimeout as sleep } from "node:timers/promises";
import { redisBackend } from "headgate/backends";
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { fixedWindow, tokenBucket } from "../bulk/meters.mjs";
import { redisPath, startRedis, type RedisServer } from "../support/redis";
import { connect, libraries } from "./support/clients";
import { serveApi, useFleet, type Answer } from "./support/fleet";
import { createSender, interfaces, type Member } from "./support/fleet-member";

const idsOf = (member: string, count: number) =>
  Array.from({ length: count }, (_, index) => `${member}${index}`);
const succeeded = (count: number) => ({ outcomes: Array(count).fill("ok"), code: 0, errors: "" });
const until = <Value>(check: () => Value | Promise<Value>) =>
  vi.waitUntil(check, { timeout: 15_000, interval: 10 });
const refuseFor = (seconds: number): Answer => ({
  status: 429,
  headers: { "retry-after": seconds },
});

function announcedQuota(size: number, length: number): () => Answer {
  const window = fixedWindow(size, length);
  return () => ({
    status: window.take() ? 429 : 200,
    headers: {
      "x-ratelimit-limit": size,
      "x-ratelimit-remaining": size - window.used,
      "x-ratelimit-reset-after": (window.resetAt - Date.now()) / 1000,
    },
  });
}

describe.skipIf(!redisPath)("a fleet on Redis", () => {
  const start = useFleet();
  let redis: RedisServer;
  beforeAll(async () => void (redis = await startRedis()));
  beforeEach(async () => void (await redis.command("flushall")));
  afterAll(() => redis.close());

  const pacingKeys = (server = redis) => server.command("keys", "headgate:v1:storage:pacing:*");
  const untilStored = () => until(async () => (await pacingKeys()).length);

  /** A member in this process, with connections of its own. */
  async function join(member: Member, port = redis.port) {
    const { client, close } = await connect("ioredis", port);
    onTestFinished(close);
    return createSender(redisBackend(client), member);
  }

  /** Runs four processes, each with another Redis client. Returns how many calls were refused. */
  async function runFour(decide: () => Answer, via: Member["via"], each: number) {
    const { url, arrivals, applied } = await serveApi(decide);
    const ids = ["a", "b", "c", "d"].map((member) => idsOf(member, each));
    const workers = await Promise.all(
      libraries.map((library, at) => start({ port: redis.port, library, url, via, ids: ids[at]! })),
    );
    const results = await Promise.all(workers.map((worker) => worker.run()));
    expect(results).toEqual(Array(4).fill(succeeded(each)));
    expect(applied.toSorted()).toEqual(ids.flat().sort());
    const refused = arrivals.length - applied.length;
    console.log(`${via}: ${refused} of ${applied.length} refused`);
    return refused;
  }

  it.each(interfaces)("keeps four processes to an announced quota, by %s", async (via) => {
    expect(await runFour(announcedQuota(20, 400), via, 25)).toBeLessThanOrEqual(3);
  });

  it.each(interfaces)("finds an unannounced rate together, by %s", async (via) => {
    const bucket = tokenBucket(40, 40);
    const decide = () => (bucket.take() ? refuseFor(1) : {});
    expect(await runFour(decide, via, 35)).toBeLessThanOrEqual(0.15 * 140);
  });

  it.each(["plugin", "guardFetch"] as const)(
    "makes a process that joins during a pause wait for it, by %s",
    async (via) => {
      const { url, arrivals } = await serveApi(() => (arrivals.length > 1 ? {} : refuseFor(2)));
      const job = { port: redis.port, url, via };
      const [first, late] = await Promise.all([
        start({ ...job, ids: ["a0"] }),
        start({ ...job, ids: idsOf("b", 5) }),
      ]);
      void first.run();
      await untilStored();
      // Only Redis knows of the pause now.
      await first.kill();
      expect(await late.run()).toEqual(succeeded(5));
      // Both clocks count whole milliseconds.
      expect(arrivals[1]!.time - arrivals[0]!.time).toBeGreaterThanOrEqual(1998);
    },
  );

  it("makes a limiter wait for a pause from its first response on", async () => {
    const { url, arrivals } = await serveApi(() => (arrivals.length > 1 ? {} : refuseFor(1)));
    const member = { url, via: "limiter" } as const;
    const [first, late] = await Promise.all([join(member), join(member)]);
    const refused = first("a0");
    await untilStored();
    expect([await late("b0"), await late("b1"), await refused]).toEqual(["ok", "ok", "ok"]);
    const second = arrivals.find(({ id }) => id === "b1")!;
    expect(second.time - arrivals[0]!.time).toBeGreaterThanOrEqual(998);
  });

  it("goes on when a process is killed with calls in flight", async () => {
    const quota = announcedQuota(5, 200);
    const never = new Promise(() => {});
    const { url, arrivals, applied } = await serveApi(({ id }) => ({
      ...quota(),
      until: /^a[1-9]/.test(id) ? never : undefined,
    }));
    const limits = { concurrency: 4, lease: 600 };
    const send = await join({ url, limits });
    const doomed = await start({ port: redis.port, url, limits, ids: idsOf("a", 5) });
    expect(await send("b")).toBe("ok");
    void doomed.run();
    await until(() => arrivals.length >= 6);
    await doomed.kill();
    expect(await Promise.all(idsOf("b", 15).map(send))).toEqual(Array(15).fill("ok"));
    expect(applied.filter((id) => id.startsWith("b"))).toHaveLength(16);
  });

  it("does not hold one key for another's pause", async () => {
    const { url, arrivals } = await serveApi(({ key }) => (key === "spent" ? refuseFor(600) : {}));
    const [spent, same, other] = await Promise.all(
      ["spent", "spent", "fresh"].map((key) => join({ url, key })),
    );
    expect(await spent!("a0")).toBe("http");
    await untilStored();
    expect([await same!("b0"), await other!("c0")]).toEqual(["wait-too-long", "ok"]);
    expect(arrivals.map(({ id }) => id)).toEqual(["a0", "c0"]);
  });

  it("sends Redis no credential, path or id, and lets every key expire", async () => {
    const { Redis } = await import("ioredis");
    const client = new Redis({ host: "127.0.0.1", port: redis.port });
    const monitor = await client.monitor();
    onTestFinished(() => [client, monitor].forEach((each) => each.disconnect()));
    let traffic = "";
    monitor.on("monitor", (_, words: string[]) => (traffic += `${words.join(" ")}\n`));
    const quota = announcedQuota(5, 10_000);
    const { url } = await serveApi(() => ({
      headers: { ...quota().headers, "x-ratelimit-bucket": "shop-moonbeam" },
    }));
    for (const via of interfaces) {
      expect(await (await join({ url, via, key: "sesame" }))("order-x7y")).toBe("ok");
    }
    await until(() => traffic.includes("pacing-state") && traffic.includes('"type":"response"'));
    expect(traffic).not.toMatch(/sesame|Bearer|invoices|order-x7y|moonbeam/);
    const keys = await client.keys("*");
    const lifetimes = await Promise.all(keys.map((key) => client.pttl(key)));
    // -1 is for a key that never expires.
    expect(lifetimes.filter((lifetime) => lifetime === -1 || lifetime > 180_000)).toEqual([]);
  });

  it("ignores junk, and records of a later version", async () => {
    const quota = announcedQuota(20, 60_000);
    const { url } = await serveApi(quota);
    const send = await join({ url });
    expect(await send("a0")).toBe("ok");
    await untilStored();
    const [key] = await pacingKeys();
    const report = { outcome: "rate-limited", quotas: [], wait: 600_000 };
    const later = (headgate: string, value: object) =>
      JSON.stringify({ headgate, version: 2, value });
    const state = later("pacing-state", { turn: 1, responses: [{ at: Date.now(), report }] });
    await redis.command("set", key!, state, "PX", 60_000);
    for (const text of ["junk", later("pacing", { type: "response", id: "x:0", report })]) {
      const listeners = await redis.command("publish", key!.replace("storage", "channel"), text);
      expect(listeners).toEqual(["1"]);
    }
    expect([await send("a1"), await (await join({ url }))("b0")]).toEqual(["ok", "ok"]);
    expect(await redis.command("get", key!)).toEqual([state]);
  });

  it("keeps configured limits jointly with a process that shares nothing else", async () => {
    let [running, peak] = [0, 0];
    const { url } = await serveApi(() => {
      peak = Math.max(peak, ++running);
      const headers = { "x-ratelimit-remaining": 40, "x-ratelimit-reset-after": 60 };
      return { headers, until: sleep(10).then(() => running--) };
    });
    const limits = { concurrency: 2, rate: { limit: 30, per: "hour" }, maxWait: 20_000 } as const;
    // Without `learn`, it sends Redis what the first release did.
    const senders = [
      await join({ url, limits }),
      await join({ url, limits: { ...limits, learn: false } }),
    ];
    const outcomes = await Promise.all(senders.flatMap((send) => idsOf("a", 15).map(send)));
    expect(outcomes).toEqual(Array(30).fill("ok"));
    expect(peak).toBeLessThanOrEqual(2);
    const hasty = { ...limits, maxWait: 100 };
    expect(await (await join({ url, limits: hasty }))("b0")).toBe("wait-too-long");
  });

  it("holds calls while Redis is away, up to maxWait, and then shares again", async () => {
    const own = await startRedis();
    onTestFinished(own.close);
    const quota = announcedQuota(20, 60_000);
    const { url, arrivals } = await serveApi(({ id }) =>
      id === "last" ? refuseFor(600) : quota(),
    );
    const patient = await join({ url }, own.port);
    const hasty = await join({ url, limits: { maxWait: 500 } }, own.port);
    expect(await patient("a0")).toBe("ok");
    await own.kill();
    const waiting = patient("a1");
    expect(await hasty("b0")).toBe("wait-too-long");
    expect(arrivals).toHaveLength(1);
    await own.start();
    expect(await waiting).toBe("ok");

    expect(await patient("last")).toBe("http");
    const late = await join({ url }, own.port);
    const [key] = await until(async () => {
      const keys = await pacingKeys(own);
      return keys.length > 0 && keys;
    });
    await until(async () => String(await own.command("get", key!)).includes("rate-limited"));
    expect(await late("c0")).toBe("wait-too-long");
    expect(arrivals.map(({ id }) => id)).toEqual(["a0", "a1", "last"]);
  });
});
