import { createScheduler, type SchedulerEvent, type SchedulerOptions } from "headgate/schedule";
import { afterEach, beforeEach, expect, test, vi } from "vitest";

const advance = (time: number) => vi.advanceTimersByTimeAsync(time);
const taking = (time: number) => () => new Promise((resolve) => setTimeout(resolve, time));
const run = () => {};
beforeEach(() => void vi.useFakeTimers({ now: 0 }));
afterEach(() => void vi.useRealTimers());

function watched(options?: SchedulerOptions) {
  const scheduler = createScheduler({ timeZone: "UTC", ...options });
  const log: string[] = [];
  for (const type of ["run", "failure", "skip"] as const) {
    scheduler.on(type, (event) =>
      log.push(`${event.time} ${"reason" in event ? event.reason : type} ${event.id}`),
    );
  }
  return { scheduler, log };
}

test("every, cron, at and runOnStart run on time, and jobs shows it", async () => {
  const { scheduler, log } = watched();
  scheduler.add({ id: "every", every: 25_000, run });
  scheduler.add({ id: "cron", cron: "* * * * *", runOnStart: true, run });
  scheduler.add({ id: "at", at: "1970-01-01T01:00:30+01:00", run });
  expect(scheduler.jobs.map((job) => job.nextRun)).toEqual([25_000, 60_000, 30_000]);
  scheduler.start();
  scheduler.start();
  await advance(60_000);
  expect(log).toEqual([
    "0 run cron",
    "25000 run every",
    "30000 run at",
    "50000 run every",
    "60000 run cron",
  ]);
  expect(scheduler.jobs).toEqual([
    { id: "every", status: "idle", lastRun: 50_000, nextRun: 75_000 },
    { id: "cron", status: "idle", lastRun: 60_000, nextRun: 120_000 },
    { id: "at", status: "idle", lastRun: 30_000, nextRun: undefined },
  ]);
  await scheduler.stop();
  expect(vi.getTimerCount()).toBe(0);
});

test("a job never overlaps itself, and keeps to its grid", async () => {
  const { scheduler, log } = watched({ concurrency: 5 });
  scheduler.add({ id: "a", every: 100, run: taking(250) });
  scheduler.start();
  await advance(400);
  expect(log).toEqual(["100 run a", "350 overlap a", "400 run a"]);
  expect(scheduler.jobs[0]!.status).toBe("running");
});

test("a job waits once in the queue, and past maxQueue a run is skipped", async () => {
  const { scheduler, log } = watched({ maxQueue: 1 });
  scheduler.add({ id: "slow", at: 50, run: taking(500) });
  scheduler.add({ id: "often", every: 100, run });
  scheduler.add({ id: "extra", every: 400, run });
  scheduler.start();
  await advance(599);
  expect(log).toEqual(["50 run slow", "400 queue-full extra", "550 run often"]);
});

test("concurrency bounds the jobs that run at once", async () => {
  const { scheduler, log } = watched({ concurrency: 2 });
  for (const id of "abc") scheduler.add({ id, at: 10, run: taking(100) });
  scheduler.start();
  await advance(500);
  expect(log).toEqual(["10 run a", "10 run b", "110 run c"]);
});

test("a failing job or listener harms nothing else, and is never silent", async () => {
  const logged = vi.spyOn(console, "error").mockImplementation(() => {});
  const scheduler = createScheduler();
  const fail = () => {
    throw new Error("boom");
  };
  const healthy = vi.fn();
  scheduler.add({ id: "bad", every: 100, run: fail });
  scheduler.add({ id: "good", every: 100, run: healthy });
  scheduler.on("run", fail);
  scheduler.start();
  await advance(100);
  expect(logged).toHaveBeenCalledWith('Headgate: job "bad" failed', new Error("boom"));
  const failures = vi.fn();
  scheduler.on("failure", failures);
  await advance(100);
  expect(failures.mock.calls).toEqual([
    [{ type: "failure", id: "bad", time: 200, error: new Error("boom") }],
  ]);
  expect(healthy).toHaveBeenCalledTimes(2);
  logged.mockRestore();
});

test("data carries from run to run", async () => {
  const { scheduler } = watched();
  scheduler.add({ id: "a", every: 10, data: 0, run: (job) => job.data++ });
  scheduler.start();
  await advance(30);
  expect(scheduler.jobs[0]!.data).toBe(3);
});

test("stop aborts and awaits running jobs; a queued run is made up at the next start", async () => {
  const { scheduler, log } = watched();
  let signal!: AbortSignal;
  scheduler.add({ id: "a", at: 10, run: (job) => ((signal = job.signal), taking(100)()) });
  scheduler.add({ id: "b", at: 10, run });
  scheduler.start();
  await advance(50);
  const stopped = scheduler.stop().then(() => Date.now());
  await advance(150);
  expect([signal.aborted, await stopped, log]).toEqual([true, 110, ["10 run a"]]);
  scheduler.start();
  await advance(0);
  expect(log).toEqual(["10 run a", "200 run b"]);
});

