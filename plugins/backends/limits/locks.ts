import type { Grant, LimitGate, LimitRules, LimitsPort, LocksPort } from "headgate/flow";
import { onAbort, startTimer } from "headgate/kit";

const ONE_HOLDER: LimitRules = {
  concurrency: 1,
  rates: [],
  interval: 0,
  intervalFrom: "start",
  lease: 10_000,
};

interface Waiter {
  admit(grant: Grant): void;
  fail(cause: unknown): void;
}

/** The callers of one backend that wait for one lock. Only the first of them asks for it. */
interface Line {
  readonly waiters: Set<Waiter>;
  wake(): void;
}

async function serve(gate: LimitGate, line: Line, close: () => void): Promise<void> {
  const { waiters } = line;
  let stopWatching: (() => void) | undefined;
  while (waiters.size) {
    const woken = new Promise<void>((resolve) => (line.wake = resolve));
    try {
      const answer = await gate.take(ONE_HOLDER, 1);
      if (typeof answer === "number") {
        stopWatching ??= gate.watch(() => line.wake());
        const cancelTimer = startTimer(line.wake, answer);
        await woken;
        cancelTimer();
      } else {
        const [first] = waiters;
        if (first) first.admit(answer);
        else answer.release();
      }
    } catch (cause) {
      for (const waiter of waiters) waiter.fail(cause);
    }
  }
  stopWatching?.();
  close();
}

/**
 * Locks as limits of one task at a time, so they are leases that lapse 10 s after their holder
 * dies. While the engine is unreachable `run` rejects, and its work never starts.
 */
export function lockThroughLimits(limits: LimitsPort): LocksPort {
  const lines = new Map<string, Line>();

  const acquire = (name: string, signal?: AbortSignal): Promise<Grant> =>
    new Promise((resolve, reject) => {
      if (signal?.aborted) return reject(signal.reason);
      const known = lines.get(name);
      const line = known ?? { waiters: new Set(), wake() {} };
      const leave = (): void => {
        line.waiters.delete(waiter);
        stopListening();
      };
      const waiter: Waiter = {
        admit(grant) {
          leave();
          resolve(grant);
        },
        fail(cause) {
          leave();
          reject(cause);
        },
      };
      const stopListening = onAbort(signal, () => {
        waiter.fail(signal!.reason);
        if (!line.waiters.size) line.wake();
      });
      line.waiters.add(waiter);
      if (known) return;
      lines.set(name, line);
      void serve(limits.open(name), line, () => lines.delete(name));
    });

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
