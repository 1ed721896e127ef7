import { requireSync } from "../../platform/awaitable";
import { check, checkFunctions, checkNumbers } from "../../platform/check";
import { InFlight, type SharedWork } from "../../platform/in-flight";
import { createAlias, keyOf } from "../../platform/key";
import { isolate } from "../../platform/listeners";
import { now } from "../../platform/time";
import { mayUseThis } from "../forwarding";
import { sharedPrefix } from "../shared-key";
import { createLocalResults, isFresh, type CacheEntry } from "./local-results";
import { trackReceivers } from "./receivers";
import { createSharedResults, type SharedResults } from "./shared-results";
import type { Memoized, MemoizeEntry, MemoizeLifetime, MemoizeOptions } from "./types";

const DEFAULT_MAX_SIZE = 10_000;
/** One day. */
const DEFAULT_BACKEND_MAX_AGE_MS = 86_400_000;
const ERROR_MODES = ["clear", "cached", "persist"];

interface Call<Args, This> {
  readonly key: string;
  readonly args: Args;
  /** The call's `this`. */
  readonly receiver: This;
}

/** A run in flight. It stores its result only if it is still the current run for its key. */
interface Run<Value> {
  /** Unset during the synchronous start of the run. */
  work?: SharedWork<Value>;
  /** Runs even if another process has stored a fresh value in the meantime. */
  isForced: boolean;
  /** What `setLifetime` has asked for. Set from the moment the function is called. */
  lifetime?: MemoizeLifetime;
}

function checkOptions(fn: unknown, options: MemoizeOptions<never, never, never>): void {
  const { staleTime, maxAge, maxSize, key, onUpdate, onFault, cache } = options;
  const { scope = "", onError = "clear" } = options;
  check(typeof fn === "function", "the first argument of memoize", "a function");
  checkNumbers({ staleTime, maxAge });
  checkNumbers({ maxSize }, 1);
  checkFunctions({ key, onUpdate, onFault });
  const isScope = typeof scope === "string" || typeof scope === "function";
  check(isScope, "scope", "a string or a function");
  const isErrorMode = typeof onError === "function" || ERROR_MODES.includes(onError);
  check(isErrorMode, "onError", '"clear", "cached", "persist" or a function');
  const isCache = cache === undefined || [cache?.get, cache?.set, cache?.delete].every(Boolean);
  check(isCache, "cache", "an object with get, set and delete, such as a Map");
}

/**
 * Caches the results of `fn` by its arguments. Concurrent calls with equal arguments share one run.
 * The wrapper keeps `this` and always returns a promise. A hit does not renew a result's age.
 *
 * If `fn` uses `this`, each object has its own results. With several objects, name the one you
 * mean: `load.peek.call(object, id)`. Arrow functions, bound functions and functions that never
 * mention `this` have one set of results.
 * @throws TypeError naming the first invalid option.
 * @example const loadUser = memoize(fetchUser, { staleTime: 60_000, maxAge: 3_600_000 });
 */
