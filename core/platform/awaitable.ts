/** A value, or a promise of it. */
export type Awaitable<Value> = Value | Promise<Value>;

/** Whether `value` is a promise. Zone.js swaps the global `Promise`, so `instanceof` cannot tell. */
export function isPromise<Value>(value: Awaitable<Value>): value is Promise<Value> {
  return typeof (value as Promise<Value> | undefined)?.then === "function";
}

/** Like `then`, but stays synchronous when `value` is not a promise. */
export function after<Value, Next>(
  value: Awaitable<Value>,
  next: (value: Value) => Awaitable<Next>,
): Awaitable<Next> {
  return isPromise(value) ? value.then(next) : next(value);
}

/** Runs `work`, and hands what it throws or rejects with to `recover`. Synchronous work stays so. */
export function guard<Value>(
  work: () => Awaitable<Value>,
  recover: (cause: unknown) => Value,
): Awaitable<Value> {
  try {
    const value = work();
    return isPromise(value) ? value.then(undefined, recover) : value;
  } catch (cause) {
    return recover(cause);
  }
}

/**
 * `value`, which the user's `option` gave and which cannot be waited for.
 * @throws TypeError naming `option` for a promise, which would count as true, or as the value itself.
 */
export function requireSync<Value>(value: Value, option: string): Value {
  if (!isPromise(value)) return value;
  // The error below is the one to report, so the promise must not be an unhandled rejection too.
  value.then(undefined, () => {});
  throw new TypeError(
    `Headgate: ${option} must be synchronous, but it gave a promise. Await what it needs beforehand.`,
  );
}
