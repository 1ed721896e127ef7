import { isPromise, type Awaitable } from "headgate/kit";

type Job = () => Awaitable<unknown>;

interface Lane {
  next?: Job | undefined;
  done?: Promise<void>;
}

/** Runs one job at a time for each key. Synchronous jobs stay so. Jobs must not throw. */
export interface Lanes {
  /** Runs `job` after the one under way for `key`, in place of any other that waits. */
  submit(key: string, job: Job): void;
  /** Resolves when `key` has no job left. */
  idle(key: string): Awaitable<void>;
  /** Resolves when the keys that have jobs now have none left. */
  flush(): Promise<unknown>;
}

/** Makes lanes with no jobs. */
export function createLanes(): Lanes {
  const lanes = new Map<string, Lane>();
  return {
    submit(key, job) {
      const busy = lanes.get(key);
      if (busy) return void (busy.next = job);
      const lane: Lane = { next: job };
      lanes.set(key, lane);
      lane.done = (async () => {
        for (let current; (current = lane.next);) {
          lane.next = undefined;
          const running = current();
          if (isPromise(running)) await running;
        }
        lanes.delete(key);
      })();
    },
    idle: (key) => lanes.get(key)?.done,
    flush: () => Promise.all([...lanes.values()].map((lane) => lane.done)),
  };
}
