import type { Backend } from "../../storage/backend";
import type { Cost, LearnFunction } from "../pacing/learn";
import type { ResponseHeaders } from "../pacing/limit-headers";

/** A sliding window: at most `limit` starts in any period of `per`, each counted by its weight. */
export interface Rate {
  /** Above 0. A limit of 0.5 means one start every two periods. */
  limit: number;
  /** Milliseconds, or a unit. */
  per: number | "second" | "minute" | "hour" | "day";
  /**
   * Makes it a leaky bucket of this size, so that one period may have `limit + burst`. Default:
   * none.
   */
  burst?: number;
  /** Counts this unit of each task's `cost`, such as `"tokens"`. Default: none, which counts weight. */
  unit?: string;
}

/** The limits of a limiter, all of which `configure` can change. */
export interface LimiterSettings {
  /** Tasks running at once. Default: no limit. */
  concurrency?: number;
  /** One rate, or several that all apply. Default: none. */
  rate?: Rate | readonly Rate[];
  /** Minimum gap before a start, in milliseconds. Default 0. */
  interval?: number;
  /**
   * Where the gap is measured from. With `"finish"` and a gap, tasks run one at a time. Default
   * `"start"`.
   */
  intervalFrom?: "start" | "finish";
  /** Tasks that may wait; one more is refused as `"queue-full"`. Default 1,000,000. */
  maxQueue?: number;
  /**
   * Milliseconds a task may wait before it is refused as `"wait-too-long"`. Default: no limit,
   * except 60,000 for a wait that a server asks for. A quota's reset may exceed it by a second,
   * because servers round up, unless it is under a second. `Retry-After` may not.
   */
  maxWait?: number;
  /** Whether tasks are held until `resume()`. Default false. */
  paused?: boolean;
  /** Milliseconds until the shared slot of a process that died expires. Default 10,000. */
  lease?: number;
}

/** Options of `createLimiter`. */
export interface LimiterOptions extends LimiterSettings {
  /**
   * Shares the limits with every limiter of the same `name` on this backend. Default: unshared. If
   * it has a channel, they also share what they learn from servers. After a failure it is tried
   * again at least every 2 s.
   */
  backend?: Backend;
  /** Names the shared limits. Required with `backend`. */
  name?: string;
  /**
   * A function adds to what the headers say, in each response given to `limiter.learn`. With it or
   * `true`, the limiter follows what others on its backend have learned from its first task on.
   * Default: from its own first `limiter.learn` on.
   */
  learn?: LearnFunction | boolean;
}

/** Options of one task. */
export interface TaskOptions {
  /** Higher goes first, and equal priorities start in order. Default 0. */
  priority?: number;
  /**
   * How much the task uses of each rate without a unit. Default 1. A weight above a rate's limit
   * starts alone, and uses up weight / limit periods. Lighter tasks wait behind a heavy one, unless
   * their priority is higher.
   */
  weight?: number;
  /** What the task spends of each unit. Default: as much as earlier responses show, or nothing. */
  cost?: Cost;
  /** Aborting it rejects with its reason. A running task keeps its slot until it ends. */
  signal?: AbortSignal;
  /** How many times a task that throws is queued again. Default 0. */
  retries?: number;
  /** Names the task in events. Default: a serial number. */
  id?: string | number;
  /** A task whose key is already waiting or running shares that result. Default: none. */
  key?: string | number;
}

/** What a task is given when it starts. */
export interface TaskContext {
  /** Aborts when nobody waits for the result any more. */
  readonly signal: AbortSignal;
  /** Gives the task's weight back to the rates, because it used nothing. */
  readonly refund: () => void;
}

/** Work for a limiter. */
export type LimiterTask<Value> = (context: TaskContext) => Value | PromiseLike<Value>;

/** A limiter at one moment. */
export interface LimiterState {
  /** Tasks that have started and not ended. */
  readonly running: number;
  /** Tasks that have not started. */
  readonly queued: number;
  /** How much of the first rate without a unit this limiter's own starts are using. 0 without a rate. */
  readonly used: number;
  /** Whether queued tasks wait for time to pass (a rate, a gap or a server), not for a slot. */
  readonly waiting: boolean;
  /** Whether it is paused. */
  readonly paused: boolean;
}

