import * as fs from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { redisBackend, type LocksPort } from "headgate/backends";
import { fileBackend } from "headgate/node";
import { afterEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { redisPath, startRedis } from "../support/redis";
import { connect } from "./support/clients";
import { scratchFolder } from "./support/engines";
import { useWorkers } from "./support/processes";
import type { Job } from "./support/worker";

const start = useWorkers();

/** Whether the lock could be taken within `timeout` milliseconds. */
const takes = (locks: LocksPort, timeout: number) =>
  locks.run("api", async () => true, AbortSignal.timeout(timeout)).catch(() => false);

afterEach(() => void vi.restoreAllMocks());

describe.skipIf(process.platform !== "linux")("a file lock", () => {
  async function startAsker(folder: string) {
    const asker = start({ role: "lock", engine: { folder } });
    expect(await asker.next()).toBe("asking");
    return asker;
  }

  async function startHolder(folder = scratchFolder()) {
    const holder = await startAsker(folder);
    expect(await holder.next()).toBe("holding");
    return { folder, holder, locks: fileBackend(folder).locks };
  }

  /** Whether the lock is granted without any wait. */
  function isFree(locks: LocksPort) {
    const controller = new AbortController();
    setImmediate(() => controller.abort());
    return locks.run("api", async () => true, controller.signal).catch(() => false);
  }

  it("is free at once after each kill of its holder", async () => {
    const folder = scratchFolder();
    for (let round = 0; round < 5; round++) {
      const { holder, locks } = await startHolder(folder);
      expect(await isFree(locks)).toBe(false);
      await holder.kill();
      expect(await isFree(locks)).toBe(true);
    }
  });

  it("goes to one waiting process when its holder dies, and not before", async () => {
    const { folder, holder } = await startHolder();
    const waiters = await Promise.all([startAsker(folder), startAsker(folder)]);
    const holders: typeof waiters = [];
    for (const waiter of waiters) void waiter.next().then(() => holders.push(waiter));
    await sleep(1500);
    expect(holders).toHaveLength(0);
    await holder.kill();
    await expect.poll(() => holders.length, { timeout: 3000 }).toBe(1);
    await sleep(600);
    expect(holders).toHaveLength(1);
    await holders[0]!.kill();
    await expect.poll(() => holders.length, { timeout: 3000 }).toBe(2);
    holders[1]!.go();
    expect(await holders[1]!.exited).toBe(0);
  });

  it("is free while its dead holder is a zombie", async () => {
    const { holder, locks } = await startHolder();
    void holder.kill();
    // Node collects a child in its event loop, which this wait blocks.
    const status = () => fs.readFileSync(`/proc/${holder.pid}/status`, "utf8");
    const deadline = Date.now() + 5000;
    while (!/State:\s+Z[^]*Threads:\s+1\n/.test(status()) && Date.now() < deadline);
    expect(await isFree(locks)).toBe(true);
  });

  it("stays with a holder that is stopped", async () => {
    const { holder, locks } = await startHolder();
    process.kill(holder.pid, "SIGSTOP");
    expect(await takes(locks, 600)).toBe(false);
    await holder.kill();
  });

  it("stays with a holder that may not be signalled", async () => {
    const { holder, locks } = await startHolder();
    await holder.kill();
    vi.spyOn(process, "kill").mockImplementation(() => {
      throw Object.assign(new Error("kill"), { code: "EPERM" });
    });
    expect(await isFree(locks)).toBe(false);
  });

  it.each([
    ["of version 1.0", () => ""],
    [
      "of another machine or pid namespace",
      (_: string, pid: string) => `@${"0".repeat(24)}.${pid}`,
    ],
    ["in another thread, or whose pid was reused", (scope: string) => `@${scope}.${process.pid}`],
  ])("is left to the lease of a holder %s", async (_, retag) => {
    const { folder, holder, locks } = await startHolder();
    await holder.kill();
    const names = fs.readdirSync(folder, { recursive: true }) as string[];
    const path = join(
      folder,
      names.find((name) => name.endsWith(".json"))!,
    );
    const state = fs.readFileSync(path, "utf8");
    fs.writeFileSync(
      path,
      state.replace(/@(\w{24})\.(\d+)/, (_, scope, pid) => retag(scope, pid)),
    );
    expect(await isFree(locks)).toBe(false);
    vi.spyOn(Date, "now").mockReturnValue(Date.now() + 10_000);
    expect(await isFree(locks)).toBe(true);
  });
});

describe.each([1, 3])("a process that retakes a lock in %i loops", (count) => {
  async function expectTurns(engine: Job["engine"], locks: LocksPort) {
    const busy = start({ role: "relock", engine, count });
    expect(await busy.next()).toBe("looping");
    for (let turn = 0; turn < 20; turn++) {
      expect(await takes(locks, 1000)).toBe(true);
      // Lets the busy process get back into its loop.
      await sleep(40);
    }
    await busy.kill();
  }

  it("starves no waiter on files", () => {
    const folder = scratchFolder();
    return expectTurns({ folder }, fileBackend(folder).locks);
  });

  it.skipIf(!redisPath)("starves no waiter on Redis", async () => {
    const server = await startRedis();
    onTestFinished(server.close);
    const { client, close } = await connect("redis", server.port);
    onTestFinished(close);
    await expectTurns({ library: "redis", port: server.port }, redisBackend(client).locks);
  });
});
