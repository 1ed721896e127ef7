import { isPlainObject } from "./objects";

const DEEPEST = 500;
const identities = /* @__PURE__ */ new WeakMap<object, string>();
let aliases = 0;

/** A name that means nothing and never repeats, here or in another process. */
export function createAlias(): string {
  return `#${++aliases}${Math.random().toString(36).slice(1)}`;
}

/** Whether a key or a signature holds an alias, and so means nothing to another process. */
export function hasAlias(text: string): boolean {
  return /#\d+\.[\da-z]{4}/.test(text);
}

/** Throws once a walk over `subject` has gone too deep to be anything but a mistake. */
export function checkDepth(depth: number, subject: string): void {
  if (depth > DEEPEST) throw new TypeError(`${subject} is circular or over ${DEEPEST} levels deep`);
}

/** The built-in type of `value`, such as `Blob`. Unlike `instanceof`, it holds across realms. */
export function typeOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

function describe(value: unknown, depth: number): string {
  checkDepth(depth, "a value");
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "symbol") throw new TypeError("a symbol cannot be part of a key");
  if (Object(value) !== value) return String(value) + (typeof value === "bigint" ? "n" : "");
  const part = (item: unknown): string => describe(item, depth + 1);
  if (isPlainObject(value)) {
    // Spreading leaves out the hidden symbols with which frameworks mark objects.
    Object.getOwnPropertySymbols({ ...value }).forEach(part);
    const fields = Object.keys(value).sort();
    return `{${fields.map((field) => `${part(field)}:${part(value[field])}`).join()}}`;
  }
  const type = typeOf(value);
  if (type === "Date") return type + Number(value);
  if (type === "ArrayBuffer") return type + part(new Uint8Array(value as ArrayBuffer));
  if (/Array$|^(Map|Set|FormData|URLSearchParams|Headers)$/.test(type)) {
    return `${type}[${Array.from(value as Iterable<unknown>, part).join()}]`;
  }
  if (type === "URL" || type === "RegExp") return type + part(String(value));
  // Anything else may hold state that cannot be seen, so it equals only itself.
  if (!identities.has(value as object)) identities.set(value as object, createAlias());
  return identities.get(value as object)!;
}

/**
 * Text that is the same for equal values and differs for different ones. Plain data, dates, bytes
 * and the built-in collections compare by content, whatever the order of an object's fields;
 * functions, blobs and class instances compare by identity.
 * @throws TypeError for a symbol, or a value that is circular or over 500 levels deep.
 */
export function keyOf(value: unknown): string {
  return describe(value, 0);
}
