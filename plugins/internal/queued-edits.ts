import type { Entry, Host, Request } from "headgate";

/** When an attempt began. Another client's is known only later, so its tick has two bounds. */
export interface Moment {
  /** The store's ticks between which it began. */
  readonly after: number;
  readonly before: number;
  /** In epoch milliseconds. */
  readonly time: number;
  /** The same two bounds on the monotonic clock, since the wall clock may be set back. */
  readonly earliest: number;
  readonly latest: number;
}

/** The optimistic edits of one queued write. */
export interface QueuedEdit {
  /** Whether it edits `entry`. */
  affects(entry: Entry): boolean;
  /** An attempt has begun, in this client or another. */
  beginAttempt(moment: Moment): void;
  /**
   * That attempt has failed, and the write waits. The server may have acted on it, or on an earlier one.
   * It `wasRepeat` if that was so before it began.
   */
  failAttempt(mayHaveArrived: boolean, wasRepeat: boolean): void;
  /** Swaps its edits for others, at the same place among the writes. It throws what they throw. */
  replace(optimistic: (cache: never) => unknown): void;
  /** Keeps it until newer data arrives if it has `succeeded`, and otherwise rolls it back. */
  end(succeeded: boolean): void;
}

/** What `optimisticPlugin` offers for writes that outlive their calls. */
export interface QueuedEdits {
  /**
   * Shows edits to the data of `owner`. Those of a write that `addsItems` are never applied to data that
   * may already include it. It throws what the edits throw.
   */
  begin(optimistic: (cache: never) => unknown, owner: string, addsItems: boolean): QueuedEdit;
  /** The edits of a call's own `optimistic` option, if it has any. */
  ofCall(request: Request, addsItems: boolean): QueuedEdit | undefined;
  /** Runs `work`, and only then tells readers of what it has changed. */
  batch(work: () => void): void;
  /** Whether a queued write shows an edit of any kind over the data in `entry`. */
  hasQueuedEdit(entry: Entry): boolean;
  /** Whether a queued write shows an item over the data in `entry`. */
  hasQueuedItem(entry: Entry): boolean;
  /** The same for a write that has been delivered since that data was requested. */
  hasDeliveredItem(entry: Entry): boolean;
  /** Whether the data in `entry` may hold an item that a queued write would add again after a reload. */
  mayHoldQueuedItem(entry: Entry): boolean;
}

/** Those of each client that has `optimisticPlugin`. */
export const queuedEdits = /* @__PURE__ */ new WeakMap<Host, QueuedEdits>();

/**
 * For each client that has `outboxPlugin`: resolves once the edits know of every attempt so far, which
 * another tab may have made. Call it between getting data for `entry` and storing it.
 */
export const outboxCatchUps = /* @__PURE__ */ new WeakMap<
  Host,
  (request: Request, entry: Entry) => Promise<void> | void
>();
