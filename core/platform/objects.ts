/** Whether `value` is an object literal or has no prototype, in this realm or another. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  return (
    !!value &&
    typeof value === "object" &&
    !Object.getPrototypeOf(Object.getPrototypeOf(value) ?? value)
  );
}

function share(previous: unknown, next: unknown): unknown {
  const isList = Array.isArray(previous) && Array.isArray(next);
  if (previous === next || !(isList || (isPlainObject(previous) && isPlainObject(next))))
    return next;
  const before = previous as Record<string, unknown>;
  const given = next as Record<string, unknown>;
  const keysBefore = Object.keys(before);
  const keys = Object.keys(given);
  let merged = given;
  let equal = keys.length === keysBefore.length;
  keys.forEach((key, index) => {
    const value = Object.hasOwn(before, key) ? share(before[key], given[key]) : given[key];
    equal &&= key === keysBefore[index] && Object.is(value, before[key]);
    if (!Object.is(value, given[key])) {
      // A copy already owns the key, so assigning to "__proto__" reaches no prototype.
      if (merged === given) merged = (isList ? [...next] : { ...given }) as typeof given;
      merged[key] = value;
    }
  });
  return equal ? previous : merged;
}

/** `next`, in which every part equal to the same part of `previous` keeps its old identity. */
export function keepUnchanged<Value>(previous: unknown, next: Value): Value {
  try {
    return share(previous, next) as Value;
  } catch {
    // Circular or deeper than the stack: still the right data, only without the saving.
    return next;
  }
}
