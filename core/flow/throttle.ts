import { captureContext } from "../platform/async-context";
import { requireSync } from "../platform/awaitable";
import { check, checkFunctions, checkNumbers, checkPositive } from "../platform/check";
import { watchIncomingRequestUntil } from "../platform/heartbeat";
import { keyOf } from "../platform/key";
import { isolate } from "../platform/listeners";
import { Registry } from "../platform/registry";
import { isWorkerd } from "../platform/runtime";
import { now, startTimer } from "../platform/time";
import { requirePort, type Backend } from "../storage/backend";
import { markForwarding } from "./forwarding";
import { createLimiter } from "./limiter/create-limiter";
import type { LimiterError } from "./limiter/error";
import type { Limiter } from "./limiter/types";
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
  /**
   * Shares the windows with other tabs or processes. Default: unshared. It needs the limits port. A
   * trailing call that finds the window taken by another process waits for the next one, so each
   * process's last call runs.
   */
  backend?: Backend;
  /** Names this function in the backend. Required with `backend`. */
  name?: string;
  /**
   * Milliseconds that a call may wait in the queue or for an unreachable backend. Default: no
   * limit.
   */
  maxWait?: number;
  /** Calls that may wait for one key in `"wait"` mode. Default 1,000,000. */
  maxQueue?: number;
  /** Gets the error that a call would reject with. The call then resolves to `undefined`. */
  onError?: (error: unknown, call: { args: Args }) => void;
}

/** A function that runs at most once per window. */
export interface Throttled<Args extends unknown[], Value, This = unknown> {
  (this: This, ...args: Args): Promise<Value>;
  /** Drops the calls that have not started: they resolve to `undefined`. It resets no window. */
  cancel(): void;
}

/** A call that has not started. Each method settles the caller's promise. */
interface PendingCall {
  start(): void;
  drop(): void;
  fail(error: unknown): void;
}

/** The throttling state of one key. */
interface KeyState {
  /** Enforces the gap between runs, across processes if there is a backend. */
  readonly limiter: Limiter;
  /** No run can start before this reading of `now()`, so there is no need to ask the limiter. */
  blockedUntil: number;
  /** In `"trailing"` mode, when the current window ends. */
  windowEndsAt: number;
  /** Cancels the timer of a call that waits outside the limiter. */
  cancelTimer?: () => void;
  /** Only `"wait"` mode has more than one. */
  readonly pendingCalls: Set<PendingCall>;
}

const MODES = ["leading", "trailing", "wait"];
/** How long a leading call waits before it tries an unreachable backend again. */
const RETRY_DELAY_MS = 500;

function stopWaiting(state: KeyState): void {
  state.cancelTimer?.();
  state.limiter.clear();
}

/**
 * Lets `fn` start once per key and window. The wrapper keeps `this` and returns a promise of the
 * run's value, or of `undefined` for a call that is dropped.
 * @throws TypeError naming the first invalid option.
 * @example const save = throttle(saveDraft, { wait: 1000, mode: "trailing" });
 */
