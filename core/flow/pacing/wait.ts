/**
 * Why a call cannot start yet.
 * - `"rate-limited"`: the server has refused a call.
 * - `"quota"`: too little is left of a quota that the server announced.
 * - `"learned-rate"`, `"learned-concurrency"`: a limit that was found from refusals.
 * - `"probe"`: one call goes first, to see what the server says.
 * - `"outage"`: the server is failing.
 * - `"backend"`: the processes that share the limit are being asked.
 */
export type WaitReason =
  | "rate-limited"
  | "quota"
  | "learned-rate"
  | "learned-concurrency"
  | "probe"
  | "outage"
  | "backend";

/** A wait for what was learned from a server. Durations are milliseconds. */
export interface Wait {
  readonly reason: WaitReason;
  /** When to ask again. A response may end the wait sooner. */
  readonly delay: number;
  /** The part of the wait that no response can shorten. */
  readonly required?: number;
  /** How far `required` may pass `maxWait`, because the server rounded it up. */
  readonly grace?: number;
  /** The server refuses everything, so the call should end rather than wait. */
  readonly isHopeless?: boolean;
}

/** A wait of `delay`, or `undefined` if that is not above 0. */
export function waitFor(reason: WaitReason, delay: number): Wait | undefined {
  return delay > 0 ? { reason, delay } : undefined;
}

/** The wait that matters more: the one that requires more, or else the longer. */
export function longerWait(a: Wait | undefined, b: Wait | undefined): Wait | undefined {
  if (!a || !b) return a ?? b;
  const difference = (a.required ?? 0) - (b.required ?? 0) || a.delay - b.delay;
  return difference >= 0 ? a : b;
}

/** Queued tasks that wait for the same thing. While one partition is blocked, the others go on. */
export class Partition {
  /** Set by the queue while it is blocked. */
  unblock: (() => void) | undefined;
}

/** The partitions to look at again when something changes. */
export class WaitList extends Set<Partition> {
  unblockAll(): void {
    for (const partition of this) partition.unblock?.();
    this.clear();
  }
}
