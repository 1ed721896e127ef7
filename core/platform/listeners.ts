/** Runs a callback that nobody is waiting on. What it throws or rejects with is only logged. */
export function isolate<Value>(callback: () => Value): Value | undefined {
  try {
    const value = callback();
    (value as Promise<unknown> | undefined)?.catch?.(console.error);
    return value;
  } catch (error) {
    console.error(error);
  }
}

/** Calls every listener with `values`, each isolated from the others. */
export function notifyAll<Values extends unknown[]>(
  listeners: Iterable<(...values: Values) => unknown> | undefined,
  ...values: Values
): void {
  if (!listeners) return;
  // A copy, since a listener may add or remove others.
  for (const listener of [...listeners]) isolate(() => listener(...values));
}

/** Adds `listener` to `listeners`, and returns the function that takes it out again. */
export function listen<Listener>(listeners: Set<Listener>, listener: Listener): () => void {
  listeners.add(listener);
  return () => {
    listeners.delete(listener);
  };
}
