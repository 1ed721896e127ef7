import { abortReason, onAbort, throwIfAborted } from "../../platform/abort";
import { watchIncomingRequest } from "../../platform/heartbeat";
import type { LocksPort } from "../backend";

/** Calling a waiter gives it the lock. */
type Waiter = () => void;

/** Named locks within this process. Waiters get a lock in the order they asked for it. */
export function memoryLocks(): LocksPort {
  /** A name is in this map exactly while its lock is held. */
  const waitersByLock = new Map<string, Set<Waiter>>();

  function release(name: string): void {
    const [next] = waitersByLock.get(name)!;
    if (next) next();
    else waitersByLock.delete(name);
  }

  return {
    async run(name, work, signal) {
      throwIfAborted(signal);
      const waiters = waitersByLock.get(name);
      let holdsLock = !waiters;
      let stopWaiting: (() => void) | undefined;

      function cleanUp(): void {
        stopWatching();
        stopWaiting?.();
        if (holdsLock) release(name);
        holdsLock = false;
      }

      function waitForLock(queue: Set<Waiter>): Promise<void> {
        return new Promise((resolve, reject) => {
          const acquire = (): void => {
            stopWaiting!();
            holdsLock = true;
            resolve();
          };
          const stopListening = onAbort(signal, () => {
            stopWaiting!();
            reject(abortReason(signal!));
          });
          stopWaiting = () => {
            stopListening();
            queue.delete(acquire);
          };
          queue.add(acquire);
        });
      }

      // On workerd, a request can end without ever reaching the `finally` below.
      const stopWatching = watchIncomingRequest({ onEnd: cleanUp });
      try {
        if (waiters) await waitForLock(waiters);
        else waitersByLock.set(name, new Set());
        return await work();
      } finally {
        cleanUp();
      }
    },
  };
}
