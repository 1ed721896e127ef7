import { ageOf, type Timestamp } from "../../platform/time";
import type { MemoizeCache, MemoizeLifetime } from "./memoize-types";

/** One remembered outcome. */
export interface Memo extends Timestamp, Required<MemoizeLifetime> {
  /** The value, or the error if `failed`. */
  readonly value: unknown;
  readonly failed?: boolean;
  /** The id of its copy in the backend, once that is known to exist. */
  storedAs?: string;
}

/** Whether `memo` may still be given to a caller. A failure is never served stale. */
export function isUsable(memo: Memo): boolean {
  return ageOf(memo) < memo.maxAge && (!memo.failed || isFresh(memo));
}

/** Whether `memo` needs no refresh. */
export function isFresh(memo: Memo): boolean {
  return ageOf(memo) < memo.staleTime;
}

/** The results of one function in this process's memory. */
export interface HeldResults {
  /** The result under `key`, if it is still usable. */
  get(key: string): Memo | undefined;
  /** Holds `memo` under `key`, or drops the key if there is none. */
  put(key: string, memo: Memo | undefined): void;
  clear(): void;
}

/** Holds at most `maxSize` results in `cache`, under keys that start with `prefix`. */
export function holdResults(cache: MemoizeCache, prefix: string, maxSize: number): HeldResults {
  /** Least recently used first. */
  const keys = new Set<string>();

  const drop = (key: string): void => {
    keys.delete(key);
    cache.delete(prefix + key);
  };
  const touch = (key: string): void => {
    keys.delete(key);
    if (keys.add(key).size > maxSize) drop(keys.values().next().value!);
  };

  return {
    get(key) {
      const memo = cache.get(prefix + key) as Memo | undefined;
      if (!memo || !isUsable(memo)) return void drop(key);
      touch(key);
      return memo;
    },
    put(key, memo) {
      if (!memo) return drop(key);
      cache.set(prefix + key, memo);
      touch(key);
    },
    clear: () => keys.forEach(drop),
  };
}
