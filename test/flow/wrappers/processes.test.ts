import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { build } from "esbuild";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { redisPath, startRedis, type RedisServer } from "../../support/redis";
import { root } from "../../support/vite";

const PATIENCE = { timeout: 25_000 };
let folder: string;

beforeAll(async () => {
  // Inside the project, so that the worker finds its packages.
  const parent = join(root, "test/flow/.generated");
  mkdirSync(parent, { recursive: true });
  folder = mkdtempSync(join(parent, "fleet-"));
  await build({
    entryPoints: [join(root, "test/flow/wrappers/worker.ts")],
    outfile: join(folder, "worker.mjs"),
    bundle: true,
    format: "esm",
    platform: "node",
    external: ["ioredis"],
  });
  return () => rmSync(folder, { recursive: true, force: true });
});

/** Starts `size` workers, and lets them begin together. */
async function startFleet<Run>(
  scenario: string,
  place: string,
  size: number,
  beforeBeginning?: () => unknown,
) {
  const messages: { kind: string; value: unknown }[] = [];
  const all = (wanted: string) =>
    messages.flatMap(({ kind, value }) => (kind === wanted ? [value] : []));
  const reach = (kind: string, count: number) =>
    vi.waitFor(() => expect(all(kind).length).toBeGreaterThanOrEqual(count), PATIENCE);
  const workers = Array.from({ length: size }, () => {
    const worker = fork(join(folder, "worker.mjs"), [scenario, place], { execArgv: [] });
    const exited = once(worker, "exit");
    onTestFinished(async () => void (worker.kill(), await exited));
    return worker.on("message", (message) => messages.push(message as never));
  });
  const signal = () => workers.forEach((worker) => worker.send("go"));
  await reach("ready", size);
  await beforeBeginning?.();
  signal();
  const runs = () => all("run") as Run[];
  const kill = () => workers.forEach((worker) => worker.kill("SIGKILL"));
  return { all, runs, reach, signal, kill, finish: () => reach("done", size).then(runs) };
}

type Count = { count: number; scheduledAt: number };

function sharesThrough(place: () => string, unused: () => string) {
  test("throttle runs once per key and window, and a rerun keeps to it", async () => {
    const fleet = await startFleet("throttle", place(), 3);
    expect((await fleet.finish()).sort()).toEqual([1, 2, 3]);
    expect(await (await startFleet("throttle", place(), 1)).finish()).toEqual([]);
  });

  test("memoize runs once per key, and a rerun runs nothing", async () => {
    const fleet = await startFleet("memoize", place(), 3);
    expect((await fleet.finish()).sort()).toEqual([1, 2]);
    const rerun = await startFleet("memoize", place(), 1);
    expect(await rerun.finish()).toEqual([]);
    expect(fleet.all("values")).toEqual(Array(3).fill(rerun.all("values")[0]));
  });

  test("each scheduled run happens in one process, and data survives a restart", async () => {
    const runs: Count[] = [];
    for (const size of [3, 2]) {
      const fleet = await startFleet<Count>("schedule", place(), size);
      await fleet.reach("run", 5);
      fleet.signal();
      runs.push(...(await fleet.finish()));
    }
    runs.sort((one, other) => one.scheduledAt - other.scheduledAt);
    expect(runs.map(({ count }) => count)).toEqual(runs.map((_, index) => index + 1));
    expect(new Set(runs.map(({ scheduledAt }) => scheduledAt)).size).toBe(runs.length);
    expect(new Set(runs.map(({ scheduledAt }) => scheduledAt % 150)).size).toBe(1);
  }, 90_000);

  test("a job goes on after its process is killed in a run, which is not repeated", async () => {
    const own = unused();
    const killed = await startFleet<Count>("hang", own, 1);
    await killed.reach("run", 2);
    const heir = await startFleet<Count>("schedule", own, 1);
    await sleep(500);
    expect(heir.runs()).toEqual([]);
    killed.kill();
    await heir.reach("run", 2);
    // What the killed run did to its data is lost.
    expect(heir.runs()[0]!.count).toBe(2);
    expect(heir.runs()[0]!.scheduledAt).toBeGreaterThan(killed.runs()[1]!.scheduledAt);
  }, 90_000);
}

describe("processes that share a fileBackend", () =>
  sharesThrough(
    () => join(folder, "files"),
    () => join(folder, "other-files"),
  ));

describe.skipIf(!redisPath)("processes that share a redisBackend", () => {
  let redis: RedisServer;
  beforeAll(async () => {
    redis = await startRedis();
    return redis.close;
  });

  sharesThrough(
    () => redis.url,
    () => `${redis.url}/1`,
  );

  test("memoize answers while Redis is away, and a schedule resumes when it is back", async () => {
    const fleet = await startFleet<Count>("schedule", redis.url, 1);
    await fleet.reach("run", 2);
    const memoizing = await startFleet("memoize", redis.url, 1, redis.kill);
    expect((await memoizing.finish()).sort()).toEqual([1, 2]);
    await redis.start();
    await fleet.reach("run", fleet.runs().length + 3);
    const counts = fleet.runs().map(({ count }) => count);
    expect(counts).toEqual(counts.map((_, index) => counts[0]! + index));
  }, 90_000);
});
