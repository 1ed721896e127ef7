import { check } from "../../platform/check";
import { watchRequestUntil } from "../../platform/heartbeat";
import { markForwarding } from "../forwarding";
import { wrapMethods } from "../wrap-methods";
import { Engine } from "./engine";
import { LimiterError } from "./error";
import { toHeaders } from "./limit-headers";
import { sharedLimits } from "./settings";
import { checkTaskOptions } from "./tasks";
import type { Limiter, LimiterOptions, LimiterTask, TaskOptions, WrapOptions } from "./types";

/** A registered symbol, so that the ESM and CommonJS copies accept each other's limiters. */
const ENGINE = /* @__PURE__ */ Symbol.for("headgate.limiter");
const NO_OPTIONS: TaskOptions = {};

/** The engine behind `value`, if it is a limiter. */
export function engineOf(value: unknown): Engine | undefined {
  return (value as { [ENGINE]?: Engine } | undefined)?.[ENGINE];
}

/** Under one key, different tasks would all get the first one's result. */
function checkKeyless({ key }: TaskOptions): void {
  check(key === undefined, "key", "given to run, since it names one task");
}

/**
 * A queue that starts tasks as fast as its limits allow.
 * @throws TypeError naming the first option that is wrong.
 * @example
 * const limiter = createLimiter({ concurrency: 4, rate: { limit: 150, per: "hour" } });
 * const user = await limiter.run(() => load(7), { priority: 1 });
 */
export function createLimiter(options: LimiterOptions = {}): Limiter {
  const gate = sharedLimits(options, "createLimiter")?.open(options.name!);
  const engine = new Engine({ ...options }, gate);

  function run<Value>(task: LimiterTask<Value>, options = NO_OPTIONS): Promise<Value> {
    try {
      return engine.submit(engine.prepare(task, options), options.signal) as Promise<Value>;
    } catch (error) {
      return Promise.reject(error);
    }
  }

  function runAll<Value>(
    tasks: Iterable<LimiterTask<Value>>,
    { settled, ...options }: WrapOptions & { settled?: boolean } = {},
  ): Promise<unknown[]> {
    checkKeyless(options);
    const results = Array.from(tasks, (task) => run(task, options));
    if (settled) return Promise.allSettled(results);
    const values: Promise<unknown[]> = Promise.all(results).catch((error: unknown) => {
      if (error instanceof LimiterError && error.reason === "cleared") values.catch(() => {});
      throw error;
    });
    return values;
  }

  const wrap: Limiter["wrap"] = (work, options = NO_OPTIONS) => {
    check(typeof work === "function", "the first argument of wrap", "a function");
    checkTaskOptions(options);
    checkKeyless(options);
    return markForwarding(work, function (...values) {
      return run(() => work.apply(this, values), options) as Promise<never>;
    });
  };

  const watch = { onBeat: () => engine.advance() };
  const until = (moment: "ready" | "idle") => (): Promise<void> => {
    const reached = new Promise<void>((resolve) => {
      engine.waiters[moment].push(resolve);
      engine.advance();
    });
    return watchRequestUntil(reached, watch);
  };

  const limiter: Limiter = {
    run,
    runAll: runAll as Limiter["runAll"],
    wrap,
    wrapAll: (source, { filter, suffix, ...options } = {}) =>
      wrapMethods(source, (method) => wrap(method, options), filter, suffix) as never,
    learn(status, headers) {
      engine.pacer.learn(status, toHeaders(headers));
      engine.advance();
    },
    ready: until("ready"),
    // The extra step lets the last task's callers hear of a failure first.
    idle: async () => void (await until("idle")()),
    pause: () => engine.setPaused(true),
    resume: () => engine.setPaused(false),
    step: () => watchRequestUntil(engine.step(), watch),
    flush: () => engine.flush(),
    clear: () => engine.clear(),
    configure: (settings) => engine.configure(settings),
    get state() {
      return engine.state;
    },
    on: (name, listener) => engine.on(name, listener),
  };
  return Object.defineProperty(limiter, ENGINE, { value: engine });
}