export function memoize<Args extends unknown[], Returned, This = unknown>(
  fn: (this: This, ...args: Args) => Returned,
  options: NoInfer<MemoizeOptions<Args, Awaited<Returned>, This>> = {},
): Memoized<Args, Awaited<Returned>, This> {
  type Value = Awaited<Returned>;
  checkOptions(fn, options as MemoizeOptions<never, never, never>);
  const { backend, cache, scope, onError = "clear", onUpdate } = options;
  const { maxSize = DEFAULT_MAX_SIZE, staleTime = Infinity } = options;
  const { maxAge = backend ? DEFAULT_BACKEND_MAX_AGE_MS : Infinity } = options;
  // Several functions may share the user's cache, so each gets its own key prefix.
  const local = createLocalResults(cache ?? new Map(), cache ? `${createAlias()}:` : "", maxSize);
  const shared = backend
    ? createSharedResults(backend, sharedPrefix("memoize", options.name), local, options.onFault)
    : undefined;
  const receivers = mayUseThis(fn) ? trackReceivers() : undefined;
  const runs = new InFlight<Run<Value>>();

  function createCall(receiver: This, args: Args): Call<Args, This> {
    const scopeName =
      typeof scope === "function" ? requireSync(scope.call(receiver), "scope") : scope;
    const input = options.key ? requireSync(options.key.apply(receiver, args), "key") : args;
    let key = keyOf([scopeName, input]);
    // A bundler such as Metro drops strict mode, and a plain call then has the global object as `this`.
    if (receivers && receiver != null && !Object.is(receiver, globalThis)) {
      // Another process cannot identify this object, so with a backend the scope has to.
      if (shared && !scope) {
        throw new TypeError(
          "Headgate: scope must be set when a memoized method uses `this` and has a backend. Pass a scope that identifies the object.",
        );
      }
      const isObject = Object(receiver) === receiver;
      const receiverId = isObject ? receivers.idOf(receiver) : keyOf(receiver);
      if (!shared) key += receiverId;
    }
    return { key, args, receiver };
  }

  /** In `load.peek(…)`, `this` is the memoized function and not the object that owns it. */
  function createMethodCall(receiver: unknown, args: Args): Call<Args, This> {
    const owner = receiver === memoized ? receivers?.getOnly() : receiver;
    return createCall(owner as This, args);
  }

  function createEntry(value: unknown, lifetime?: MemoizeLifetime): CacheEntry {
    return {
      value,
      updatedAt: Date.now(),
      receivedAt: now(),
      staleTime: lifetime?.staleTime ?? staleTime,
      maxAge: lifetime?.maxAge ?? maxAge,
    };
  }

  /** Stores `entry`, or removes the key. Resolves to whether the backend, if any, confirmed it. */
  function store(key: string, entry: CacheEntry | undefined): Promise<boolean> {
    local.put(key, entry);
    return shared?.save(key, entry) ?? Promise.resolve(true);
  }

  function valueOf(entry: CacheEntry | undefined): Value | undefined {
    return entry?.failed ? undefined : (entry?.value as Value);
  }

  /** Calls `fn`, and stores the result or applies `onError`. */
  async function execute(
    { key, args, receiver }: Call<Args, This>,
    run: Run<Value>,
  ): Promise<Value> {
    run.lifetime = {};
    let entry: CacheEntry;
    try {
      entry = createEntry(await fn.apply(receiver, args), run.lifetime);
    } catch (error) {
      entry = { ...createEntry(error, run.lifetime), failed: true };
    }
    const isCurrent = runs.get(key) === run;
    const previous = local.get(key);
    const details = { args, previous: valueOf(previous) };
    if (isCurrent) runs.delete(key);

    if (!entry.failed) {
      const value = entry.value as Value;
      if (!isCurrent) return value;
      const stored = store(key, entry);
      isolate(() => onUpdate?.(value, details));
      await stored;
      return value;
    }
    const error = entry.value;
    if (typeof onError === "function") return await onError(error, details);
    if (onError === "cached" && previous) return previous.value as Value;
    if (isCurrent && onError === "persist") await store(key, entry);
    else if (isCurrent && previous) await store(key, undefined);
    throw error;
  }

  function executeWithLock(
    results: SharedResults,
    call: Call<Args, This>,
    run: Run<Value>,
  ): Promise<Value> {
    return results.withLock(call.key, async (): Promise<Value> => {
      // The previous holder of the lock may have stored a fresh value.
      const entry = await results.load(call.key);
      if (run.isForced || !entry || entry.failed || !isFresh(entry)) return execute(call, run);
      runs.forget(call.key, run);
      return entry.value as Value;
    });
  }

  function startOrJoin(call: Call<Args, This>, isForced: boolean): Promise<Value> {
    const existing = runs.get(call.key);
    if (existing) {
      existing.isForced ||= isForced;
      if (!existing.work) {
        throw new TypeError(
          "Headgate: a memoized function called itself with the same key, so it would wait forever. Use another key for the inner call.",
        );
      }
      // On workerd the run may end with its request. This call then starts a new one.
      return existing.work.join(() => startOrJoin(call, isForced));
    }
    const run: Run<Value> = { isForced };
    runs.set(call.key, run);
    const result = shared ? executeWithLock(shared, call, run) : execute(call, run);
    run.work = runs.forgetAfter(call.key, run, result);
    return result;
  }

  async function memoized(this: This, ...args: Args): Promise<Value> {
    const call = createCall(this, args);
    const entry = shared ? await shared.load(call.key) : local.get(call.key);
    if (!entry) return startOrJoin(call, false);
    if (entry.failed) throw entry.value;
    if (!isFresh(entry) && !runs.has(call.key)) {
      // Nobody waits for a background refresh, and `onError` has already handled a failure.
      startOrJoin(call, false).catch(() => {});
    }
    return entry.value as Value;
  }

  function createEntryHandle(key: string): MemoizeEntry<Value> {
    return {
      set(value, lifetime) {
        checkNumbers({ ...lifetime });
        runs.delete(key);
        return store(key, createEntry(value, lifetime));
      },
      async setLifetime(lifetime) {
        checkNumbers({ ...lifetime });
        const runLifetime = runs.get(key)?.lifetime;
        if (runLifetime) {
          Object.assign(runLifetime, lifetime);
          return true;
        }
        const entry = shared ? await shared.load(key) : local.get(key);
        if (!entry) return false;
        const { staleTime = entry.staleTime, maxAge = entry.maxAge } = lifetime;
        return store(key, { ...entry, staleTime, maxAge, recordId: undefined });
      },
    };
  }

  const methods: { [Name in keyof Memoized<Args, Value>]: Memoized<Args, Value>[Name] } = {
    peek(...args) {
      return valueOf(local.get(createMethodCall(this, args).key));
    },
    peekAll(argLists) {
      return argLists.map((args) => methods.peek.apply(this, args));
    },
    async peekStored(argLists) {
      const keys = argLists.map((args) => createMethodCall(this, args).key);
      const entries = await Promise.all(
        keys.map((key) => (shared ? shared.load(key) : local.get(key))),
      );
      return entries.map(valueOf);
    },
    async refresh(...args): Promise<Value> {
      return startOrJoin(createMethodCall(this, args), true);
    },
    clear(...args) {
      if (args.length) {
        const { key } = createMethodCall(this, args as Args);
        runs.delete(key);
        return store(key, undefined);
      }
      runs.clear();
      local.clear();
      return shared?.clear() ?? Promise.resolve(true);
    },
    entry(...args) {
      return createEntryHandle(createMethodCall(this, args).key);
    },
  };
  return Object.assign(memoized, methods);
}
