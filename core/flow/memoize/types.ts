import type { Awaitable } from "../../platform/awaitable";
import type { Backend } from "../../storage/backend";
import type { RecordFault } from "../../storage/records/store";

/** How long a result lasts, in milliseconds from when it was computed. */
export interface MemoizeLifetime {
  /** After this the old value is still returned, while it refreshes. Default `Infinity`. */
  staleTime?: number;
  /** After this the value is never returned. Default `Infinity`; with a `backend`, one day. */
  maxAge?: number;
}

/** Where results are held in this process, such as a `Map` or an LRU cache. */
export interface MemoizeCache {
  /** What was set under `key`, or `undefined` if the cache has dropped it. */
  get(key: string): unknown;
  /** Stores `value`, whose shape is private. */
  set(key: string, value: object): unknown;
  /** Drops `key`. */
  delete(key: string): unknown;
}

/** Options of `memoize`. */
export interface MemoizeOptions<
  Args extends unknown[] = unknown[],
  Value = unknown,
  This = unknown,
> extends MemoizeLifetime {
  /** Results kept in memory. Beyond it, the least recently used is evicted. Default 10,000. */
  maxSize?: number;
  /** What tells calls apart, compared by content. Default: all the arguments. */
  key?: (this: This, ...args: Args) => unknown;
  /** Names the user or tenant, and is part of every key. Default: none. */
  scope?: string | ((this: This) => string | undefined);
  /**
   * Holds the results in this process. Default: a private `Map`. Its entries are private to one
   * function.
   */
  cache?: MemoizeCache;
  /**
   * Shares results with other tabs and processes, and keeps them across restarts. Default:
   * unshared.
   */
  backend?: Backend;
  /** Names this function in the backend. Required with `backend`. */
  name?: string;
  /**
   * What a failed run does. `"clear"` (default) drops the old value and rejects. `"cached"` keeps
   * and returns the old value, if it is within `maxAge`. `"persist"` caches the failure like a
   * value. A function returns a fallback value, which is not cached.
   */
  onError?:
    | "clear"
    | "cached"
    | "persist"
    | ((error: unknown, call: { args: Args; previous: Value | undefined }) => Awaitable<Value>);
  /** Called when a run in this process has produced a new value. */
  onUpdate?: (value: Value, call: { args: Args; previous: Value | undefined }) => void;
  /** Called for each record that the backend could not read or write. This fails no call. */
  onFault?: (fault: RecordFault) => void;
}

/** One result of a memoized function. Each promise says whether the backend, if any, stored it. */
export interface MemoizeEntry<Value> {
  /** Replaces the value at once. A run in flight no longer stores its own. */
  set(value: Value, lifetime?: MemoizeLifetime): Promise<boolean>;
  /**
   * Changes the lifetime of the coming result if a run is in flight, and otherwise of the
   * cached one. Resolves to false when there is neither.
   */
  setLifetime(lifetime: MemoizeLifetime): Promise<boolean>;
}

/** A function that caches its results. */
export interface Memoized<Args extends unknown[], Value, This = unknown> {
  (this: This, ...args: Args): Promise<Value>;
  /** The value in this process's memory, stale or not. Runs nothing. */
  peek(...args: Args): Value | undefined;
  /** {@link peek} for each list of arguments. */
  peekAll(argLists: readonly Args[]): (Value | undefined)[];
  /** Like {@link peekAll}, but asks the backend too. */
  peekStored(argLists: readonly Args[]): Promise<(Value | undefined)[]>;
  /** Runs the function however fresh the value is, or joins the run in flight. */
  refresh(...args: Args): Promise<Value>;
  /**
   * Removes one result at once, or all of them when given no arguments. Runs in flight no longer
   * store theirs. Resolves to whether the backend, if any, confirmed it.
   */
  clear(...args: Args | []): Promise<boolean>;
  /** A handle to set one result's value or lifetime. */
  entry(...args: Args): MemoizeEntry<Value>;
}
