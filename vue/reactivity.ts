import { notifyAll } from "headgate/kit";
import { computed, nextTick, queuePostFlushCb, ReactiveEffect } from "vue";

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

/** Only once Vue is flushing does `nextTick` wait for the render. */
function runChecksAfterFlush(): void {
  const checks = [...pendingChecks];
  pendingChecks.clear();
  void nextTick(() => notifyAll(checks));
}

/**
 * Calls `onChange` after the render that follows each change of `source`, until the current scope
 * stops. A `watch` costs more to set up, which a long list feels.
 */
export function watchAfterRender(source: () => unknown, onChange: () => void): void {
  const effect = new ReactiveEffect(source);
  function check(): void {
    if (!effect.dirty) return;
    effect.run();
    onChange();
  }
  effect.scheduler = () => {
    pendingChecks.add(check);
    queuePostFlushCb(runChecksAfterFlush);
  };
  effect.run();
}
