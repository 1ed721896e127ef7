import type { Observable } from "../types";

/** How many calls are under way. Calls that share a request count once. */
export interface ActivityState {
  /** First loads, refetches, prefetches and direct reads. */
  reads: number;
  /** Writes, while they wait, are sent and are retried. */
  writes: number;
}

/** The options of `observeActivity` and its hooks. */
export interface ActivityOptions {
  /** Counts only the calls whose path or tags match a pattern, such as `"orders/*"`. Default: all. */
  tags?: string | readonly string[];
}

/** What `observeActivity` returns. */
export interface ActivityObserver extends Observable<ActivityState> {
  /** Takes new options, which replace the old ones. */
  update(options?: ActivityOptions): void;
}
