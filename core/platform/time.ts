import { onAbort } from "./abort";
import { isInBrowser, isReactNative } from "./runtime";

/** `setTimeout` fires at once when given more than this. */
const MAX_TIMEOUT = 2 ** 31 - 1;

interface Zoned {
  Zone?: { root: { run(work: () => void): void } };
}

/** Milliseconds on a monotonic clock. Only the difference between two readings has a meaning. */
export function now(): number {
  return performance.now();
}

/** A reading of {@link now} in epoch milliseconds, by the wall clock as it is set at present. */
export function toEpochTime(time: number): number {
  return Date.now() - (now() - time);
}

/** Epoch milliseconds, for code that runs in a render: Next.js fails a prerender that reads `Date`. */
export function renderTime(): number {
  // React Native may have no `timeOrigin`.
  if (isInBrowser() || isReactNative()) return Date.now();
  return Math.round(performance.timeOrigin + now());
}

/** When something happened, on both clocks. */
export interface Timestamp {
  /** Epoch milliseconds. */
  readonly updatedAt: number;
  /** The same moment as a reading of {@link now}. */
  readonly receivedAt: number;
}

/**
 * Milliseconds since `timestamp`. The monotonic clock may stop while a laptop sleeps and the wall
 * clock may be set back, so the larger difference is the true one.
 */
export function ageOf(timestamp: Timestamp): number {
  return ageAt(timestamp, now());
}

/** {@link ageOf}, given a `time` just read from {@link now}. It spares a cache hit a second reading. */
export function ageAt(timestamp: Timestamp, time: number): number {
  return Math.max(time - timestamp.receivedAt, Date.now() - timestamp.updatedAt);
}

/**
 * Calls `callback` once after `delay` milliseconds, however long; `Infinity` means never.
 * A `background` timer (default false) does not keep Node alive.
 * @returns A function that cancels the timer.
 */
export function startTimer(callback: () => void, delay: number, background?: boolean): () => void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const wait = (left: number): void => {
    timer =
      left > MAX_TIMEOUT
        ? setTimeout(() => wait(left - MAX_TIMEOUT), MAX_TIMEOUT)
        : setTimeout(callback, Math.max(0, Math.ceil(left)));
    if (background) (timer as { unref?(): void }).unref?.();
  };
  // Under zone.js, a pending timer would also keep an Angular app from becoming stable.
  const zone = background ? (globalThis as Zoned).Zone?.root : undefined;
  if (delay < Infinity) {
    if (zone) zone.run(() => wait(delay));
    else wait(delay);
  }
  return () => clearTimeout(timer);
}

/** Resolves after `delay` milliseconds, or as soon as `signal` aborts. It never rejects. */
export function sleep(delay: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
    const wake = (): void => {
      cancelTimer();
      stopListening();
      resolve();
    };
    const cancelTimer = startTimer(wake, delay);
    const stopListening = onAbort(signal, wake);
  });
}
