import { watchRequest, watchRequestUntil } from "./heartbeat";

/** Work that one caller has begun, and that others may wait for. */
export interface SharedWork {
  /**
   * Resolves to true when the work has settled. On Cloudflare Workers it resolves to false if the
   * request that was doing the work ends first, and it keeps the waiter's own request alive.
   */
  wait(): Promise<boolean>;
}

/** Shares `work`, which runs in the current request. `onOver` is called before any waiter hears. */
export function shareWork(work: Promise<unknown>, onOver: () => unknown): SharedWork {
  const waiters: ((hasSettled: boolean) => void)[] = [];
  let outcome: boolean | undefined;
  const end = (hasSettled: boolean): void => {
    if (outcome !== undefined) return;
    outcome = hasSettled;
    stopWatching();
    onOver();
    for (const resolve of waiters.splice(0)) resolve(hasSettled);
  };
  const stopWatching = watchRequest({ onEnd: () => end(false) });
  const settle = (): void => end(true);
  work.then(settle, settle);
  return {
    // Each waiter has a promise of its own, since workerd drops those of a request that has ended.
    wait: () =>
      outcome === undefined
        ? watchRequestUntil(new Promise((resolve) => waiters.push(resolve)))
        : Promise.resolve(outcome),
  };
}
