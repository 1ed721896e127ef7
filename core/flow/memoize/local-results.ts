import { requireSync } from "../../platform/awaitable";
import { ageOf, type Timestamp } from "../../platform/time";
import type { MemoizeCache, MemoizeLifetime } from "./types";

/** One cached result. */
export interface CacheEntry extends Timestamp, Required<MemoizeLifetime> {
  /** The value, or the error if `failed`. */
  readonly value: unknown;
  readonly failed?: boolean;
  /** The id of its record in the backend, once that record is known to exist. */
  recordId?: string;
}

/** Whether `entry` needs no refresh. */
export function isFresh(entry: CacheEntry): boolean {
  return ageOf(entry) < entry.staleTime;
}

/** Whether `entry` may still be returned to a caller. A failure is never served stale. */
export function isUsable(entry: CacheEntry): boolean {
  return ageOf(entry) < entry.maxAge && (!entry.failed || isFresh(entry));
}

/** The results of one memoized function in this process's memory. */
export interface LocalResults {
  /** The entry under `key`, if it is still usable. */
  get(key: string): CacheEntry | undefined;
  /** Stores `entry` under `key`, or removes the key if `entry` is `undefined`. */
  put(key: string, entry: CacheEntry | undefined): void;
  clear(): void;
}

/**
 * Keeps the `maxSize` most recently used results in `cache`, under keys that start with `prefix`.
 */
export function createLocalResults(
  cache: MemoizeCache,
  prefix: string,
  maxSize: number,
): LocalResults {
  /** Least recently used first. */
  const keys = new Set<string>();

  function remove(key: string): void {
    keys.delete(key);
    cache.delete(prefix + key);
  }

  function markUsed(key: string): void {
    keys.delete(key);
    keys.add(key);
    if (keys.size > maxSize) remove(keys.values().next().value!);
  }

  return {
    get(key) {
      const entry = requireSync(cache.get(prefix + key), "cache.get") as CacheEntry | undefined;
      if (!entry || !isUsable(entry)) {
        remove(key);
        return undefined;
      }
      markUsed(key);
      return entry;
    },
    put(key, entry) {
      if (entry) {
        cache.set(prefix + key, entry);
        markUsed(key);
      } else {
        remove(key);
      }
    },
    clear: () => keys.forEach(remove),
  };
}
