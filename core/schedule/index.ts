export { createScheduler } from "./scheduler";
export type {
  JobContext,
  JobOptions,
  JobState,
  Scheduler,
  SchedulerEvent,
  SchedulerOptions,
} from "./types";
export type { CalendarUnit } from "./types";
