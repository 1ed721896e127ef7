import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { memoryBackend, redisBackend } from "headgate/backends";
import { createLimiter } from "headgate/flow";
import { openRecords } from "headgate/kit";
import { Redis } from "ioredis";
import { createClient, RESP_TYPES } from "redis";
import { beforeEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { redisPath, startRedis, startRedisCluster, type RedisServer } from "../support/redis";
import { connect, libraries, type Library } from "./support/clients";
import { casesFor, granted, rules, runCase } from "./support/contract";

const HOUR = 3_600_000;
const eventually = (check: () => unknown) => vi.waitFor(check, { timeout: 15_000, interval: 25 });

describe.skipIf(!redisPath)("redisBackend", () => {
  let server: RedisServer;
  beforeEach(async () => {
    server = await startRedis();
    // Registered first, so that it runs after the test's clients have closed.
    onTestFinished(server.close);
  });

  async function open(library: Library = "redis", prefix?: string) {
    const { client, close } = await connect(library, server.port);
    onTestFinished(close);
    return redisBackend(client, { prefix });
  }

  async function scriptsRun() {
    const lines = await server.command("info", "commandstats");
    return lines.reduce(
      (sum, line) => sum + Number(/^cmdstat_eval\w*:calls=(\d+)/.exec(line)?.[1] ?? 0),
      0,
    );
  }

  it("gives every key its documented name and an expiry", async () => {
    const backend = await open();
    const rates = [
      { limit: 5, per: HOUR },
      { limit: 5, per: HOUR, burst: 2 },
    ];
    const grant = await granted(
      backend.limits.open("a{b}").take(rules({ rates, interval: HOUR }), 1),
    );
    await backend.storage.set("key", "text", HOUR);
    await backend.locks.run("job", async () => {
      const keys = (await server.command("keys", "*")).sort();
      expect(keys).toEqual([
        "headgate:v1:storage:key",
        ...["bucket:3600000", "slots", "state", "window:3600000"].map(
          (part) => `headgate:v1:{limits:a%7Bb%7D}:${part}`,
        ),
        "headgate:v1:{locks:job}:slots",
      ]);
      for (const key of keys) expect(Number(await server.command("pttl", key))).toBeGreaterThan(0);
    });
    grant.release();
  });

  it("gives a durable key no expiry, so that eviction spares it", async () => {
    const { storage } = await open();
    await server.command("config", "set", "maxmemory", "4mb", "maxmemory-policy", "volatile-lru");
    await storage.set("headgate-outbox:a", "kept", HOUR);
    for (let index = 0; index < 200; index++)
      await storage.set(`filler${index}`, "x".repeat(50_000), HOUR);
    expect(await server.command("info", "stats")).not.toContain("evicted_keys:0");
    expect(await server.command("pttl", "headgate:v1:durable:headgate-outbox:a")).toEqual(["-1"]);
    expect(await storage.get("headgate-outbox:a")).toBe("kept");
  });

  it("runs two scripts for an uncontended lock, and subscribes to nothing", async () => {
    const { locks, storage } = await open();
    for (let round = 0; round < 20; round++) await locks.run("job", async () => {});
    // The last release is not awaited, but a later command follows it.
    await storage.get("key");
    expect(await scriptsRun()).toBe(40);
    expect(await server.command("pubsub", "channels")).toEqual([]);
  });

  it("opens the version 1 fixture", async () => {
    const commands = JSON.parse(
      readFileSync(new URL("fixtures/redis-v1.json", import.meta.url), "utf8"),
    );
    for (const command of commands) await server.command(...command);
    const { storage, limits } = await open();
    const admits = async (given: Parameters<typeof rules>[0], weight = 1) =>
      !(await limits.open("api").peek(rules(given), weight));
    expect(await storage.get("greeting")).toBe("hello");
    expect([
      await admits({ concurrency: 2 }),
      await admits({ concurrency: 1 }),
      await admits({ interval: 5 }),
    ]).toEqual([true, false, false]);
    for (const burst of [undefined, 5]) {
      const rates = [{ limit: 5, per: HOUR, burst }];
      expect([await admits({ rates }, 2), await admits({ rates }, 3)]).toEqual([true, false]);
    }
  });

  it("opens the version 1 fixture of a durable key", async () => {
    const { key, text, redis } = JSON.parse(
      readFileSync(new URL("fixtures/durable-v1.json", import.meta.url), "utf8"),
    );
    await server.command("mset", ...Object.entries<string>(redis).flat());
    expect(await (await open()).storage.get(key)).toBe(text);
  });

  it("keeps prefixes apart, and refuses one that would break hash tags", async () => {
    const [a, b] = [await open("redis", "a*:"), await open("ioredis", "ab:")];
    await b.storage.set("key", "text", HOUR);
    await a.storage.clear("");
    expect([await a.storage.get("key"), await b.storage.get("key")]).toEqual([undefined, "text"]);
    await expect(open("redis", "{}")).rejects.toThrow(/prefix/);
  });

  it("works through clients that map replies, or have yet to connect", async () => {
    const mapped = await createClient({ url: server.url })
      .withTypeMapping({ [RESP_TYPES.BLOB_STRING]: Buffer })
      .connect();
    const lazy = new Redis(server.url, { lazyConnect: true, stringNumbers: true });
    onTestFinished(() => (mapped.destroy(), lazy.disconnect()));
    for (const [port, title] of casesFor())
      await runCase(port, title, redisBackend(lazy), redisBackend(mapped));
  });

  it("decides as memoryBackend does, for any rates, weights and refunds", async () => {
    const backends = [memoryBackend(), await open()];
    const amount = fc.constantFrom(0.5, 1, 2, 3, 7);
    const rate = fc.record({
      limit: amount,
      per: fc.constantFrom(24 * HOUR, 48 * HOUR),
      burst: fc.option(amount, { nil: undefined }),
    });
    const step = fc.record({
      weight: fc.constantFrom(0, 0.25, 1, 2, 8),
      refunds: fc.boolean(),
      releases: fc.boolean(),
    });
    let runs = 0;
    const agree = fc.asyncProperty(
      fc.array(rate, { maxLength: 3 }),
      fc.constantFrom(2, Infinity),
      fc.array(step, { maxLength: 12 }),
      async (rates, concurrency, steps) => {
        const name = `run${runs++}`;
        const gates = backends.map(({ limits }) => limits.open(name));
        const held = [];
        for (const { weight, refunds, releases } of steps) {
          const minutes = [];
          for (const gate of gates) {
            const answer = await gate.take(rules({ rates, concurrency }), weight);
            // A refund leaves a moment's worth in a bucket, so a short wait is no disagreement.
            const grant =
              typeof answer !== "number"
                ? answer
                : answer < 30_000
                  ? await granted(gate.take(rules({ rates }), weight, true))
                  : undefined;
            minutes.push(grant ? 0 : (answer as number) / 60_000);
            if (refunds) grant?.refund();
            if (releases) grant?.release();
            else held.push(grant);
          }
          expect(minutes[1]).toBeCloseTo(minutes[0]!, 0);
        }
        held.forEach((grant) => grant?.release());
      },
    );
    await fc.assert(agree, { seed: 5, numRuns: 150 });
  });

  it("decides on Redis's clock", async () => {
    const gate = (await open()).limits.open("api");
    const hourly = rules({ rates: [{ limit: 1, per: HOUR }] });
    (await granted(gate.take(hourly, 1))).release();
    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 2 * HOUR });
    onTestFinished(() => void vi.useRealTimers());
    expect(await gate.take(hourly, 1)).toBeGreaterThan(HOUR / 2);
  });

  it("asks nothing while it waits, and is woken by the release", async () => {
    const [a, b] = [await open(), await open("ioredis")];
    const grant = await granted(
      a.limits.open("api").take(rules({ concurrency: 1, lease: HOUR }), 1),
    );
    const limiter = createLimiter({ backend: b, name: "api", concurrency: 1, lease: HOUR });
    const runs = Promise.all(Array.from({ length: 50 }, () => limiter.run(() => "ran")));
    await sleep(1000);
    expect(await scriptsRun()).toBeLessThanOrEqual(4);
    grant.release();
    expect(await runs).toHaveLength(50);
  });

  it("does not let a busy process starve another of its one slot", async () => {
    const [busy, other] = [await open(), await open()].map((backend) =>
      createLimiter({ backend, name: "api", concurrency: 1 }),
    );
    let done = false;
    const runs = Array.from({ length: 300 }, () => busy!.run(() => (done ? undefined : sleep(10))));
    await runs[0];
    await other!.run(() => (done = true));
    expect(busy!.state.queued).toBeGreaterThan(200);
    await Promise.all(runs);
  });

  it.each(libraries)(
    "settles every call and resumes after a restart under load, with %s",
    async (library) => {
      const backend = await open(library);
      const limiter = createLimiter({
        backend,
        name: "api",
        concurrency: 4,
        rate: { limit: 20, per: 50 },
      });
      const records = openRecords(backend.storage, { kind: "example", version: 1 });
      const [heard, onGap] = [vi.fn(), vi.fn()];
      onTestFinished(backend.channel.subscribe("news", heard, onGap));
      await backend.channel.publish("news", "before");
      let [running, most, finished] = [0, 0, 0];
      const runs = Array.from({ length: 200 }, (_, index) =>
        limiter.run(async () => {
          most = Math.max(most, ++running);
          await records.write(`task${index}`, index, HOUR);
          await sleep(5);
          running--;
          finished++;
        }),
      );
      await runs[40];
      expect(onGap).not.toHaveBeenCalled();
      await server.kill();

      const impatient = createLimiter({ backend, name: "api", concurrency: 4, maxWait: 200 });
      await expect(impatient.run(() => {})).rejects.toMatchObject({ reason: "wait-too-long" });
      expect(await records.read("task0")).toEqual({ ok: false, reason: "failed" });
      await expect(backend.locks.run("job", async () => {})).rejects.toThrow(/Redis/);
      await expect(backend.storage.set("late", "text", HOUR)).rejects.toThrow(/unreachable/);
      expect(finished).toBeLessThan(200);

      await server.start();
      await Promise.all(runs);
      expect(most).toBeLessThanOrEqual(8);
      expect(await backend.storage.get("late")).toBeUndefined();
      await eventually(() => expect(onGap).toHaveBeenCalled());
      await backend.channel.publish("news", "after");
      await eventually(() => expect(heard).toHaveBeenLastCalledWith("after"));
    },
  );

  it("gives back what a frozen Redis grants too late", async () => {
    const gates = [await open("redis"), await open("ioredis")].map(({ limits }, index) =>
      limits.open(`api${index}`),
    );
    const single = rules({ concurrency: 1, rates: [{ limit: 1, per: HOUR }], lease: HOUR });
    server.freeze();
    await Promise.all(
      gates.map((gate) => expect(gate.take(single, 1)).rejects.toThrow(/did not answer/)),
    );
    await expect(gates[1]!.peek(single, 1)).rejects.toThrow(/unreachable/);
    server.thaw();
    for (const gate of gates)
      await eventually(async () => expect(await gate.peek(single, 1)).toBe(0));
  });

  it("claims a running task's slot again after Redis lost its data", async () => {
    const gate = (await open()).limits.open("api");
    const single = rules({ concurrency: 1, lease: 600 });
    const grant = await granted(gate.take(single, 1));
    await server.command("flushall");
    await server.command("script", "flush");
    await eventually(async () => expect(await gate.peek(single, 1)).toBe(Infinity));
    grant.release();
  });

  it("hangs up its own connection when nothing listens, or the client is closed", async () => {
    const idle = await open();
    const { client, close } = await connect("ioredis", server.port);
    const stop = idle.channel.subscribe("news", () => {});
    redisBackend(client).channel.subscribe("news", () => {});
    const connections = async () => (await server.command("client", "list")).length - 1;
    await eventually(async () => expect(await connections()).toBe(4));
    stop();
    close();
    await eventually(async () => expect(await connections()).toBe(1));
  });

  it("resumes work and listening after every node of a cluster is restarted", async () => {
    const cluster = await startRedisCluster();
    onTestFinished(cluster.close);
    const users = [];
    for (const name of libraries) {
      const { client, close } = await connect(name, cluster.port, { cluster: true });
      onTestFinished(close);
      const [backend, heard, onGap] = [redisBackend(client), vi.fn(), vi.fn()];
      onTestFinished(backend.channel.subscribe(name, heard, onGap));
      await backend.channel.publish(name, "before");
      users.push({ name, backend, heard, onGap });
    }
    const runs = users.flatMap(({ name, backend }) => {
      const limiter = createLimiter({ backend, name, concurrency: 2 });
      return Array.from({ length: 40 }, () => limiter.run(() => sleep(10)));
    });
    await runs[2];
    await Promise.all(cluster.nodes.map((node) => node.kill()));
    await Promise.all(cluster.nodes.map((node) => node.start()));
    await Promise.all(runs);
    for (const { name, backend, heard, onGap } of users) {
      await eventually(() => expect(onGap).toHaveBeenCalled());
      await eventually(() => backend.channel.publish(name, "after"));
      await eventually(() => expect(heard).toHaveBeenLastCalledWith("after"));
    }
  });
});
