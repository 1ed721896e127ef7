export { createScheduler } from "./scheduler";
export type {
  CalendarUnit,
  JobContext,
  JobOptions,
  JobState,
  Scheduler,
  SchedulerEvent,
  SchedulerOptions,
} from "./types";
