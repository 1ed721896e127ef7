import { cloneData } from "../../platform/clone";
import { createEngine, type EngineOptions } from "./engine";
import type { Job } from "./job";
import { findStorageError } from "./job-store";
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
  let nextTickAt = Infinity;
  const engine = createEngine({
    ...options,
    time: () => now,
    requestTick(time) {
      nextTickAt = Math.min(nextTickAt, time);
    },
    emit(event) {
      timeline.push(event);
      options.emit(event);
    },
  });
  for (const job of jobs) {
    const { data } = job.state;
    // Only plain data is copied, because a copy of anything else would lose its methods.
    const copy = findStorageError(data) ? data : cloneData(data);
    engine.add({ ...job.options, data: copy }, job.timetable);
  }
  units.forEach(engine.watchUnit);
  engine.start();
  while (nextTickAt <= to) {
    now = Math.max(now, nextTickAt);
    nextTickAt = Infinity;
    engine.tick();
    await engine.whenIdle();
  }
  engine.stop();
  return timeline;
}
