import type { LimitEvent } from "headgate/plugins";

/** Why the export is not going faster. */
export interface Wait {
  text: string;
  /** Milliseconds until calls go on, if they have stopped and that is known. */
  duration?: number;
}

/** Such as `9 s`, `2 min 5 s` or `1 h 30 min`. */
export function formatDuration(milliseconds: number): string {
  const seconds = Math.ceil(milliseconds / 1000);
  const minutes = Math.floor(seconds / 60);
  if (minutes === 0) return `${seconds} s`;
  if (minutes < 60) return `${minutes} min ${seconds % 60} s`;
  return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/**
 * Reads the wait from the limiter's state in its latest event. That event's `reason` is about one
 * call, and may be older than the state.
 */
export function findWait(event: LimitEvent, now: number): Wait | undefined {
  const { held, pausedUntil = 0, remaining, resetAt = 0, learnedRate, learnedConcurrency } = event;
  if (held) return { text: "the server is failing" };
  if (pausedUntil > now) {
    const duration = pausedUntil - now;
    return { text: `rate-limited, paused for ${formatDuration(duration)}`, duration };
  }
  if ((remaining === 0 || event.reason === "quota") && resetAt > now) {
    // A quota that is not yet spent still lets some calls through.
    if (remaining !== 0) return { text: "keeping to the quota" };
    const duration = resetAt - now;
    return { text: `quota spent, renews in ${formatDuration(duration)}`, duration };
  }
  if (learnedRate) return { text: `learned limit: ${Number(learnedRate.toPrecision(2))} a second` };
  if (learnedConcurrency) return { text: `learned limit: ${learnedConcurrency} at once` };
  return undefined;
}
