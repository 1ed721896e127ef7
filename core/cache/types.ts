import type { Success } from "../call/result";

/** What the store knows about one key. Only the store changes it. */
export interface Entry {
  /** The key of the requests that it answers. */
  readonly key: string;
  /** The template of the call that opened it. */
  readonly route: string;
  /** The tags of every call that has read it. */
  readonly tags: readonly string[];
  /** Whether a response is stored. An entry is there from the first call for its key. */
  readonly hasData: boolean;
  /** The status of the stored response, or 0 when nothing is stored. */
  readonly status: number;
  /** The stored response's body, without optimistic edits or a validator's changes. */
  readonly data: unknown;
  /** When the response arrived, in epoch milliseconds. */
  readonly updatedAt: number;
  /** The same moment on the monotonic clock. */
  readonly receivedAt: number;
  /**
   * The latest tick that the data is known to be as new as: for a response, when its request was
   * sent. An updater leaves it as it is.
   */
  readonly sequence: number;
  /** The store's tick at the last invalidation. A response with a lower sequence is stale. */
  readonly generation: number;
  /** One for each observer that shows it. */
  readonly listeners?: ReadonlySet<EntryListener> | undefined;
}

/** Hears that an entry changed. After an invalidation it may return its refetch, to be awaited. */
export type EntryListener = (invalidated?: boolean) => Promise<unknown> | void;

/** A response to put into the store. */
export interface StoredResponse {
  /** The response's body. */
  data: unknown;
  /** Default 200. */
  status?: number;
  /** Default: none. */
  headers?: Headers;
  /** When it arrived, in epoch milliseconds. Default: now. */
  updatedAt?: number;
}

/** One client's data: an entry for each key. */
export interface Store {
  /** A number higher than any before it, for putting requests and invalidations in order. */
  tick(): number;
  /** The entry for `key`, if there is one. */
  get(key: string): Entry | undefined;
  /** Every entry, of every owner. */
  entries(): Iterable<Entry>;
  /** Finds or creates an entry, and keeps it from eviction until a matching `release`. */
  hold(key: string, route: string): Entry;
  /** Ends one `hold`. */
  release(entry: Entry): void;
  /** Adds literal tags to a held entry. It inherits the invalidations that they have had. */
  tag(entry: Entry, tags: readonly string[]): void;
  /** The response in `entry`, as a result whose `source` is `"cache"`. */
  read(entry: Entry, stale: boolean): Success;
  /**
   * Stores `response` unless the entry has newer data, and says whether it did. `sequence` is the
   * tick at which its request was sent. Observers hear of it at the next `notify`.
   */
  write(entry: Entry, response: StoredResponse, sequence: number): boolean;
  /** Tells the observers of `entry` to look at it again. */
  notify(entry: Entry): void;
  /** Marks stale what was requested up to `tick` (default: now), without making anyone refetch. */
  expire(entry: Entry, tick?: number): void;
  /**
   * Marks stale every entry that matches a pattern. Resolves when observers have refetched. With
   * `defer` they only show their data as stale, and it is handed the entries to refetch later.
   */
  invalidate(
    patterns: readonly string[],
    defer?: (entries: Iterable<Entry>) => void,
  ): Promise<void>;
  /** Drops all stored data. Observers load again. */
  clear(): void;
}
