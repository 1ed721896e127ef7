import { readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileBackend } from "headgate/node";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { serve } from "../support/loopback";
import { redisPath, startRedis, startRedisCluster, type RedisServer } from "../support/redis";
import { libraries } from "./support/clients";
import { rules } from "./support/contract";
import { scratchFolder } from "./support/engines";
import { useWorkers } from "./support/processes";
import type { Job } from "./support/worker";

const start = useWorkers();

async function startFour(job: Job) {
  const workers = [1, 2, 3, 4].map(() => start(job));
  for (const worker of workers) expect(await worker.next()).toBe("ready");
  for (const worker of workers) worker.go();
  return workers;
}

async function expectSharedRate(engine: Job["engine"], name: string) {
  const workers = await startFour({ role: "rate", engine, name, count: 100 });
  const tasks: [askedAt: number, startedAt: number][] = (
    await Promise.all(workers.map((worker) => worker.next()))
  ).flat();
  expect(await Promise.all(workers.map((worker) => worker.exited))).toEqual([0, 0, 0, 0]);
  // A task is admitted between being asked for and starting, so that is all the jitter allowed.
  // A millisecond is left for clocks that count whole ones.
  const fullest = Math.max(
    ...tasks.map(
      ([from]) => tasks.filter(([asked, started]) => asked >= from && started < from + 999).length,
    ),
  );
  const starts = tasks.map(([, started]) => started).sort((a, b) => a - b);
  const spans = starts.slice(100).map((started, index) => started - starts[index]!);
  const share = (1000 * spans.length) / spans.reduce((sum, span) => sum + span);
  console.log(
    `${name}: at most ${fullest} starts a second; ${(share * 100).toFixed(1)}% of the rate used; 101 starts span ${Math.min(...spans).toFixed(0)} ms or more`,
  );
  expect(fullest).toBeLessThanOrEqual(100);
  expect(share).toBeGreaterThanOrEqual(0.9);
}

/** Lets a holder live for `life` milliseconds beside a waiter, and kills it. */
async function expectSlotToReturn(job: Omit<Job, "role">, life: number) {
  const holder = start({ ...job, role: "hold" });
  expect(await holder.next()).toBe("holding");
  const waiter = start({ ...job, role: "hold" });
  const taken = waiter.next();
  expect(await Promise.race([taken, sleep(life, "waiting")])).toBe("waiting");
  await holder.kill();
  expect(await Promise.race([taken, sleep(20_000, "never", { ref: false })])).toBe("holding");
  waiter.go();
  expect(await waiter.exited).toBe(0);
}

describe.skipIf(!redisPath)("processes on Redis", () => {
  let server: RedisServer;
  beforeAll(async () => void (server = await startRedis()));
  afterAll(() => server.close());

  it.each(libraries)("four share 100 a second through %s", (library) =>
    expectSharedRate({ library, port: server.port }, library),
  );

  it("return a killed holder's slot within 20 s, and never a living one's", async () => {
    const { port } = server;
    await Promise.all([
      expectSlotToReturn({ engine: { library: "redis", port }, name: "default lease" }, 0),
      expectSlotToReturn(
        { engine: { library: "ioredis", port }, name: "short lease", lease: 2000 },
        5000,
      ),
    ]);
  });

  it("end by themselves once their client is closed", async () => {
    const cluster = await startRedisCluster();
    onTestFinished(cluster.close);
    for (const engine of [{ port: server.port }, { port: cluster.port, cluster: true }]) {
      const workers = libraries.map((library) =>
        start({ role: "linger", name: library, engine: { ...engine, library } }),
      );
      for (const worker of workers)
        expect([await worker.next(), await worker.exited]).toEqual(["heard", 0]);
    }
  });
});

describe("processes on one directory", () => {
  it("four share 100 a second", () => expectSharedRate({ folder: scratchFolder() }, "files"));

  it("return a killed holder's slot, and never a living one's", () =>
    expectSlotToReturn({ engine: { folder: scratchFolder() }, lease: 2000 }, 3000));

  it("take turns under a lock", async () => {
    const folder = scratchFolder();
    const workers = await startFour({ role: "add", engine: { folder }, name: "sum", count: 25 });
    expect(await Promise.all(workers.map((worker) => worker.exited))).toEqual([0, 0, 0, 0]);
    expect(await fileBackend(folder).storage.get("sum")).toBe("100");
  });

  it(
    "leave whole records and every start counted after 50 kills",
    { timeout: 120_000 },
    async () => {
      const folder = scratchFolder();
      const { storage, limits } = fileBackend(folder);
      let [starts, whole] = [0, 0];
      for (let round = 0; round < 25; round++) {
        const killWriter = async () => {
          const worker = start({ role: "write", engine: { folder }, count: 4 });
          expect(await worker.next()).toBe(1);
          await sleep(round);
          await worker.kill();
          do starts++;
          while (await worker.next());
        };
        await Promise.all([killWriter(), killWriter()]);
        for (let index = 0; index < 4; index++) {
          const text = await storage.get(`record${index}`);
          if (text === undefined) continue;
          expect(text === text[0]!.repeat(200_000)).toBe(true);
          whole++;
        }
      }
      expect(whole).toBeGreaterThan(0);
      // The kills did land in the middle of writes.
      expect(readdirSync(join(folder, "storage")).some((name) => name.endsWith(".draft"))).toBe(
        true,
      );
      const waitUnder = (limit: number) =>
        limits.open("api").peek(rules({ rates: [{ limit, per: 86_400_000 }] }), 1);
      expect(await waitUnder(starts)).toBeGreaterThan(0);
      // A process may die after a start was counted and before it said so.
      expect(await waitUnder(starts + 51)).toBe(0);
    },
  );

  it("a rerun script sends nothing already stored, and counts the first run's quota", async () => {
    const sent: string[] = [];
    const { url, close } = await serve((request, response) => {
      sent.push(request.url!);
      response.end("page");
    });
    onTestFinished(close);
    const engine = { folder: scratchFolder() };
    const run = async (count: number) => {
      const worker = start({ role: "script", engine, url, count });
      return [await worker.next(), await worker.exited, sent.splice(0).sort()];
    };
    expect(await run(3)).toEqual([3, 0, ["/0", "/1", "/2"]]);
    const unstored = expect.stringMatching(/^\/[3-7]$/);
    expect(await run(8)).toEqual([5, 0, [unstored, unstored]]);
  });
});