/** What each event of a limiter carries. */
export interface LimiterEvents {
  /** A task, or a retry of it, starts. */
  start: { id: string | number };
  /** A task has succeeded. */
  resolve: { id: string | number; value: unknown };
  /** A task has failed with no retries left, or was refused, aborted or cleared. */
  reject: { id: string | number; error: unknown };
  /** The next start is expected in `delay` milliseconds, and `queued` tasks wait. */
  wait: { delay: number; queued: number };
  /** The backend of this name has failed, or has not answered in 5 s. Tasks wait, up to `maxWait`. */
  fault: { backend: string; cause: unknown };
  /** The limiter was paused. */
  pause: undefined;
  /** The limiter was resumed. */
  resume: undefined;
  /** The last task has ended. */
  idle: undefined;
}

/** `Source` with every method returning a promise, under its name plus `Suffix`. */
export type LimitedMethods<Source, Suffix extends string = ""> = {
  [
    Name in keyof Source as Source[Name] extends (...values: never) => unknown
      ? Name extends string
        ? `${Name}${Suffix}`
        : Name
      : Name
  ]: Source[Name] extends (...values: infer Values) => infer Value
    ? (...values: Values) => Promise<Awaited<Value>>
    : Source[Name];
} & (Suffix extends "" ? unknown : Source);

/** Options of a wrapped function, which apply to each of its calls. */
export type WrapOptions = Omit<TaskOptions, "key">;

/** Starts tasks as fast as its limits allow. Its methods can be called unbound. */
export interface Limiter {
  /** Runs `task` as soon as the limits allow, synchronously if possible, and settles as it does. */
  run<Value>(task: LimiterTask<Value>, options?: TaskOptions): Promise<Value>;
  /** With `settled` (default false): runs every task, and resolves to their outcomes in order. */
  runAll<Value>(
    tasks: Iterable<LimiterTask<Value>>,
    options: WrapOptions & { settled: true },
  ): Promise<PromiseSettledResult<Value>[]>;
  /** Runs every task, and resolves to their values in order, or rejects with the first failure. */
  runAll<Value>(
    tasks: Iterable<LimiterTask<Value>>,
    options?: WrapOptions & { settled?: false },
  ): Promise<Value[]>;
  /** A function whose every call runs `work` as a task, with the same `this` and arguments. */
  wrap<This, Values extends unknown[], Value>(
    work: (this: This, ...values: Values) => Value,
    options?: WrapOptions,
  ): (this: This, ...values: Values) => Promise<Awaited<Value>>;
  /**
   * A view of `source` whose methods, inherited ones too, run as tasks. `source` is not changed.
   * `filter` picks the methods by name (default: all). With `suffix` (default: none), the limited
   * methods get longer names and the originals stay. A method that calls another through `this`
   * takes no second slot.
   */
  wrapAll<Source extends object, Suffix extends string = "">(
    source: Source,
    options?: WrapOptions & { filter?: (name: string) => boolean; suffix?: Suffix },
  ): LimitedMethods<Source, Suffix>;
  /**
   * Follows the quotas that a response announces, and slows down after a refusal. Call it for each
   * response. `data` is the parsed body (default: none).
   */
  learn(status: number, headers: ResponseHeaders, data?: unknown): void;
  /** Resolves when a task of weight 1 would start at once. */
  ready(): Promise<void>;
  /** Resolves when nothing waits or runs. */
  idle(): Promise<void>;
  /** Starts no more tasks until `resume()`. Running tasks continue. */
  pause(): void;
  /** Ends a pause. */
  resume(): void;
  /**
   * While paused, starts as many tasks as the limits allow at once, waiting for the first if
   * necessary, and resolves to their outcomes. It rejects if the limiter is not paused.
   */
  step(): Promise<PromiseSettledResult<unknown>[]>;
  /** Starts all waiting tasks now, regardless of the limits. They still count against them. */
  flush(): void;
  /** Rejects all waiting tasks as `"cleared"`, with no unhandled rejection. */
  clear(): void;
  /**
   * Changes the settings given, at once. `undefined` restores a default. Past starts still count
   * against a rate whose `per` is unchanged. A first `maxWait` counts from now for tasks that are
   * already waiting.
   */
  configure(settings: LimiterSettings): void;
  /** A snapshot of the limiter. */
  readonly state: LimiterState;
  /**
   * Listens to an event.
   * @returns A function that stops listening.
   */
  on<Name extends keyof LimiterEvents>(
    name: Name,
    listener: (event: LimiterEvents[Name]) => void,
  ): () => void;
}
