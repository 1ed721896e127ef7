/** State that is replaced whole, as props are. */
export function createRawState<Value>(initial: Value) {
  let value = $state.raw(initial);
  return { get: () => value, set: (next: Value) => void (value = next) };
}

/** A deeply reactive proxy. */
export function createState<Value extends object>(initial: Value): Value {
  const value = $state(initial);
  return value;
}
