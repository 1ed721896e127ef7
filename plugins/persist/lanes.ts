import { captureContext, isPromise, type AsyncContext, type Awaitable } from "headgate/kit";
import { watchRequest } from "../../core/internal";

type Job = () => Awaitable<unknown>;

interface Lane {
  /** Starts the job that waits. */
  next?: (() => void) | undefined;
  readonly waiters: (() => void)[];
}

/** Runs one job at a time for each key. Synchronous jobs stay so. Jobs must not throw. */
export interface Lanes {
  /** Runs `job`, as its caller, after the one under way for `key`, in place of any other that waits. */
  submit(key: string, job: Job): void;
  /** Whether `key` has a job under way. */
  isBusy(key: string): boolean;
  /** Resolves when `key` has no job left. */
  idle(key: string): Awaitable<void>;
  /** Resolves when the keys that have jobs now have none left. */
  flush(): Promise<unknown>;
}

/** Makes lanes with no jobs. */
export function createLanes(): Lanes {
  const lanes = new Map<string, Lane>();

  function advance(key: string, lane: Lane): void {
    const { next } = lane;
    lane.next = undefined;
    if (next) return next();
    lanes.delete(key);
    for (const wake of lane.waiters) wake();
  }

  function run(key: string, lane: Lane, job: Job, context?: AsyncContext): void {
    let isOver = false;
    const end = (): void => {
      if (isOver) return;
      isOver = true;
      stopWatching();
      advance(key, lane);
    };
    const stopWatching = watchRequest({ context, onEnd: end });
    const start = (): void => {
      const running = job();
      if (isPromise(running)) void running.then(end, end);
      else end();
    };
    if (context) context.enter(start);
    else start();
  }

  function idle(key: string): Awaitable<void> {
    const lane = lanes.get(key);
    if (!lane) return;
    return new Promise((resolve) => lane.waiters.push(watchRequest(), resolve));
  }

  return {
    submit(key, job) {
      const busy = lanes.get(key);
      if (busy) {
        const context = captureContext();
        busy.next = () => run(key, busy, job, context);
        return;
      }
      const lane: Lane = { waiters: [] };
      lanes.set(key, lane);
      run(key, lane, job);
    },
    isBusy: (key) => lanes.has(key),
    idle,
    flush: () => Promise.all([...lanes.keys()].map(idle)),
  };
}
