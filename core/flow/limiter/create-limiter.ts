import { check, checkFunctions } from "../../platform/check";
import { watchIncomingRequestUntil } from "../../platform/heartbeat";
import { markForwarding } from "../forwarding";
import { toHeaders, type ResponseHeaders } from "../pacing/limit-headers";
import { Pacer } from "../pacing/pacer";
import { callLearn, createReport } from "../pacing/report";
import { ResponseMatcher } from "../pacing/response-matcher";
import { sharePacer } from "../pacing/sharing/pacer-sharing";
import { wrapMethods } from "../wrap-methods";
import { LimiterEngine } from "./engine";
import { LimiterError } from "./error";
import { checkTaskOptions, getLimitsPort } from "./settings";
import type { Limiter, LimiterOptions, LimiterTask, TaskOptions, WrapOptions } from "./types";

/** A registered symbol, so that the ESM and CommonJS copies accept each other's limiters. */
const ENGINE = /* @__PURE__ */ Symbol.for("headgate.limiter");
const NO_OPTIONS: TaskOptions = {};

/** The engine behind `value`, if it is a limiter. */
export function getEngine(value: unknown): LimiterEngine | undefined {
  return (value as { [ENGINE]?: LimiterEngine } | undefined)?.[ENGINE];
}

/** Tasks that share a key share a result, so one key must not apply to several tasks. */
function checkNoKey({ key }: TaskOptions): void {
  if (key === undefined) return;
  throw new TypeError(
    "Headgate: key must be passed to run(), because it identifies a single task. Remove it here, or call run() for each task.",
  );
}

/**
 * Creates a queue that starts tasks as fast as its limits allow.
 * @throws TypeError naming the first invalid option.
 * @example
 * const limiter = createLimiter({ concurrency: 4, rate: { limit: 150, per: "hour" } });
 * const user = await limiter.run(() => load(7), { priority: 1 });
 */
export function createLimiter(options: LimiterOptions = {}): Limiter {
  if (typeof options.learn !== "boolean") checkFunctions({ learn: options.learn });
  const engine = new LimiterEngine({ ...options }, getLimitsPort(options, "createLimiter"));

  function createMatcher(): ResponseMatcher {
    const name = JSON.stringify([engine.options.name]);
    const pacer = new Pacer();
    const sharing = sharePacer(pacer, engine.options, name, () => engine.processQueue());
    return new ResponseMatcher(pacer, sharing, engine);
  }

  if (options.learn && options.backend) engine.learned = createMatcher();

  function learn(status: number, given: ResponseHeaders, data?: unknown): void {
    const response = { status, headers: toHeaders(given), data };
    const teach = engine.options.learn;
    const info =
      typeof teach === "function" ? callLearn(teach, response, console.error) : undefined;
    engine.learned ??= createMatcher();
    engine.learned.learn(createReport({ ...response, isOverload: status >= 500 }, info));
    engine.processQueue();
  }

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
    checkNoKey(options);
    const results = Array.from(tasks, (task) => run(task, options));
    if (settled) return Promise.allSettled(results);
    const values: Promise<unknown[]> = Promise.all(results).catch((error: unknown) => {
      // `clear()` promises no unhandled rejection, and that includes this combined promise.
      if (error instanceof LimiterError && error.reason === "cleared") values.catch(() => {});
      throw error;
    });
    return values;
  }

  const wrap: Limiter["wrap"] = (work, options = NO_OPTIONS) => {
    check(typeof work === "function", "the first argument of wrap", "a function");
    checkTaskOptions(options);
    checkNoKey(options);
    return markForwarding(work, function (...values) {
      return run(() => work.apply(this, values), options) as Promise<never>;
    });
  };

  // On workerd, the request that owns the limiter's timer may end, so waiting callers poll too.
  const poll = { onBeat: () => engine.processQueue() };
  const waitUntil = (state: "ready" | "idle"): Promise<void> => {
    const reached = new Promise<void>((resolve) => {
      engine.waiters[state].push(resolve);
      engine.processQueue();
    });
    return watchIncomingRequestUntil(reached, poll);
  };

  const limiter: Limiter = {
    run,
    runAll: runAll as Limiter["runAll"],
    wrap,
    wrapAll: (source, { filter, suffix, ...options } = {}) =>
      wrapMethods(source, (method) => wrap(method, options), filter, suffix) as never,
    learn,
    ready: () => waitUntil("ready"),
    async idle() {
      // The extra microtask lets the last task's callers see its failure first.
      await waitUntil("idle");
    },
    pause: () => engine.setPaused(true),
    resume: () => engine.setPaused(false),
    step: () => watchIncomingRequestUntil(engine.step(), poll),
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
