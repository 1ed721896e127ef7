import { captureContext } from "./async-context";
import { isWorkerd } from "./runtime";

// Node warns past ten listeners on a signal and adds each in linear time, so all share one.
const listenersBySignal = /* @__PURE__ */ new WeakMap<AbortSignal, Set<() => void>>();

function dispatch(this: AbortSignal): void {
  listenersBySignal.get(this)?.forEach((listener) => listener());
}

/**
 * Calls `listener` when `signal` aborts, at constant cost however many listen. A signal that has
 * already aborted calls nothing, so check it first.
 * @returns A function that stops listening.
 */
export function onAbort(signal: AbortSignal | undefined, listener: () => void): () => void {
  if (!signal) return () => {};
  const listeners = listenersBySignal.get(signal) ?? new Set();
  listeners.add(listener);
  listenersBySignal.set(signal, listeners);
  signal.addEventListener("abort", dispatch);
  return () => {
    listeners.delete(listener);
    if (!listeners.size) signal.removeEventListener("abort", dispatch);
  };
}

/** A `DOMException`, or an `Error` of that name where there is none, as in React Native. */
function createException(message: string, name: string): Error {
  if (typeof DOMException === "function") return new DOMException(message, name);
  return Object.assign(new Error(message), { name });
}

/** An abort reason like that of `AbortSignal.timeout`. */
export function createTimeoutError(message: string): Error {
  return createException(message, "TimeoutError");
}

function createAbortError(): Error {
  return createException("This operation was aborted", "AbortError");
}

/** Why `signal` has aborted. React Native's signals may keep no reason. */
export function abortReason(signal: AbortSignal): unknown {
  return signal.reason === undefined ? createAbortError() : signal.reason;
}

/** The same as the signal's own method, which React Native may lack. */
export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw abortReason(signal);
}

/** Gives a signal the `reason` that its runtime would drop. */
function keepingReason(controller: AbortController): AbortController {
  const { signal } = controller;
  return {
    signal,
    abort(reason: unknown = createAbortError()) {
      if (!signal.aborted) Object.assign(signal, { reason });
      controller.abort();
    },
  };
}

/**
 * An `AbortController` whose signal has a `reason` in every runtime, and that, on Cloudflare
 * Workers, another request may abort too.
 */
export function createAbortController(): AbortController {
  const controller = new AbortController();
  if (!("reason" in controller.signal)) return keepingReason(controller as AbortController);
  if (!isWorkerd()) return controller;
  const context = captureContext();
  return {
    signal: controller.signal,
    abort(reason?: unknown) {
      try {
        controller.abort(reason);
      } catch {
        context.enter(() => controller.abort(reason));
      }
    },
  };
}
