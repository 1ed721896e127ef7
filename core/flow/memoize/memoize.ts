import { check, checkNumbers } from "../../platform/check";
import { createAlias, keyOf } from "../../platform/key";
import { isolate } from "../../platform/listeners";
import { InFlight, type SharedWork } from "../../platform/in-flight";
import { now } from "../../platform/time";
import { checkFunctions } from "../../platform/check";
import { seesReceiver } from "../forwarding";
import { holdResults, isFresh, type Memo } from "./held-results";
import type { Memoized, MemoizeLifetime, MemoizeOptions } from "./memoize-types";
import { trackReceivers } from "./receivers";
import { sharedPrefix } from "../shared-key";
import { shareResults } from "./shared-results";

const ONE_DAY = 86_400_000;

interface Call<Args, This> {
  readonly key: string;
  readonly args: Args;
  readonly receiver: This;
}

/** A run in flight. It stores its outcome only if it is still its key's run by then. */
interface Run<Value> {
  outcome?: Promise<Value>;
  /** Runs even if another process has made a fresh value meanwhile. */
  forced: boolean;
  /** Set from the moment the function is called until its outcome is known. */
  lifetime?: MemoizeLifetime;
  /** On workerd, where it may end with its request. */
  work?: SharedWork<Value>;
}

function checkOptions(fn: unknown, options: MemoizeOptions<never, never, never>): void {
  const { staleTime, maxAge, maxSize, key, onUpdate, onFault, cache } = options;
  const { scope = "", onError = "clear" } = options;
  check(typeof fn === "function", "the first argument of memoize", "a function");
  checkNumbers({ staleTime, maxAge });
  checkNumbers({ maxSize }, 1);
  checkFunctions({ key, onUpdate, onFault });
  check(/^(string|function)$/.test(typeof scope), "scope", "a string or a function");
  const isKnown = typeof onError === "function" || /^(clear|cached|persist)$/.test(onError);
  check(isKnown, "onError", '"clear", "cached", "persist" or a function');
  const isCache = cache === undefined || [cache?.get, cache?.set, cache?.delete].every(Boolean);
  check(isCache, "cache", "an object with get, set and delete, such as a Map");
}

/**
 * Remembers the results of `fn` by its arguments, with one run in flight for each. The wrapper
 * keeps `this` and always returns a promise.
 * @throws TypeError naming a wrong option.
 * @example const loadUser = memoize(fetchUser, { staleTime: 60_000, maxAge: 3_600_000 });
 */
