import { afterEach, beforeEach, vi } from "vitest";

/** Runs each test of the file in virtual time, starting on a whole second. */
export function useVirtualTime() {
  beforeEach(() => void vi.useFakeTimers({ now: Date.UTC(2030, 0, 1) }));
  afterEach(() => void vi.useRealTimers());
}

/** Milliseconds since the test began. */
export const elapsed = () => Date.now() - Date.UTC(2030, 0, 1);
export const pass = (time = 0) => vi.advanceTimersByTimeAsync(time);
export const delay = (time: number) => new Promise<void>((resolve) => setTimeout(resolve, time));
export const times = <Value>(count: number, make: (index: number) => Value) =>
  Array.from({ length: count }, (_, index) => make(index));

/** Lets virtual time run until nothing is left to do, and gives the value of `promise`. */
export async function finish<Value>(promise: Promise<Value>) {
  promise.catch(() => {});
  await vi.runAllTimersAsync();
  return promise;
}

/** What `promise` rejects with. */
export const failureOf = (promise: Promise<unknown>) =>
  promise.then(
    () => Promise.reject(new Error("It resolved")),
    (error) => error,
  );

/** A repeatable stand-in for `Math.random`. */
export function seeded(seed: number) {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}