test("a job may stop the scheduler or remove itself", async () => {
  const { scheduler, log } = watched();
  scheduler.add({ id: "a", every: 10, run: () => scheduler.remove("a") });
  scheduler.add({ id: "b", every: 50, run: () => void scheduler.stop() });
  scheduler.start();
  await advance(500);
  expect([log, vi.getTimerCount(), scheduler.remove("a")]).toEqual([
    ["10 run a", "50 run b"],
    0,
    false,
  ]);
});

test("a job added in a running one's place waits for it", async () => {
  const { scheduler, log } = watched({ concurrency: 2 });
  scheduler.start();
  scheduler.add({ id: "a", at: 10, run: taking(100) });
  await advance(20);
  scheduler.remove("a");
  scheduler.add({ id: "a", every: 1000, runOnStart: true, run });
  await advance(200);
  // The shortest timer takes a millisecond.
  expect(log).toEqual(["10 run a", "111 run a"]);
});

test("after a sleep, missed runs are made up once or skipped", async () => {
  const { scheduler, log } = watched();
  const once = vi.fn();
  scheduler.add({ id: "once", cron: "0 * * * *", run: once });
  scheduler.add({ id: "skip", cron: "0 * * * *", missed: "skip", run });
  scheduler.start();
  await advance(0);
  vi.setSystemTime(20_000_000);
  await advance(60_000);
  expect(log).toEqual(["20030000 run once", "20030000 missed skip"]);
  expect(once.mock.calls).toMatchObject([[{ scheduledAt: 3_600_000, missed: true }]]);
});

test("setting the clock back freezes no interval and repeats no cron run", async () => {
  vi.setSystemTime(86_400_000 - 1000);
  const { scheduler, log } = watched();
  const minutes = vi.fn();
  scheduler.on("minute", minutes);
  scheduler.add({ id: "every", every: 50_000, run });
  scheduler.add({ id: "cron", cron: "* * * * *", run });
  scheduler.start();
  await advance(1000);
  vi.setSystemTime(0);
  await advance(90_000);
  expect(log.map((line) => line.split(" ")[2])).toEqual(["cron", "every"]);
  expect(minutes).toHaveBeenCalledTimes(2);
});

test("calendar events come in the zone, largest first", async () => {
  vi.setSystemTime("2028-12-31T14:59:30Z");
  const scheduler = createScheduler({ timeZone: "Asia/Tokyo" });
  const events: SchedulerEvent[] = [];
  scheduler.start();
  const units = ["year", "month", "week", "day", "hour", "minute"] as const;
  const stops = units.map((unit) => scheduler.on(unit, (event) => events.push(event)));
  await advance(90_000);
  stops.forEach((stop) => stop());
  await advance(60_000);
  expect(events.map((event) => event.type)).toEqual([...units, "minute"]);
  expect(events[0]!.time).toBe(Date.parse("2029-01-01T00:00:00+09:00"));
});

test("a started scheduler keeps Node alive until it stops", async () => {
  vi.useRealTimers();
  const timers = () => process.getActiveResourcesInfo().filter((kind) => kind === "Timeout").length;
  const before = timers();
  const scheduler = createScheduler();
  scheduler.start();
  const during = timers();
  const stopping = scheduler.stop();
  expect([during, timers()]).toEqual([before + 1, before]);
  await stopping;
});

test.each([
  [{}, "exactly one"],
  [{ every: 1, cron: "* * * * *" }, "exactly one"],
  [{ every: 0 }, "every of"],
  [{ every: NaN }, "every of"],
  [{ every: "5" }, "every of"],
  [{ cron: "61 * * * *" }, "cron of"],
  [{ cron: "" }, "cron of"],
  [{ cron: 5 }, "cron of"],
  [{ cron: "0 0 30 2 *" }, "some date matches"],
  [{ cron: "2030-01-01T00:00:00" }, "cron of"],
  [{ at: "2030-01-01T09:00" }, "at of"],
  [{ at: "2030-02-30" }, "at of"],
  [{ at: null }, "at of"],
  [{ every: 1, missed: "all" }, "missed of"],
  [{ every: 1, run: 1 }, "run of"],
  [{ every: 1, id: "" }, "id must"],
  [{ every: 1, id: "taken" }, "is taken"],
])("add refuses %j", (job, message) => {
  const scheduler = createScheduler();
  scheduler.add({ id: "taken", every: 1, run });
  expect(() => scheduler.add({ id: "a", run, ...job } as never)).toThrow(message);
  expect(scheduler.jobs).toHaveLength(1);
});

test.each([{ timeZone: "Mars/Base" }, { concurrency: 0 }, { maxQueue: -1 }])(
  "refuses %j",
  (options) => {
    expect(() => createScheduler(options)).toThrow(`${Object.keys(options)[0]} must be`);
  },
);
