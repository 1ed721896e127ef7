import { check, checkListener, checkNumbers } from "../../platform/check";
import { listen, notifyAll } from "../../platform/listeners";
import { startTimer } from "../../platform/time";
import { CALENDAR_PATTERNS, createEngine } from "./engine";
import { checkStorable, createJobStores } from "./job-store";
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
const MAX_SLEEP_MS = 30_000;

type Listener = (event: SchedulerEvent) => void;

/**
 * Creates a scheduler for recurring jobs. Nothing runs until `start()`.
 * @throws TypeError naming the first invalid option.
 * @example
 * const scheduler = createScheduler({ timeZone: "Europe/Berlin" });
 * scheduler.add({ id: "sync", cron: "30 2 * * *", run: syncOrders });
 * scheduler.start();
 */
export function createScheduler(options: SchedulerOptions = {}): Scheduler {
  const { backend, concurrency = 1, maxQueue = Infinity } = options;
  checkNumbers({ concurrency }, 1);
  checkNumbers({ maxQueue });
  const units = Object.keys(CALENDAR_PATTERNS) as CalendarUnit[];
  const eventTypes = [...units, "run", "failure", "skip", "fault"];
  const listeners = new Map(eventTypes.map((type) => [type, new Set<Listener>()]));
  let mode: "stopped" | "started" | "simulating" = "stopped";
  let timer: { time: number; cancel(): void } | undefined;

  const emit = (event: SchedulerEvent): void => {
    const eventListeners = listeners.get(event.type)!;
    // Without a listener, a job could fail every night unnoticed.
    if (event.type === "failure" && !eventListeners.size && mode !== "simulating") {
      console.error(`Headgate: job "${event.id}" failed`, event.error);
    }
    notifyAll(eventListeners, event);
  };

  /** Makes sure that the engine ticks by `requestedTime`. One timer serves all jobs. */
  const requestTick = (requestedTime: number): void => {
    const time = Math.min(requestedTime, Date.now() + MAX_SLEEP_MS);
    if (mode !== "started" || (timer && timer.time <= time)) return;
    timer?.cancel();
    const onTimer = (): void => {
      timer = undefined;
      engine.tick();
      requestTick(Infinity);
    };
    timer = { time, cancel: startTimer(onTimer, time - Date.now()) };
  };

  const engineOptions = { zone: openZone(options.timeZone), concurrency, maxQueue, emit };
  const openStore = backend && createJobStores(backend);
  const engine = createEngine({ ...engineOptions, requestTick, openStore, time: () => Date.now() });

  return {
    get jobs() {
      return Array.from(engine.jobs.values(), (job) => job.state);
    },

    add(given) {
      const job = { ...given } as JobOptions;
      const { id, missed = "once" } = job;
      check(id && typeof id === "string", "id", "a non-empty string");
      if (engine.jobs.has(id)) {
        throw new TypeError(
          `Headgate: the job id "${id}" is taken. Use another id, or remove that job first.`,
        );
      }
      check(typeof job.run === "function", `run of job "${id}"`, "a function");
      check(missed === "once" || missed === "skip", `missed of job "${id}"`, '"once" or "skip"');
      if (backend) checkStorable(id, job.data);
      engine.add(job, createTimetable(job, engineOptions.zone));
    },

    remove: engine.remove,

    start() {
      if (mode === "simulating") {
        throw new TypeError(
          "Headgate: start() was called during a simulation. Await simulate() first.",
        );
      }
      if (mode === "started") return;
      mode = "started";
      engine.start();
      requestTick(Infinity);
    },

    async stop() {
      if (mode === "started") mode = "stopped";
      timer?.cancel();
      timer = undefined;
      engine.stop();
      await engine.whenIdle();
    },

    on(type, listener) {
      checkListener(eventTypes, type, listener);
      if (type in CALENDAR_PATTERNS) engine.watchUnit(type as CalendarUnit);
      return listen(listeners.get(type)!, listener as Listener);
    },

    async simulate(span) {
      const from = parseTime(span?.from, "from");
      const to = parseTime(span.to, "to");
      check(from <= to, "to", "no earlier than from");
      // Otherwise a job could overlap its own real or simulated run.
      if (mode !== "stopped") {
        throw new TypeError(
          "Headgate: simulate() needs a stopped scheduler. Call stop(), or wait for the other simulation to end.",
        );
      }
      mode = "simulating";
      try {
        await engine.whenIdle();
        const watchedUnits = units.filter((unit) => listeners.get(unit)!.size);
        return await simulate(engineOptions, engine.jobs.values(), watchedUnits, from, to);
      } finally {
        mode = "stopped";
      }
    },
  };
}