export function throttle<Args extends unknown[], Returned, This = unknown>(
  fn: (this: This, ...args: Args) => Returned,
  options: NoInfer<ThrottleOptions<Args, This>>,
): Throttled<Args, Awaited<Returned> | undefined, This> {
  const { wait, key, mode = "leading", backend, maxWait, maxQueue, onError } = { ...options };
  check(typeof fn === "function", "the first argument of throttle", "a function");
  checkPositive(wait, "wait");
  check(MODES.includes(mode), "mode", '"leading", "trailing" or "wait"');
  checkNumbers({ maxWait, maxQueue });
  checkFunctions({ key, onError });
  if (backend) requirePort(backend, "limits", "throttle");
  const prefix = backend && sharedPrefix("throttle", options.name);
  const states = new Registry<KeyState>(
    (state) => !state.pendingCalls.size && state.blockedUntil <= now(),
  );

  function createState(callKey: string): KeyState {
    const name = prefix && sharedKey(prefix, callKey);
    if (backend && !name) {
      throw new TypeError(
        "Headgate: key must be plain data when throttle has a backend, because other processes cannot identify an object. Return an id from key instead.",
      );
    }
    const limitsByMode = {
      leading: { maxWait: 0 },
      trailing: { maxWait },
      wait: { maxWait, maxQueue },
    };
    const limiter = createLimiter({ interval: wait, backend, name, ...limitsByMode[mode] });
    return { limiter, blockedUntil: -Infinity, windowEndsAt: 0, pendingCalls: new Set() };
  }

  /**
   * Removes and returns `call` if it is still pending. In trailing mode, the latest call instead.
   */
  function takePending(state: KeyState, call: PendingCall): PendingCall | undefined {
    const taken = mode === "trailing" ? state.pendingCalls.values().next().value : call;
    if (!taken || !state.pendingCalls.has(taken)) return undefined;
    state.pendingCalls.delete(taken);
    return taken;
  }

  /** Starts the call when the limiter allows it. */
  function submit(state: KeyState, call: PendingCall, calledAt = now()): void {
    // The task does not wait for the run, because the window counts from the start of a run.
    const task = (): void => {
      state.blockedUntil = now() + wait;
      takePending(state, call)?.start();
    };
    state.limiter.run(task).catch((error: LimiterError) => {
      if (error.reason === "cleared") return;
      if (mode === "leading") handleLeadingRefusal(state, call, calledAt, error);
      else takePending(state, call)?.fail(error);
    });
  }

  /** Drops a leading call inside a window. If the backend is down, retries it until `maxWait`. */
  function handleLeadingRefusal(
    state: KeyState,
    call: PendingCall,
    calledAt: number,
    error: LimiterError,
  ): void {
    const isBackendUnreachable = "cause" in error;
    if (!isBackendUnreachable) {
      takePending(state, call)?.drop();
      return;
    }
    const timeLeft = calledAt + (maxWait ?? Infinity) - now();
    if (timeLeft <= 0) {
      takePending(state, call)?.fail(error);
    } else if (state.pendingCalls.has(call)) {
      const delay = Math.min(RETRY_DELAY_MS, timeLeft);
      state.cancelTimer = startTimer(() => submit(state, call, calledAt), delay);
    }
  }

  /** Makes `call` the one that runs when the window ends, and drops the previous one. */
  function scheduleTrailing(state: KeyState, call: PendingCall): void {
    const [replaced] = state.pendingCalls;
    state.pendingCalls.clear();
    state.pendingCalls.add(call);
    if (replaced) {
      replaced.drop();
      // The existing timer starts the new call, except on workerd. There it ends with the request
      // of the dropped call, so the new call needs its own.
      if (!isWorkerd()) return;
      stopWaiting(state);
    } else {
      state.windowEndsAt = now() + wait;
    }
    state.cancelTimer = startTimer(() => {
      const hasNewerTimer = isWorkerd() && !state.pendingCalls.has(call);
      if (!hasNewerTimer) submit(state, call);
    }, state.windowEndsAt - now());
  }

  function throttled(this: This, ...args: Args): Promise<Awaited<Returned> | undefined> {
    // Async, so that a synchronous throw rejects this call's promise.
    const invoke = async (): Promise<Returned> => fn.apply(this, args);
    let removeCall: (() => void) | undefined;
    const result = new Promise<Returned | undefined>((resolve, reject) => {
      const callKey = keyOf(requireSync(key?.apply(this, args), "key"));
      const state = states.getOrCreate(callKey, () => createState(callKey));
      if (mode === "leading" && (state.pendingCalls.size || now() < state.blockedUntil)) {
        resolve(undefined);
        return;
      }
      const start = (): void => resolve(invoke());
      const call: PendingCall = { start, drop: () => resolve(undefined), fail: reject };
      removeCall = () => {
        state.pendingCalls.delete(call);
      };
      if (mode === "trailing") {
        // An earlier call's timer may start this one, which must still run in its own context.
        const context = captureContext();
        call.start = () => context.enter(start);
        scheduleTrailing(state, call);
      } else {
        state.pendingCalls.add(call);
        submit(state, call);
      }
    }) as Promise<Awaited<Returned> | undefined>;
    const watched = watchIncomingRequestUntil(result, { onEnd: removeCall });
    if (!onError) return watched;
    return watched.catch((error: unknown) => {
      isolate(() => onError(error, { args }));
      return undefined;
    });
  }

  throttled.cancel = (): void => {
    for (const state of states.values()) {
      for (const call of state.pendingCalls) call.drop();
      state.pendingCalls.clear();
      stopWaiting(state);
    }
  };
  return markForwarding(fn, throttled);
}
