import { now } from "../platform/time";

interface Timed {
  retryAt?: number | undefined;
}

// `retryAt` is on the wall clock, which may jump before a plugin acts on it.
const dueTimes = /* @__PURE__ */ new WeakMap<Timed, { retryAt: number; dueAt: number }>();

/** Notes on the monotonic clock the `retryAt` that `error` has just been given. */
export function recordRetryAt(error: Timed): void {
  const { retryAt } = error;
  if (retryAt) dueTimes.set(error, { retryAt, dueAt: now() + retryAt - Date.now() });
}

/** Milliseconds until the `retryAt` of `error`, which may be past. */
export function timeUntilRetry(error: Timed): number {
  const { retryAt = 0 } = error;
  const recorded = dueTimes.get(error);
  return recorded?.retryAt === retryAt ? Math.round(recorded.dueAt - now()) : retryAt - Date.now();
}