export function memoize<Args extends unknown[], Returned, This = unknown>(
  fn: (this: This, ...args: Args) => Returned,
  options: NoInfer<MemoizeOptions<Args, Awaited<Returned>, This>> = {},
): Memoized<Args, Awaited<Returned>, This> {
  type Value = Awaited<Returned>;
  checkOptions(fn, options as MemoizeOptions<never, never, never>);
  const { backend, cache, scope, onError = "clear", onUpdate, maxSize = 10_000 } = options;
  const { staleTime = Infinity, maxAge = backend ? ONE_DAY : Infinity } = options;
  const held = holdResults(cache ?? new Map(), cache ? `${createAlias()}:` : "", maxSize);
  const shared =
    backend && shareResults(backend, sharedPrefix("memoize", options.name), held, options.onFault);
  const receivers = seesReceiver(fn) ? trackReceivers() : undefined;
  const runs = new InFlight<Run<Value>>();

  const describe = (receiver: This, args: Args): Call<Args, This> => {
    const whose = typeof scope === "function" ? scope.call(receiver) : scope;
    let key = keyOf([whose, options.key ? options.key.apply(receiver, args) : args]);
    if (receivers && receiver != null) {
      // Another process cannot tell which object this is, so there the scope must speak for it.
      check(!shared || scope, "scope", "set to memoize a method that uses this through a backend");
      const alias = Object(receiver) === receiver ? receivers.aliasOf(receiver) : keyOf(receiver);
      if (!shared) key += alias;
    }
    return { key, args, receiver };
  };

  /** In `load.peek(…)`, `this` is the function itself and not the object that owns it. */
  const describeOwned = (receiver: unknown, args: Args): Call<Args, This> =>
    describe((receiver === memoized ? receivers?.only() : receiver) as This, args);

  const createMemo = (value: unknown, lifetime?: MemoizeLifetime): Memo => ({
    value,
    updatedAt: Date.now(),
    receivedAt: now(),
    staleTime: lifetime?.staleTime ?? staleTime,
    maxAge: lifetime?.maxAge ?? maxAge,
  });

  const store = (key: string, memo?: Memo): Promise<boolean> => {
    held.put(key, memo);
    return shared?.save(key, memo) ?? Promise.resolve(true);
  };

  const valueOf = (memo?: Memo): Value | undefined =>
    memo?.failed ? undefined : (memo?.value as Value);

  const execute = async (
    { key, args, receiver }: Call<Args, This>,
    run: Run<Value>,
  ): Promise<Value> => {
    const lifetime = (run.lifetime = {});
    let memo: Memo;
    try {
      memo = createMemo(await fn.apply(receiver, args), lifetime);
    } catch (error) {
      memo = { ...createMemo(error, lifetime), failed: true };
    }
    const isCurrent = runs.get(key) === run;
    const old = held.get(key);
    const call = { args, previous: valueOf(old) };
    if (isCurrent) runs.delete(key);
    if (!memo.failed) {
      if (!isCurrent) return memo.value as Value;
      const storing = store(key, memo);
      isolate(() => onUpdate?.(memo.value as Value, call));
      await storing;
      return memo.value as Value;
    }
    if (typeof onError === "function") return await onError(memo.value, call);
    if (onError === "cached" && old) return old.value as Value;
    if (isCurrent && onError === "persist") await store(key, memo);
    else if (isCurrent && old) await store(key);
    throw memo.value;
  };

  const start = (call: Call<Args, This>, forced: boolean): Promise<Value> => {
    const joined = runs.get(call.key);
    if (joined) {
      joined.forced ||= forced;
      // Without an outcome yet, `fn` has called itself with the same key.
      check(joined.outcome, "a memoized function's call to itself", "made with another key");
      const { outcome, work } = joined;
      return work?.join(() => start(call, forced)) ?? outcome;
    }
    const run: Run<Value> = { forced };
    runs.set(call.key, run);
    run.outcome = shared
      ? shared.alone(call.key, async (): Promise<Value> => {
          // Whoever held the lock before may have made the value.
          const memo = await shared.load(call.key);
          if (run.forced || !memo || memo.failed || !isFresh(memo)) return execute(call, run);
          runs.forget(call.key, run);
          return memo.value as Value;
        })
      : execute(call, run);
    run.work = runs.forgetAfter(call.key, run, run.outcome);
    return run.outcome;
  };

  async function memoized(this: This, ...args: Args): Promise<Value> {
    const call = describe(this, args);
    const memo = shared ? await shared.load(call.key) : held.get(call.key);
    if (!memo) return start(call, false);
    if (memo.failed) throw memo.value;
    // Nobody waits on this refresh, and `onError` has already dealt with a failure.
    if (!isFresh(memo) && !runs.has(call.key)) start(call, false).catch(() => {});
    return memo.value as Value;
  }

  const methods: { [Name in keyof Memoized<Args, Value>]: Memoized<Args, Value>[Name] } = {
    peek(...args) {
      return valueOf(held.get(describeOwned(this, args).key));
    },
    peekAll(argLists) {
      return argLists.map((args) => methods.peek.apply(this, args));
    },
    async peekStored(argLists) {
      const keys = argLists.map((args) => describeOwned(this, args).key);
      return (await Promise.all(keys.map((shared?.load ?? held.get) as typeof held.get))).map(
        valueOf,
      );
    },
    async refresh(...args): Promise<Value> {
      return start(describeOwned(this, args), true);
    },
    clear(...args) {
      if (args.length) {
        const { key } = describeOwned(this, args as Args);
        runs.delete(key);
        return store(key);
      }
      runs.clear();
      held.clear();
      return shared?.clear() ?? Promise.resolve(true);
    },
    entry(...args) {
      const { key } = describeOwned(this, args);
      return {
        set(value, lifetime) {
          checkNumbers({ ...lifetime });
          runs.delete(key);
          return store(key, createMemo(value, lifetime));
        },
        async setLifetime(lifetime) {
          checkNumbers({ ...lifetime });
          const coming = runs.get(key)?.lifetime;
          if (coming) return !!Object.assign(coming, lifetime);
          const memo = shared ? await shared.load(key) : held.get(key);
          if (!memo) return false;
          const { staleTime = memo.staleTime, maxAge = memo.maxAge } = lifetime;
          return store(key, { ...memo, staleTime, maxAge, storedAs: undefined });
        },
      };
    },
  };
  return Object.assign(memoized, methods);
}
