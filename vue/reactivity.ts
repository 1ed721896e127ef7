import { notifyAll } from "headgate/kit";
import {
  callWithErrorHandling,
  computed,
  ErrorCodes,
  getCurrentInstance,
  nextTick,
  ReactiveEffect,
} from "vue";

/** Vue does not export `pauseTracking`, so an effect that ends at once takes the dependencies. */
export function untracked<Value>(work: () => Value): Value {
  const effect = new ReactiveEffect(work);
  try {
    return effect.run();
  } finally {
    effect.stop();
  }
}

/** A computed ref, as a function. */
export function toComputed<Value>(compute: () => Value): () => Value {
  const ref = computed(compute);
  return () => ref.value;
}

const pendingChecks = /* @__PURE__ */ new Set<() => void>();

/** Runs in a microtask, by when Vue has queued the render that `nextTick` waits for. */
function runChecksAfterFlush(): void {
  const checks = [...pendingChecks];
  pendingChecks.clear();
  const runChecks = (): void => notifyAll(checks);
  // In development, a component that throws rejects the flush.
  nextTick().then(runChecks, runChecks);
}

/**
 * Calls `onChange` after the render that follows each change of `source`, until the current scope
 * stops. A `watch` costs more to set up, which a long list feels.
 */
export function watchAfterRender(source: () => unknown, onChange: () => void): void {
  const effect = new ReactiveEffect(source);
  const instance = getCurrentInstance();
  function runIfChanged(): void {
    if (!effect.dirty) return;
    effect.run();
    onChange();
  }
  const check = (): void =>
    void callWithErrorHandling(runIfChanged, instance, ErrorCodes.SCHEDULER);
  effect.scheduler = () => {
    if (!pendingChecks.size) queueMicrotask(runChecksAfterFlush);
    pendingChecks.add(check);
  };
  effect.run();
}
