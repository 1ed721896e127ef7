const CAPACITY = 1000;

/** The value for `key`, created on first use. The map forgets everything once it holds 1,000. */
export function remember<Value>(
  map: Map<string, Value>,
  key: string,
  create: (key: string) => Value,
): Value {
  let value = map.get(key);
  if (value === undefined) {
    value = create(key);
    if (map.size >= CAPACITY) map.clear();
    map.set(key, value);
  }
  return value;
}
