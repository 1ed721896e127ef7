import type { Grant, LimitGate, LimitRules, LimitsPort, LocksPort } from "headgate/flow";
import { onAbort, startTimer } from "headgate/kit";
import { abortReason } from "../../../core/internal";

const LOCK_RULES: LimitRules = {
  concurrency: 1,
  rates: [],
  interval: 0,
  intervalFrom: "start",
  lease: 10_000,
};

/** How many locks keep their gate between uses. Losing one costs only its turn-taking. */
const MAX_GATES = 256;

interface Waiter {
  resolve(grant: Grant): void;
  reject(cause: unknown): void;
}

/** The callers of one backend that wait for one lock. They share one request for it. */
interface LockQueue {
  readonly waiters: Set<Waiter>;
  /** Ends the current wait of `drainQueue`. */
  wake(): void;
}

/** Acquires the lock for one waiter after another, and calls `onEmpty` when none is left. */
async function drainQueue(gate: LimitGate, queue: LockQueue, onEmpty: () => void): Promise<void> {
  const { waiters } = queue;
  let stopWatching: (() => void) | undefined;
  while (waiters.size > 0) {
    const woken = new Promise<void>((resolve) => {
      queue.wake = resolve;
    });
    try {
      const grantOrWait = await gate.take(LOCK_RULES, 1);
      if (typeof grantOrWait === "number") {
        stopWatching ??= gate.watch(() => queue.wake());
        const cancelTimer = startTimer(queue.wake, grantOrWait);
        await woken;
        cancelTimer();
      } else {
        const [first] = waiters;
        if (first) first.resolve(grantOrWait);
        else grantOrWait.release();
      }
    } catch (cause) {
      for (const waiter of waiters) waiter.reject(cause);
    }
  }
  stopWatching?.();
  onEmpty();
}

/**
 * The locks port over a limits port: a lock is a limit of one task at a time, so it expires 10 s
 * after its holder dies. While the backend is unreachable, `run` rejects without starting its work.
 */
export function createLeaseLocks(limits: LimitsPort): LocksPort {
  const queues = new Map<string, LockQueue>();
  const gates = new Map<string, LimitGate>();

  // A limit makes the gate that released it let waiters go first. Through a new gate, a process
  // that retakes a lock in a loop would win every time.
  function gateOf(name: string): LimitGate {
    const gate = gates.get(name) ?? limits.open(name);
    // Deleting first moves the name to the end of the eviction order.
    gates.delete(name);
    gates.set(name, gate);
    if (gates.size > MAX_GATES) gates.delete(gates.keys().next().value!);
    return gate;
  }

  function acquire(name: string, signal?: AbortSignal): Promise<Grant> {
    return new Promise((resolve, reject) => {
      if (signal?.aborted) {
        reject(abortReason(signal));
        return;
      }
      const existing = queues.get(name);
      const queue = existing ?? { waiters: new Set(), wake() {} };
      const leaveQueue = (): void => {
        queue.waiters.delete(waiter);
        stopListening();
      };
      const waiter: Waiter = {
        resolve(grant) {
          leaveQueue();
          resolve(grant);
        },
        reject(cause) {
          leaveQueue();
          reject(cause);
        },
      };
      const stopListening = onAbort(signal, () => {
        waiter.reject(abortReason(signal!));
        if (queue.waiters.size === 0) queue.wake();
      });
      queue.waiters.add(waiter);
      if (existing) return;
      queues.set(name, queue);
      void drainQueue(gateOf(name), queue, () => queues.delete(name));
    });
  }

  return {
    async run(name, work, signal) {
      const grant = await acquire(name, signal);
      try {
        return await work();
      } finally {
        grant.release();
      }
    },
  };
}
