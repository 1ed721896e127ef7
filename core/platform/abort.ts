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

/** An `AbortController` that, on Cloudflare Workers, another request may abort too. */
export function createAbortController(): AbortController {
  const controller = new AbortController();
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
