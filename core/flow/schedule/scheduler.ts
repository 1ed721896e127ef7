import { check, checkNumbers } from "../../platform/check";
import { checkListener } from "../../platform/check";
import { listen, notifyAll } from "../../platform/listeners";
import { startTimer } from "../../platform/time";
import { CALENDAR, createEngine } from "./engine";
import { checkStorable, openLedgers } from "./ledger";
import { simulate } from "./simulate";
import { createTimetable, parseTime } from "./timetable";
import type {
  CalendarUnit,
  JobOptions,
  Scheduler,
  SchedulerEvent,
  SchedulerOptions,
} from "./types";
import { openZone } from "./zone";

/** Timers stand still while a machine sleeps, so the wall clock is read at least this often. */
const LONGEST_SLEEP = 30_000;

type Listener = (event: SchedulerEvent) => void;

/**
 * Makes a scheduler for recurring jobs. Nothing runs until `start()`.
 * @throws TypeError naming a wrong option.
 * @example
 * const scheduler = createScheduler({ timeZone: "Europe/Berlin" });
 * scheduler.add({ id: "sync", cron: "30 2 * * *", run: syncOrders });
 * scheduler.start();
 */
export function createScheduler(options: SchedulerOptions = {}): Scheduler {
  const { backend, concurrency = 1, maxQueue = Infinity } = options;
  checkNumbers({ concurrency }, 1);
  checkNumbers({ maxQueue });
  const units = Object.keys(CALENDAR) as CalendarUnit[];
  const types = [...units, "run", "failure", "skip", "fault"];
  const listeners = new Map(types.map((type) => [type, new Set<Listener>()]));
  let mode: "stopped" | "started" | "simulating" = "stopped";
  let alarm: { time: number; cancel(): void } | undefined;

  const emit = (event: SchedulerEvent): void => {
    const heard = listeners.get(event.type)!;
    // A job that fails every night must not do so in silence.
    if (event.type === "failure" && !heard.size && mode !== "simulating") {
      console.error(`Headgate: job "${event.id}" failed`, event.error);
    }
    notifyAll(heard, event);
  };

  const wake = (wanted: number): void => {
    const time = Math.min(wanted, Date.now() + LONGEST_SLEEP);
    if (mode !== "started" || (alarm && alarm.time <= time)) return;
    alarm?.cancel();
    const ring = (): void => {
      alarm = undefined;
      engine.tick();
      wake(Infinity);
    };
    alarm = { time, cancel: startTimer(ring, time - Date.now()) };
  };

  const shared = { zone: openZone(options.timeZone), concurrency, maxQueue, emit };
  const openLedger = backend && openLedgers(backend);
  const engine = createEngine({ ...shared, wake, openLedger, time: () => Date.now() });

  return {
    get jobs() {
      return Array.from(engine.jobs.values(), (job) => job.state);
    },

    add(given) {
      const job = { ...given } as JobOptions;
      const { id, missed = "once" } = job;
      check(id && typeof id === "string", "id", "a non-empty string");
      check(!engine.jobs.has(id), "id", `unique, and "${id}" is taken`);
      check(typeof job.run === "function", `run of job "${id}"`, "a function");
      check(missed === "once" || missed === "skip", `missed of job "${id}"`, '"once" or "skip"');
      if (backend) checkStorable(id, job.data);
      engine.add(job, createTimetable(job, shared.zone));
    },

    remove: engine.remove,

    start() {
      check(mode !== "simulating", "start()", "called after the simulation has ended");
      if (mode === "started") return;
      mode = "started";
      engine.start();
      wake(Infinity);
    },

    async stop() {
      if (mode === "started") mode = "stopped";
      alarm?.cancel();
      alarm = undefined;
      engine.stop();
      await engine.settled();
    },

    on(type, listener) {
      checkListener(types, type, listener);
      if (type in CALENDAR) engine.watch(type as CalendarUnit);
      return listen(listeners.get(type)!, listener as Listener);
    },

    async simulate(span) {
      const from = parseTime(span?.from, "from");
      const to = parseTime(span.to, "to");
      check(from <= to, "to", "no earlier than from");
      // Otherwise a job could overlap its own real or simulated run.
      check(
        mode === "stopped",
        "the scheduler",
        "stopped, and in no other simulation, to simulate",
      );
      mode = "simulating";
      try {
        await engine.settled();
        const heard = units.filter((unit) => listeners.get(unit)!.size);
        return await simulate(shared, engine.jobs.values(), heard, from, to);
      } finally {
        mode = "stopped";
      }
    },
  };
}
