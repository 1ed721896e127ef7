import { check } from "../check";
import { engineOf } from "./limiter/create-limiter";
import { Engine } from "./limiter/engine";
import { Pacer, type Outcome, type Pace } from "./limiter/pacer";
import { resolveSettings, sharedLimits } from "./limiter/settings";
import type { Task } from "./limiter/task";
import type { Limiter, LimiterOptions, LimiterState, TaskContext } from "./limiter/types";
import { Registry } from "./registry";

const DEFAULT_CONCURRENCY = 10;

/** Either a limiter's options, for one limiter a group, or one `limiter` for all groups. */
export interface RequestLimiterOptions extends Omit<LimiterOptions, "paused"> {
  /** Requests in flight at once in each group. Default 10. */
  concurrency?: number;
  /** A limiter of your own for every group, in place of the options that describe one. */
  limiter?: Limiter;
  /** Whether responses set the pace: their headers, a 429, an outage. Default true. */
  learn?: boolean;
}

/** One HTTP request on its way through a limiter. */
export interface LimitedRequest<Value> {
  /** Requests of one group share a limiter. */
  readonly group: string;
  /** What is learned applies within one group and scope. */
  readonly scope?: string;
  readonly priority?: number;
  readonly weight?: number;
  /** Ends the wait. Once `send` is called, heeding it is up to `send`. */
  readonly signal?: AbortSignal;
  /**
   * Sends it, and calls `report` as soon as its outcome is known. A request that ends without a
   * report never reached the network, and gives its share back.
   */
  send(report: (outcome: Outcome) => void): Promise<Value>;
}

/** A request that a limiter has taken on. */
export interface ScheduledRequest<Value> {
  /** Settles as `send` does, or rejects with a `LimiterError` or the signal's reason. */
  readonly result: Promise<Value>;
  /** Raises its priority while it waits. */
  raise(priority: number): void;
  /** Its limiter, and what has been learned for it, as they are now. */
  status(): LimiterState & Pace;
}

/**
 * Limiters for HTTP requests, made for each group on demand, which learn from the responses.
 * @param user Names the caller in set-up errors.
 * @returns A function that queues a request. It throws if an option is wrong or the signal aborted.
 */
export function createRequestLimiter(
  options: RequestLimiterOptions,
  user: string,
): <Value>(request: LimitedRequest<Value>) => ScheduledRequest<Value> {
  const { limiter, learn = true, ...given } = options;
  const common = engineOf(limiter);
  check(!limiter || common, "limiter", "made by createLimiter");
  for (const [option, value] of Object.entries(limiter ? given : {})) {
    check(value === undefined, option, `given to createLimiter, since ${user} has a limiter`);
  }
  check(!(given as LimiterOptions).paused, "paused", "set on a limiter that you can resume");
  const settings = { ...given, concurrency: given.concurrency ?? DEFAULT_CONCURRENCY };
  resolveSettings(settings);
  const port = sharedLimits(given, user);
  const engines = new Registry<Engine>((engine) => engine.isSpent);
  const pacers = new Registry<Pacer>((pacer) => pacer.isSpent);

  return <Value>(request: LimitedRequest<Value>): ScheduledRequest<Value> => {
    const { group, scope, priority, weight, signal } = request;
    const engine =
      common ??
      engines.obtain(group, () => new Engine(settings, port?.open(`${given.name}:${group}`)));
    const pacer = learn
      ? pacers.obtain(JSON.stringify([group, scope]), () => new Pacer(true))
      : undefined;

    async function work({ refund }: TaskContext): Promise<Value> {
      task.caller?.stopListening?.();
      let isReported = false;
      const report = (outcome: Outcome | undefined): void => {
        if (isReported) return;
        isReported = true;
        pacer?.answer(task.ticket!, outcome);
        engine.queue.reopen(pacer);
        if (outcome) engine.advance();
        else refund();
      };
      try {
        return await request.send(report);
      } finally {
        report(undefined);
      }
    }

    const task: Task = engine.prepare(work, { priority, weight, signal }, pacer);
    return {
      result: engine.submit(task, signal) as Promise<Value>,
      raise(priority) {
        engine.queue.raise(task, priority);
        engine.advance();
      },
      status: () => ({ ...engine.state, held: false, ...pacer?.pace }),
    };
  };
}
