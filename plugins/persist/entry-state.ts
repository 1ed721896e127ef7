import type { Entry } from "headgate";
import { storedVersionOf, type CoreEntry } from "../../core/internal";
import type { InvalidationSnapshot } from "./invalidation-records";

/** The request that an entry's data came from. */
interface EntrySnapshot extends InvalidationSnapshot {
  /** The entry's stored version when it held that response. */
  version: number;
  /** How many tags the response was saved with. */
  tagCount: number;
}

/** What the persister tracks for one entry in memory. */
export interface EntryState {
  /** The shared name that it is stored under. */
  readonly name: string;
  /** Calls and restores in progress. Saving waits for them, since they set `snapshot` as they end. */
  activeCalls: number;
  /** The entry has data that has not been saved. */
  isDirty: boolean;
  /** The `version` of a response that may hold an item which a queued write would add again. */
  unsavableVersion?: number;
  snapshot?: EntrySnapshot;
  /** The store's tick and the epoch milliseconds of each attempt by the calls in progress. */
  sends?: { tick: number; time: number }[] | undefined;
  /** The highest `sentAt` saved or read. After the clock is set back, an old record looks new. */
  maxSentAt?: number;
  /** The `sentAt` of the data that was last saved or restored. */
  sentAt?: number;
}

/** The snapshot of the data that `entry` holds now, if its request is known. */
export function currentSnapshot(entry: Entry, { snapshot }: EntryState): EntrySnapshot | undefined {
  return snapshot?.version === storedVersionOf(entry) ? snapshot : undefined;
}

/**
 * When the data in `entry` was requested, in epoch milliseconds. By the time of its arrival, a slow
 * response would pass for newer than those that overtook it.
 */
export function requestTimeOf(entry: Entry, { sends }: EntryState): number {
  if ((entry as CoreEntry).origin !== "response") return entry.updatedAt;
  return sends?.findLast(({ tick }) => tick < entry.sequence)?.time ?? entry.updatedAt;
}
