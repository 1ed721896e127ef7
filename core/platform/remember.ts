const MAX_SIZE = 1000;

/** The value for `key`, created on first use. The map forgets everything once it holds 1,000. */
export function remember<Value>(
  map: Map<string, Value>,
  key: string,
  create: (key: string) => Value,
): Value {
  let value = map.get(key);
  if (value === undefined) {
    value = create(key);
    if (map.size >= MAX_SIZE) map.clear();
    map.set(key, value);
  }
  return value;
}

/** The value for `key`, created on first use, and kept for as long as `key` lives. */
export function rememberWeakly<Key extends object, Value>(
  map: WeakMap<Key, Value>,
  key: Key,
  create: () => Value,
): Value {
  if (!map.has(key)) map.set(key, create());
  return map.get(key)!;
}
