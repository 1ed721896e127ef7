import { untrack } from "svelte";
import { run } from "svelte/legacy";
import { createSubscriber } from "svelte/reactivity";
import { toStore } from "svelte/store";

/** An effect outside any component, which only `toStore` makes. It calls `onRead` at once too. */
export function watch<Value>(read: () => Value, onRead: (value: Value) => void): () => void {
  return untrack(() => toStore(read).subscribe((value) => untrack(() => onRead(value))));
}

/**
 * `$effect.pre`, for code without the compiler. Its first run is in the middle of the component's
 * script, and so may miss state that is declared later.
 * @returns A function that schedules a second run, unless there has been one.
 */
export function createPreEffect(work: () => void): () => void {
  let isFirstRun = true;
  let runAgain: (() => void) | undefined;
  run(() => {
    runAgain = undefined;
    if (!isFirstRun) return work();
    isFirstRun = false;
    try {
      work();
    } catch {
      // It may have read a variable that is not yet set. A lasting error is thrown again at the mount.
    }
    createSubscriber((update) => void (runAgain = update))();
  });
  return () => runAgain && queueMicrotask(runAgain);
}
