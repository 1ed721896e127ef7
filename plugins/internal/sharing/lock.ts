import type { LocksPort } from "headgate";
import { captureContext, startTimer } from "headgate/kit";

/**
 * Runs `work` once: under the lock `name` if that can be had within `patience` milliseconds, and
 * otherwise without it. A backend that is away must not stop the work.
 */
export function preferablyLocked<Value>(
  locks: LocksPort,
  name: string,
  patience: number,
  work: () => Promise<Value>,
): Promise<Value> {
  return new Promise((resolve) => {
    const waiting = new AbortController();
    const context = captureContext();
    let working: Promise<Value> | undefined;
    const start = (): Promise<Value> => {
      cancelTimer();
      resolve((working ??= Promise.resolve(context.run(work))));
      return working;
    };
    const goWithout = (): void => {
      waiting.abort();
      void start();
    };
    const cancelTimer = startTimer(goWithout, patience);
    (async () => locks.run(name, start, waiting.signal))().catch(goWithout);
  });
}
