type Fields = Record<string, unknown>;

/** Whether `value` is neither an object nor a function. */
export function isPrimitive(value: unknown): boolean {
  return value === null || (typeof value !== "object" && typeof value !== "function");
}

/** Whether `text` holds half of a character, such as an emoji, which no encoding can carry. */
export function hasLoneSurrogate(text: string): boolean {
  return /\p{Cs}/u.test(text);
}

/** Whether `body` is a web stream, from this realm or another. */
export function isStream(body: unknown): body is ReadableStream<Uint8Array> {
  return !!(body as ReadableStream | undefined)?.getReader;
}

/** React Native's classes of these names have no `toStringTag`. A `File` is also a `Blob`. */
const WEB_CLASSES = ["File", "Blob", "FormData", "URLSearchParams", "URL", "Headers"] as const;

function isInstanceOfGlobal(value: unknown, name: (typeof WEB_CLASSES)[number]): boolean {
  const constructor: unknown = globalThis[name];
  return typeof constructor === "function" && value instanceof constructor;
}

/** The built-in type of `value`, such as `Blob`. Unlike `instanceof`, it holds across realms. */
export function typeOf(value: unknown): string {
  const tag = Object.prototype.toString.call(value).slice(8, -1);
  if (tag !== "Object" || isPlainObject(value)) return tag;
  return WEB_CLASSES.find((name) => isInstanceOfGlobal(value, name)) ?? tag;
}

/** Whether `value` is an object literal or has no prototype, in this realm or another. */
export function isPlainObject(value: unknown): value is Fields {
  if (!value || typeof value !== "object") return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Whether `value` is an array and of no subclass, in this realm or another. */
export function isPlainArray(value: unknown): value is unknown[] {
  // `Array.prototype` is itself an array, and a subclass's prototype is not.
  return Array.isArray(value) && Array.isArray(Object.getPrototypeOf(value));
}

/** Whether an object has fields that a copy would lose: symbols, or ones that are not enumerable. */
export function hasHiddenFields(value: unknown): boolean {
  if (!Array.isArray(value) && !isPlainObject(value)) return false;
  const hidden = Reflect.ownKeys(value).length - Object.keys(value).length;
  // An array has its length.
  return hidden > (Array.isArray(value) ? 1 : 0);
}

function shareStructure(previous: unknown, next: unknown): unknown {
  if (previous === next) return next;
  const areArrays = isPlainArray(previous) && isPlainArray(next);
  if (!areArrays && !(isPlainObject(previous) && isPlainObject(next))) return next;
  const before = previous as Fields;
  const given = next as Fields;
  const keysBefore = Object.keys(before);
  const keys = Object.keys(given);
  let merged = given;
  let isEqual = keys.length === keysBefore.length;
  for (let index = 0; index < keys.length; index++) {
    const key = keys[index]!;
    const isInPlace = key === keysBefore[index];
    isEqual &&= isInPlace;
    if (!isInPlace && !Object.hasOwn(before, key)) continue;
    const old = before[key];
    const current = given[key];
    const value = shareStructure(old, current);
    isEqual &&= Object.is(value, old);
    if (Object.is(value, current)) continue;
    // A copy already owns the key, so assigning to "__proto__" reaches no prototype.
    if (merged === given) merged = areArrays ? copyArray(next) : { ...given };
    merged[key] = value;
  }
  return isEqual ? previous : merged;
}

/** A database driver may add fields to its rows, such as a count. */
function copyArray(array: unknown[]): Fields {
  return Object.assign(array.slice(), array) as unknown as Fields;
}

/** Structural sharing: `next`, in which every part equal to that of `previous` keeps its identity. */
export function keepUnchanged<Value>(previous: unknown, next: Value): Value {
  try {
    return shareStructure(previous, next) as Value;
  } catch {
    // Circular or deeper than the stack: still the right data, only without the saving.
    return next;
  }
}

/** `next`, or `previous` when all their fields are the same. */
export function keepIfSame<State extends object>(previous: State | undefined, next: State): State {
  if (!previous || previous === next) return next;
  for (const field in next) {
    if (!Object.is(previous[field], next[field])) return next;
  }
  return previous;
}

/** Whether two lists have the very same elements. */
export function isSameList(first: readonly unknown[], second: readonly unknown[]): boolean {
  return (
    first.length === second.length && second.every((item, index) => Object.is(item, first[index]))
  );
}

/** `next`, or `previous` when it has the very same elements. */
export function keepIfSameList<List extends readonly unknown[]>(previous: List, next: List): List {
  return isSameList(previous, next) ? previous : next;
}
