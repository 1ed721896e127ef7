import { expect, onTestFinished, test, vi } from "vitest";
import { everyValue } from "./samples";
import { current, first, onFilesAndRedis, type Version } from "./versions";

const patiently = { timeout: 10_000 };

function start(version: Version, backend: unknown, ...jobs: object[]) {
  const scheduler = version.createScheduler({ backend, timeZone: "UTC" });
  for (const job of jobs) scheduler.add(job);
  scheduler.start();
  onTestFinished(() => scheduler.stop());
  return scheduler;
}

onFilesAndRedis((open) => {
  test("a job keeps its data, its last run and its next", async () => {
    const { written, opened } = await open();
    const job = { id: "sync: é", every: 3_600_000, data: {} };
    const run = vi.fn((context) => void (context.data = everyValue()));
    const before = start(first, written, { ...job, runOnStart: true, run });
    await expect.poll(() => before.jobs[0].data, patiently).toEqual(everyValue());
    const { lastRun, nextRun } = before.jobs[0];
    await before.stop();

    const after = start(current, opened, { ...job, run });
    await expect.poll(() => after.jobs[0], patiently).toMatchObject({ lastRun, nextRun });
    expect(after.jobs[0].data).toStrictEqual(everyValue());
    expect(run).toHaveBeenCalledOnce();
  });

  test("a job that has had its one run does not run again", async () => {
    const { written, opened } = await open();
    const [done, fresh] = ["done", "fresh"].map((id) => ({ id, at: Date.now(), run: vi.fn() }));
    const before = start(first, written, done);
    await expect.poll(() => done.run, patiently).toHaveBeenCalled();
    await before.stop();

    const after = start(current, opened, done, fresh);
    await expect.poll(() => fresh.run, patiently).toHaveBeenCalled();
    await expect.poll(() => after.jobs[0].lastRun, patiently).toBe(before.jobs[0].lastRun);
    expect(done.run).toHaveBeenCalledOnce();
  });
});
