import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { redisPath, startRedis } from "../../support/redis";
import { root } from "../../support/vite";
import type { Job } from "./real/script";
import { serveTodos, titlesOf, until } from "./real/server";

const SEED = Number(process.env.SEED ?? 1);

let scratch: string;
let script: string;
const newFolder = () => mkdtempSync(join(scratch, "outbox-"));

beforeAll(async () => {
  scratch = mkdtempSync(join(tmpdir(), "headgate-outbox-"));
  script = join(scratch, "script.mjs");
  const redis = pathToFileURL(createRequire(import.meta.url).resolve("redis")).href;
  await build({
    entryPoints: [join(root, "test/plugins/outbox/real/script.ts")],
    tsconfig: join(root, "tsconfig.json"),
    outfile: script,
    bundle: true,
    format: "esm",
    platform: "node",
    alias: { redis },
    external: [redis],
  });
});

afterAll(() => rmSync(scratch, { recursive: true, force: true }));

/** Starts the script. `report` holds the last of each thing that it has printed, and all that it has queued. */
function start(job: Job, onLine = () => {}) {
  const child = spawn(process.execPath, [script, JSON.stringify(job)], {
    stdio: ["pipe", "pipe", "inherit"],
  });
  const report: { queued: string[]; answers?: unknown[]; left?: unknown[] } = { queued: [] };
  createInterface({ input: child.stdout }).on("line", (line) => {
    const { queued, ...others } = JSON.parse(line);
    if (queued) report.queued.push(queued);
    Object.assign(report, others);
    onLine();
  });
  /** Its exit code, or the signal that ended it. */
  const ended = once(child, "close").then(([code, signal]) => signal ?? code);
  const kill = () => (child.kill("SIGKILL"), ended);
  onTestFinished(async () => void (await kill()));
  return { report, ended, kill };
}

/** Gives whole numbers below a limit, in an order that the seed fixes. */
function seeded(seed: number) {
  let state = seed;
  return (limit: number) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
}

describe("an outbox on files", { timeout: 480_000 }, () => {
  it(`loses and doubles none of 500 writes through 50 kills (SEED=${SEED})`, async () => {
    const api = await serveTodos();
    const place = { url: api.url, folder: newFolder() };
    const randomBelow = seeded(SEED);
    const offered: string[] = [];
    const queued: string[] = [];

    for (let run = 1; run <= 50; run++) {
      // Each run takes on what the last left undone, under new titles.
      const titles = titlesOf(`run${run}`, Math.floor((500 * run) / 51) - queued.length);
      offered.push(...titles);
      // The steps are its start, and the queuing and the arrival of each write.
      let steps = 1 + randomBelow(2 * titles.length);
      const delay = randomBelow(12);
      let onStep!: () => void;
      const isDue = new Promise<void>((resolve) => (onStep = () => void (--steps || resolve())));
      api.beforeAnswer = onStep;
      const worker = start({ ...place, titles, stays: true }, onStep);
      await Promise.race([isDue, worker.ended]);
      if (delay) await sleep(delay);
      expect(await worker.kill()).toBe("SIGKILL");
      queued.push(...worker.report.queued);
    }

    const titles = titlesOf("last", 500 - queued.length);
    const last = start({ ...place, titles, then: "drain" });
    expect(await last.ended).toBe(0);
    expect(last.report.left).toEqual([]);
    offered.push(...titles);
    queued.push(...last.report.queued);

    // A write that was stored just before a kill arrives too, though nobody was told of it.
    const applied = api.titles();
    expect(queued).toHaveLength(500);
    expect(applied.filter((title) => queued.includes(title))).toEqual(queued);
    expect(applied).toEqual(offered.filter((title) => applied.includes(title)));
    expect(api.arrivals.length, "some kills interrupt a request").toBeGreaterThan(applied.length);
  });

  it("keeps a script that awaits its write alive through an outage", async () => {
    const api = await serveTodos();
    api.isDown = true;
    const worker = start({ url: api.url, folder: newFolder(), titles: ["Tea"], then: "await" });
    await until(() => expect(api.dropped).toBeGreaterThanOrEqual(3));
    api.isDown = false;
    expect(await worker.ended).toBe(0);
    expect(worker.report.answers).toEqual([{ id: 1, title: "Tea" }]);
  });

  it("lets a script that waits for nothing exit in an outage, and a later one delivers", async () => {
    const api = await serveTodos();
    const place = { url: api.url, folder: newFolder() };
    api.isDown = true;
    expect(await start({ ...place, titles: ["Tea", "Milk"], then: "dispose" }).ended).toBe(0);
    const { dropped } = api;
    expect(await start(place).ended).toBe(0);
    expect(api.dropped).toBeGreaterThan(dropped);
    api.isDown = false;
    expect(await start({ ...place, then: "drain" }).ended).toBe(0);
    expect(api.titles()).toEqual(["Tea", "Milk"]);
  });
});

describe.skipIf(!redisPath)("an outbox on Redis", { timeout: 150_000 }, () => {
  it("outlives the process that is sending, and a restart of Redis", async () => {
    const redis = await startRedis(["--appendonly", "yes", "--appendfsync", "always"]);
    onTestFinished(redis.close);
    const api = await serveTodos();
    const holding = api.hold(20);
    const workers = ["one", "two"].map((name) => {
      const titles = titlesOf(name, 50);
      const job = { url: api.url, redis: redis.url, name, titles, stays: true };
      return { name, titles, ...start({ ...job, then: "drain" }) };
    });
    const first = await holding;
    await until(() => expect(workers.flatMap(({ report }) => report.queued)).toHaveLength(100));
    const survivor = workers.find(({ name }) => name !== first.sender)!;
    const holdingAgain = api.hold(40);
    await workers.find((worker) => worker !== survivor)!.kill();

    // The answer comes while Redis is away, and so cannot be recorded at once.
    const second = await holdingAgain;
    await redis.kill();
    second.release();
    await redis.start();

    await until(() => expect(survivor.report.left).toEqual([]));
    expect(api.applied).toHaveLength(100);
    for (const { name, titles } of workers) expect(api.titles(name)).toEqual(titles);
    expect(api.arrivals.filter(({ key }) => key === first.key)).toHaveLength(2);
    expect(survivor.report.answers).toEqual(
      api.todosOf("ann").filter(({ title }) => title.startsWith(survivor.name)),
    );
  });
});
