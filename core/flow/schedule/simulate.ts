import { createEngine, type EngineOptions } from "./engine";
import type { Job } from "./job";
import { findUnstorable } from "./ledger";
import type { CalendarUnit, SchedulerEvent } from "./types";

/** Runs copies of `jobs` from `from` through `to` on a clock that stands still while they run. */
export async function simulate(
  options: Pick<EngineOptions, "zone" | "concurrency" | "maxQueue" | "emit">,
  jobs: Iterable<Job>,
  units: CalendarUnit[],
  from: number,
  to: number,
): Promise<SchedulerEvent[]> {
  const timeline: SchedulerEvent[] = [];
  let now = from;
  let next = Infinity;
  const engine = createEngine({
    ...options,
    time: () => now,
    wake: (time) => (next = Math.min(next, time)),
    emit(event) {
      timeline.push(event);
      options.emit(event);
    },
  });
  for (const job of jobs) {
    const { data } = job.state;
    // A copy of anything but plain data would lose its methods.
    const copy = findUnstorable(data) ? data : structuredClone(data);
    engine.add({ ...job.options, data: copy }, job.timetable);
  }
  units.forEach(engine.watch);
  engine.start();
  while (next <= to) {
    now = Math.max(now, next);
    next = Infinity;
    engine.tick();
    await engine.settled();
  }
  engine.stop();
  return timeline;
}
