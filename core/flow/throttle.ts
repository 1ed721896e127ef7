import { captureContext } from "../platform/async-context";
import { check, checkNumbers } from "../platform/check";
import { watchRequestUntil } from "../platform/heartbeat";
import { keyOf } from "../platform/key";
import { isolate } from "../platform/listeners";
import { isWorkerd } from "../platform/runtime";
import { now, startTimer } from "../platform/time";
import { requirePort, type Backend } from "../storage/backend";
import { checkFunctions, checkPositive } from "../platform/check";
import { markForwarding } from "./forwarding";
import { createLimiter } from "./limiter/create-limiter";
import type { LimiterError } from "./limiter/error";
import type { Limiter } from "./limiter/types";
import { Registry } from "../platform/registry";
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
  /** In `"trailing"` mode: when the open window ends. */
  endsAt: number;
  /** Ends the timer of a call that waits outside the limiter. */
  cancelTimer?: () => void;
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
      return { limiter, opensAt: -Infinity, endsAt: 0, calls: new Set() };
    });

  /** Waits for the limiter and starts `call`, or in trailing mode whichever has replaced it. */
  const admit = (lane: Lane, call: Call, calledAt = now()): void => {
    const take = (): Call | undefined => {
      const [taken] = mode === "trailing" ? lane.calls : [call];
      return taken && lane.calls.delete(taken) ? taken : undefined;
    };
    // The task ends at once, because the window counts from the start of a run.
    const start = (): void => {
      lane.opensAt = now() + wait;
      take()?.start();
    };
    lane.limiter.run(start).catch((error: LimiterError) => {
      if (error.reason === "cleared") return;
      const isUnreachable = "cause" in error;
      if (mode === "leading" && !isUnreachable) return take()?.drop();
      const left = calledAt + (maxWait ?? Infinity) - now();
      if (mode !== "leading" || left <= 0) return take()?.fail(error);
      if (!lane.calls.has(call)) return;
      lane.cancelTimer = startTimer(() => admit(lane, call, calledAt), Math.min(RETRY, left));
    });
  };

  const stopWaiting = (lane: Lane): void => {
    lane.cancelTimer?.();
    lane.limiter.clear();
  };

  /** Makes `call` the one that runs when the window ends. */
  const trail = (lane: Lane, call: Call): void => {
    const [replaced] = lane.calls;
    lane.calls.clear();
    lane.calls.add(call);
    replaced?.drop();
    if (!replaced) lane.endsAt = now() + wait;
    // On workerd, the wait that is under way ends with the request of the call that was dropped.
    else if (isWorkerd()) stopWaiting(lane);
    else return;
    const isLatest = (): boolean => !isWorkerd() || lane.calls.has(call);
    lane.cancelTimer = startTimer(() => isLatest() && admit(lane, call), lane.endsAt - now());
  };

  function throttled(this: This, ...args: Args): Promise<Awaited<Returned> | undefined> {
    let forget: (() => void) | undefined;
    const outcome = new Promise<Returned | undefined>((resolve, fail) => {
      const lane = openLane(keyOf(key?.apply(this, args)));
      const drop = (): void => resolve(undefined);
      if (mode === "leading" && (lane.calls.size || now() < lane.opensAt)) return drop();
      const start = (): void => resolve((async () => fn.apply(this, args))());
      const call = { start, drop, fail };
      forget = () => void lane.calls.delete(call);
      if (mode === "trailing") {
        const context = captureContext();
        call.start = () => context.enter(start);
        return trail(lane, call);
      }
      lane.calls.add(call);
      admit(lane, call);
    }) as Promise<Awaited<Returned> | undefined>;
    const watched = watchRequestUntil(outcome, { onEnd: forget });
    return onError
      ? watched.catch((error) => void isolate(() => onError(error, { args })))
      : watched;
  }

  throttled.cancel = (): void => {
    for (const lane of lanes.values()) {
      for (const call of lane.calls) call.drop();
      lane.calls.clear();
      stopWaiting(lane);
    }
  };
  return markForwarding(fn, throttled);
}
