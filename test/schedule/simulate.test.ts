import { Cron } from "croner";
import { memoryBackend } from "headgate/flow";
import { createScheduler } from "headgate/schedule";
import { describe, expect, test, vi } from "vitest";

const run = () => {};

async function timesOf(cron: string, timeZone: string, from: string, to: string) {
  const scheduler = createScheduler({ timeZone });
  scheduler.add({ id: "job", cron, run });
  return (await scheduler.simulate({ from, to })).map(({ time }) => time);
}

/** As in "2027-03-14 03:00". */
function wallClock(timeZone: string) {
  const format = new Intl.DateTimeFormat("sv", {
    timeZone,
    dateStyle: "short",
    timeStyle: "short",
  });
  return (time: number) => format.format(time);
}

test("a year has its days, weeks and first Mondays", async () => {
  const scheduler = createScheduler({ timeZone: "Europe/Berlin" });
  scheduler.add({ id: "weekdays", cron: "0 9 * * MON-FRI", run });
  scheduler.add({ id: "first Monday", cron: "0 9 * * MON#1", run });
  scheduler.add({ id: "daily", every: 86_400_000, run });
  const heard = vi.fn();
  for (const unit of ["hour", "day", "week", "month", "year"] as const) scheduler.on(unit, heard);
  const timeline = await scheduler.simulate({
    from: "2027-01-01T00:00+01:00",
    to: "2028-01-01T00:00+01:00",
  });
  const counts: Record<string, number> = {};
  for (const event of timeline) {
    const name = "id" in event ? event.id : event.type;
    counts[name] = (counts[name] ?? 0) + 1;
  }
  expect(counts).toEqual({
    weekdays: 261,
    "first Monday": 12,
    daily: 365,
    hour: 8760,
    day: 365,
    week: 52,
    month: 12,
    year: 1,
  });
  expect(heard).toHaveBeenCalledTimes(8760 + 365 + 52 + 12 + 1);
  expect(timeline.every((event, index) => !index || timeline[index - 1]!.time <= event.time)).toBe(
    true,
  );
});

test("it runs on copies, and leaves the jobs and the backend as they were", async () => {
  const backend = memoryBackend();
  const set = vi.spyOn(backend.storage, "set");
  const scheduler = createScheduler({ backend, maxQueue: 0 });
  const seen: number[][] = [];
  scheduler.add({
    id: "count",
    every: 10,
    data: { count: 0 },
    async run({ data, time }) {
      await Promise.resolve();
      seen.push([time, ++data.count]);
      if (data.count === 2) throw "boom";
    },
  });
  scheduler.add({ id: "crowded", at: 10, run });
  expect(await scheduler.simulate({ from: 0, to: 20 })).toEqual([
    { type: "run", id: "count", time: 10, scheduledAt: 10 },
    { type: "skip", id: "crowded", time: 10, scheduledAt: 10, reason: "queue-full" },
    { type: "run", id: "count", time: 20, scheduledAt: 20 },
    { type: "failure", id: "count", time: 20, error: "boom" },
  ]);
  expect(seen).toEqual([
    [10, 1],
    [20, 2],
  ]);
  expect(scheduler.jobs[0]).toMatchObject({ data: { count: 0 }, lastRun: undefined });
  expect(set).not.toHaveBeenCalled();
});

test("it refuses a wrong span, and a started scheduler", async () => {
  const scheduler = createScheduler();
  await expect(scheduler.simulate({ from: 2, to: 1 })).rejects.toThrow("to must be");
  await expect(scheduler.simulate({ from: 0, to: Infinity })).rejects.toThrow("to must be");
  scheduler.start();
  await expect(scheduler.simulate({ from: 0, to: 1 })).rejects.toThrow("stopped");
  await scheduler.stop();
});

describe.each([
  // The zone, a time that it skips in 2027, where that run lands, and a time that it repeats.
  ["America/New_York", "2027-03-14 02:30", "2027-03-14 03:00", "2027-11-07T01:30-04:00"],
  ["Europe/Berlin", "2027-03-28 02:00", "2027-03-28 03:00", "2027-10-31T02:00+02:00"],
  ["Australia/Lord_Howe", "2027-10-03 02:15", "2027-10-03 02:30", "2027-04-04T01:45+11:00"],
  ["America/Santiago", "2027-09-05 00:00", "2027-09-05 01:00", "2027-04-03T23:30-03:00"],
  ["America/Nuuk", "2027-03-27 23:30", "2027-03-28 00:00", "2027-10-30T23:30-01:00"],
  ["Antarctica/Troll", "2027-03-28 02:30", "2027-03-28 03:00", "2027-10-31T01:30+02:00"],
])("daylight saving in %s", (zone, skipped, landed, repeated) => {
  const show = wallClock(zone);
  const daily = (text: string, hours = "") =>
    `${+text.slice(14, 16)} ${+text.slice(11, 13)}${hours} * * *`;
  const year = (cron: string) => timesOf(cron, zone, "2027-01-01", "2028-01-01");

  test("a skipped time runs once, as the clocks land", async () => {
    const times = (await year(daily(skipped))).map(show);
    expect(times).toHaveLength(365);
    expect(times.filter((time) => time.slice(11) !== skipped.slice(11))).toEqual([landed]);
    expect(await year(daily(skipped, ",14"))).toHaveLength(730);
  });

  test("a repeated time runs once, the first time round", async () => {
    const times = await year(daily(repeated));
    expect(times).toHaveLength(365);
    expect(times).toContain(Date.parse(repeated));
    expect(await year(daily(repeated, ",14"))).toHaveLength(730);
  });

  test("a start in between does not run the second", async () => {
    const [from, to] = [20, 600].map((minutes) =>
      new Date(Date.parse(repeated) + minutes * 60_000).toJSON(),
    );
    expect(await timesOf(daily(repeated), zone, from!, to!)).toEqual([]);
  });

  test("a pattern for all hours keeps its pace through both changes", async () => {
    for (const day of [skipped, repeated]) {
      const middle = Date.parse(day.slice(0, 10));
      const [from, to] = [-2, 2].map((days) => new Date(middle + days * 86_400_000).toJSON());
      const times = await timesOf("*/15 * * * *", zone, from!, to!);
      expect(times).toEqual(
        Array.from({ length: 384 }, (_, index) => Date.parse(from!) + (index + 1) * 900_000),
      );
    }
  });

  test("each day starts once", async () => {
    const scheduler = createScheduler({ timeZone: zone });
    scheduler.on("day", run);
    const days = await scheduler.simulate({ from: "2027-01-01", to: "2028-01-01" });
    expect([days.length, new Set(days.map(({ time }) => show(time).slice(0, 10))).size]).toEqual([
      365, 365,
    ]);
  });

  test("other times agree with croner's own zone handling", async () => {
    for (const cron of ["0 9 * * MON#1", "45 17 L * *", "0 12 1 7 *", "20 * 1 */4 *"]) {
      const times = await year(cron);
      const expected = new Cron(cron, { timezone: zone }).nextRuns(
        times.length + 1,
        new Date("2027-01-01"),
      );
      expect(expected.pop()!.getUTCFullYear()).toBe(2028);
      expect(times).toEqual(expected.map(Number));
    }
  });
});
