import { readFileSync } from "node:fs";
import { memoryBackend, type Backend } from "headgate/flow";
import { createScheduler, type JobOptions } from "headgate/schedule";
import { afterEach, beforeEach, expect, test, vi } from "vitest";

const advance = (time: number) => vi.advanceTimersByTimeAsync(time);
const delay = (time: number) => new Promise((resolve) => setTimeout(resolve, time));
const DAY = 86_400_000;
beforeEach(() => void vi.useFakeTimers({ now: 0 }));
afterEach(() => void vi.useRealTimers());

/** `boot` starts one more process with the same job, which counts its runs in `data`. */
function fleet(
  job: Partial<JobOptions<{ cursor: number }>>,
  backend: Backend = memoryBackend(),
  duration = 0,
) {
  const runs: [time: number, cursor: number][] = [];
  const reports: string[] = [];
  const boot = () => {
    const scheduler = createScheduler({ backend, timeZone: "UTC" });
    scheduler.add({
      id: "sync",
      data: { cursor: 0 },
      async run({ data, time }) {
        runs.push([time, ++data.cursor]);
        if (duration) await delay(duration);
      },
      ...job,
    });
    scheduler.on("skip", ({ reason }) => reports.push(reason));
    scheduler.on("fault", ({ reason }) => reports.push(reason));
    scheduler.on("failure", ({ error }) => reports.push(String(error)));
    scheduler.start();
    return scheduler;
  };
  return { runs, reports, boot };
}

test("each run happens in one process", async () => {
  const { storage, locks } = memoryBackend();
  const { runs, reports, boot } = fleet({ every: 100 }, { name: "partial", storage, locks }, 10);
  const first = boot();
  await advance(30);
  boot();
  boot();
  await advance(200);
  await first.stop();
  await advance(200);
  expect([runs, reports]).toEqual([
    [
      [100, 1],
      [200, 2],
      [300, 3],
      [400, 4],
    ],
    [],
  ]);
});

test("a job does not overlap itself in another process", async () => {
  const { runs, reports, boot } = fleet({ cron: "* * * * * *" }, undefined, 2500);
  boot();
  boot();
  await advance(4000);
  expect([runs, reports]).toEqual([
    [
      [1000, 1],
      [4000, 2],
    ],
    ["overlap"],
  ]);
});

test("processes that start together share one runOnStart, and a later one has its own", async () => {
  const { runs, boot } = fleet({ every: DAY, runOnStart: true });
  boot();
  boot();
  await advance(50);
  boot();
  await advance(50);
  expect(runs).toEqual([
    [0, 1],
    [50, 2],
  ]);
});

test.each([
  [
    "once",
    [
      [100, 1],
      [550, 2],
      [600, 3],
    ],
    [],
  ],
  [
    "skip",
    [
      [100, 1],
      [600, 2],
    ],
    ["missed"],
  ],
] as const)("a restart keeps data, with missed: %s", async (missed, expected, reported) => {
  const { runs, reports, boot } = fleet({ every: 100, missed });
  const first = boot();
  await advance(150);
  await first.stop();
  await advance(400);
  boot();
  boot();
  await advance(50);
  expect([runs, reports]).toEqual([expected, reported]);
});

test("frequent restarts neither starve a long interval nor repeat a one-off job", async () => {
  for (const job of [{ every: 1000 }, { at: 1000 }]) {
    vi.setSystemTime(0);
    const { runs, boot } = fleet(job);
    for (let restart = 0; restart < 6; restart++) {
      const scheduler = boot();
      await advance(300);
      await scheduler.stop();
    }
    expect(runs).toEqual([[1000, 1]]);
  }
});

test("the claim is stored before the run begins", async () => {
  const backend = memoryBackend();
  const afterCrash = memoryBackend();
  const run = () =>
    afterCrash.storage.set("schedule:sync", backend.storage.get("schedule:sync") as string, DAY);
  fleet({ at: 10, run }, backend).boot();
  await advance(20);
  const { runs, boot } = fleet({ at: 10 }, afterCrash);
  const scheduler = boot();
  await advance(20);
  expect([runs, scheduler.jobs[0]!.lastRun]).toEqual([[], 10]);
});

test.each([
  ["storage", "get"],
  ["storage", "set"],
  ["locks", "run"],
] as const)("nothing runs while %s.%s fails, and one run makes up for it", async (port, method) => {
  const backend = memoryBackend();
  const { runs, reports, boot } = fleet({ every: 10_000 }, backend);
  boot();
  boot();
  await advance(0);
  const broken = vi
    .spyOn(backend[port] as Record<typeof method, () => unknown>, method)
    .mockRejectedValue(new Error("away"));
  await advance(25_500);
  broken.mockRestore();
  await advance(4500);
  expect([runs, new Set(reports)]).toEqual([
    [
      [26_000, 1],
      [30_000, 2],
    ],
    new Set(["failed"]),
  ]);
});

test("a claim that is stored but not confirmed loses no run", async () => {
  const backend = memoryBackend();
  const { runs, boot } = fleet({ every: 10_000 }, backend);
  boot();
  boot();
  await advance(0);
  const { set } = backend.storage;
  vi.spyOn(backend.storage, "set").mockImplementationOnce((...values) => {
    set(...values);
    throw new Error("connection lost");
  });
  await advance(15_000);
  expect(runs).toEqual([[11_000, 1]]);
});

test("a backend that loses its data is filled again from memory", async () => {
  const backend = memoryBackend();
  const { runs, boot } = fleet({ every: 100 }, backend);
  boot();
  boot();
  await advance(150);
  backend.storage.clear("");
  await advance(50);
  expect(runs).toEqual([
    [100, 1],
    [200, 2],
  ]);
});

test("data that cannot be stored is a failure, and the old data stays", async () => {
  const { reports, boot } = fleet({
    every: 100,
    run: ({ data }) => Object.assign(data, { cursor: () => {} }),
  });
  const scheduler = boot();
  boot();
  await advance(150);
  expect(reports).toEqual([expect.stringContaining("cannot store value.cursor")]);
  expect(scheduler.jobs[0]).toMatchObject({ data: { cursor: 0 }, lastRun: 100 });
  expect(() => scheduler.add({ id: "b", every: 1, data: Symbol(), run() {} })).toThrow(
    'data of job "b"',
  );
});

const fixture = readFileSync(new URL("fixtures/schedule-v1.json", import.meta.url), "utf8");

test.each([
  ["version 1", fixture, [42], []],
  ["cut-off", fixture.slice(0, 70), [], ["corrupt"]],
  ["version 2", fixture.replace('"version":1', '"version":2'), [], ["newer-version"]],
])("opens a %s record", async (title, text, cursors, reported) => {
  vi.setSystemTime("2027-01-01T12:00Z");
  const backend = memoryBackend();
  backend.storage.set("schedule:sync", text, DAY);
  const { runs, reports, boot } = fleet({ cron: "0 0 * * *" }, backend);
  boot();
  await advance(0);
  expect([runs.map(([, cursor]) => cursor), reports]).toEqual([cursors, reported]);
  expect(backend.storage.get("schedule:sync") === text).toBe(title === "version 2");
});

test("a backend must store and lock", () => {
  const { storage } = memoryBackend();
  expect(() => createScheduler({ backend: { name: "bare" } })).toThrow(
    "storage port, which bare lacks",
  );
  expect(() => createScheduler({ backend: { name: "bare", storage } })).toThrow(
    "locks port, which bare lacks",
  );
});
