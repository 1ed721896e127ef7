import type { LocksPort } from "headgate";
import { captureContext, startTimer } from "headgate/kit";

/**
 * Runs `work` once: under the lock `name` if it is acquired within `timeout` milliseconds, and
 * otherwise without it. An unreachable backend must not stop the work.
 */
export function withBestEffortLock<Value>(
  locks: LocksPort,
  name: string,
  timeout: number,
  work: () => Promise<Value>,
): Promise<Value> {
  return new Promise((resolve) => {
    const lockRequest = new AbortController();
    const context = captureContext();
    let result: Promise<Value> | undefined;

    const runOnce = (): Promise<Value> => {
      cancelTimer();
      result ??= Promise.resolve(context.run(work));
      resolve(result);
      return result;
    };
    const runWithoutLock = (): void => {
      lockRequest.abort();
      void runOnce();
    };
    // Async, so that a port that throws is handled like one that rejects.
    const runWithLock = async (): Promise<Value> => locks.run(name, runOnce, lockRequest.signal);

    const cancelTimer = startTimer(runWithoutLock, timeout);
    runWithLock().catch(runWithoutLock);
  });
}
