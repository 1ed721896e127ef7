import { setTimeout as sleep } from "node:timers/promises";
import { expect, test, vi } from "vitest";
import { openClient } from "./samples";
import { current, first, onFilesAndRedis } from "./versions";

/** How many of five tasks in a row may start without a long wait. */
async function countStarts(limiter) {
  for (let count = 0; count < 5; count++) {
    const error = await limiter.run(() => {}).catch((thrown) => thrown);
    if (!error) continue;
    expect(error.reason).toBe("wait-too-long");
    return count;
  }
  return 5;
}

onFilesAndRedis((open) => {
  test.each([
    ["a rate", { rate: { limit: 5, per: "hour" } }, 2],
    ["a burst", { rate: { limit: 1, per: "hour", burst: 4 } }, 1],
    ["a gap", { interval: 3_600_000 }, 0],
    ["a gap after the finish", { interval: 3_600_000, intervalFrom: "finish" }, 0],
  ])("%s counts the earlier starts", async (_, limits, left) => {
    const { written, opened } = await open();
    const options = { ...limits, name: "api {é}", maxWait: 3000 };
    const before = first.createLimiter({ ...options, backend: written });
    await before.run(() => {}, { weight: "rate" in limits ? 3 : 1 });
    await before.idle();
    expect(await countStarts(current.createLimiter({ ...options, backend: opened }))).toBe(left);
  });

  test("rateLimitPlugin counts the earlier requests", async () => {
    const { written, opened } = await open();
    const options = { name: "api", rate: { limit: 3, per: "hour" }, maxWait: 3000 };
    const [before, after] = [
      [first, written],
      [current, opened],
    ].map(([version, backend]) =>
      openClient(version, [version.rateLimitPlugin({ ...options, backend })], { answer: () => 1 }),
    );
    for (const { api } of [before, before, after, after]) await api("orders").POST();
    expect([before.sent.length, after.sent.length]).toEqual([2, 1]);
  });

  test.each([
    [
      "a slot",
      (version, backend, task) =>
        version.createLimiter({ backend, name: "api", concurrency: 1 }).run(task),
    ],
    ["a lock", (_, backend, task) => backend.locks.run("job", task)],
  ])("%s that 1.0.0 holds is waited for", async (_, hold) => {
    const { written, opened } = await open();
    let release: (() => void) | undefined;
    const held = hold(first, written, () => new Promise<void>((resolve) => (release = resolve)));
    await expect.poll(() => release, { timeout: 10_000 }).toBeDefined();
    const task = vi.fn(async () => {});
    const waiting = hold(current, opened, task);
    await sleep(500);
    expect(task).not.toHaveBeenCalled();
    release!();
    await Promise.all([held, waiting]);
    expect(task).toHaveBeenCalledOnce();
  });
});
