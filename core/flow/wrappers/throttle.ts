import { check, checkNumbers } from "../../check";
import { keyOf } from "../../key";
import { isolate } from "../../listeners";
import { now, sleep } from "../../time";
import { requirePort, type Backend } from "../backend";
import { checkFunctions, checkPositive } from "../checks";
import { markForwarding } from "../forwarding";
import { createLimiter } from "../limiter/create-limiter";
import type { LimiterError } from "../limiter/error";
import type { Limiter } from "../limiter/types";
import { Registry } from "../registry";
import { sharedKey, sharedPrefix } from "./shared-key";

/** Options of {@link throttle}. */
export interface ThrottleOptions<Args extends unknown[] = unknown[], This = unknown> {
  /** The window, in milliseconds from the start of a run. */
  wait: number;
  /** Gives each key, compared by content, its own window. Default: one window for all calls. */
  key?: (this: This, ...args: Args) => unknown;
  /**
   * `"leading"` (default) runs a window's first call at once, and `"trailing"` runs its last call
   * when it ends; both drop the others. `"wait"` queues every call.
   */
  mode?: "leading" | "trailing" | "wait";
  /** Shares the windows with other tabs or processes. Default: unshared. */
  backend?: Backend;
  /** Names this function in the backend. Required with `backend`. */
  name?: string;
  /** Milliseconds that a call may wait in the queue or for an unreachable backend. Default: no limit. */
  maxWait?: number;
  /** Calls that may wait for one key in `"wait"` mode. Default 1,000,000. */
  maxQueue?: number;
  /** Gets the error that a call would reject with. The call then resolves to `undefined`. */
  onError?: (error: unknown, call: { args: Args }) => void;
}

/** A function that runs once a window. */
export interface Throttled<Args extends unknown[], Value, This = unknown> {
  (this: This, ...args: Args): Promise<Value>;
  /** Drops the calls that have not started: they resolve to `undefined`. Closed windows stay so. */
  cancel(): void;
}

interface Call {
  start(): void;
  drop(): void;
  fail(error: unknown): void;
}

/** The window of one key. */
interface Lane {
  readonly limiter: Limiter;
  /** Until this reading of `now`, the window is known to be closed. */
  opensAt: number;
  /** Calls that have not started. Only `"wait"` mode holds more than one. */
  readonly calls: Set<Call>;
}

/** Milliseconds before a leading call asks an unreachable backend again. */
const RETRY = 500;

/**
 * Lets `fn` start once per key and window. The wrapper keeps `this` and returns a promise of the
 * run's value, or of `undefined` for a call that is dropped.
 * @throws TypeError naming a wrong option.
 * @example const save = throttle(saveDraft, { wait: 1000, mode: "trailing" });
 */
export function throttle<Args extends unknown[], Returned, This = unknown>(
  fn: (this: This, ...args: Args) => Returned,
  options: NoInfer<ThrottleOptions<Args, This>>,
): Throttled<Args, Awaited<Returned> | undefined, This> {
  const { wait, key, mode = "leading", backend, maxWait, maxQueue, onError } = { ...options };
  check(typeof fn === "function", "the first argument of throttle", "a function");
  checkPositive(wait, "wait");
  check(/^(leading|trailing|wait)$/.test(mode), "mode", '"leading", "trailing" or "wait"');
  checkNumbers({ maxWait, maxQueue });
  checkFunctions({ key, onError });
  if (backend) requirePort(backend, "limits", "throttle");
  const prefix = backend && sharedPrefix("throttle", options.name);
  const lanes = new Registry<Lane>((lane) => !lane.calls.size && lane.opensAt <= now());
  let cancelling: AbortController | undefined;

  const openLane = (text: string): Lane =>
    lanes.obtain(text, () => {
      const name = prefix && sharedKey(prefix, text);
      check(name || !backend, "key", "plain data, since other processes cannot know an object");
      const limits = {
        leading: { maxWait: 0 },
        trailing: { maxWait },
        wait: { maxWait, maxQueue },
      };
      const limiter = createLimiter({ interval: wait, backend, name, ...limits[mode] });
      return { limiter, opensAt: -Infinity, calls: new Set() };
    });

  /** Waits for the window and starts `call`, or in trailing mode whichever has replaced it. */
  const admit = async (lane: Lane, call: Call, signal: AbortSignal): Promise<void> => {
    const calledAt = now();
    const take = (): Call | undefined => {
      const [taken] = mode === "trailing" ? lane.calls : [call];
      return taken && lane.calls.delete(taken) ? taken : undefined;
    };
    // The task ends at once, because the window counts from the start of a run.
    const start = (): void => {
      lane.opensAt = now() + wait;
      take()?.start();
    };
    if (mode === "trailing") await sleep(wait, signal);
    while (!signal.aborted) {
      try {
        return await lane.limiter.run(start, { signal });
      } catch (error) {
        if (signal.aborted) return;
        const isUnreachable = "cause" in (error as LimiterError);
        if (mode === "leading" && !isUnreachable) return take()?.drop();
        const left = calledAt + (maxWait ?? Infinity) - now();
        if (mode !== "leading" || left <= 0) return take()?.fail(error);
        await sleep(Math.min(RETRY, left), signal);
      }
    }
  };

  function throttled(this: This, ...args: Args): Promise<Awaited<Returned> | undefined> {
    const outcome = new Promise<Returned | undefined>((resolve, fail) => {
      const lane = openLane(keyOf(key?.apply(this, args)));
      const drop = (): void => resolve(undefined);
      if (mode === "leading" && (lane.calls.size || now() < lane.opensAt)) return drop();
      const start = (): void => resolve((async () => fn.apply(this, args))());
      const [replaced] = mode === "trailing" ? lane.calls : [];
      const call = { start, drop, fail };
      lane.calls.add(call);
      if (!replaced) return void admit(lane, call, (cancelling ??= new AbortController()).signal);
      lane.calls.delete(replaced);
      replaced.drop();
    }) as Promise<Awaited<Returned> | undefined>;
    return onError
      ? outcome.catch((error) => void isolate(() => onError(error, { args })))
      : outcome;
  }

  throttled.cancel = (): void => {
    const cancelled = cancelling;
    cancelling = undefined;
    for (const { calls } of lanes.values()) {
      for (const call of calls) call.drop();
      calls.clear();
    }
    cancelled?.abort();
  };
  return markForwarding(fn, throttled);
}
