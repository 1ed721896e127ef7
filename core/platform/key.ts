import { isNativeForm } from "./native-forms";
import { isLosslessNumber } from "./numbers";
import { isPlainObject, isPrimitive, typeOf } from "./objects";

const MAX_DEPTH = 500;
const identities = /* @__PURE__ */ new WeakMap<object, string>();
const COLLECTIONS = ["Map", "Set", "FormData", "URLSearchParams", "Headers"];
let aliasCount = 0;

/** A random name that never repeats, here or in another process. It stands in for a secret in a key. */
export function createAlias(): string {
  return `#${++aliasCount}${Math.random().toString(36).slice(1)}`;
}

/** Whether a key or a signature holds an alias, and so means nothing to another process. */
export function hasAlias(text: string): boolean {
  return withoutAliases(text) !== text;
}

/** A key or a signature without its aliases. */
export function withoutAliases(text: string): string {
  return text.replace(/#\d+\.[\da-z]{4,}/g, "");
}

/** Throws once a walk over `subject` has gone too deep to be anything but a mistake. */
export function checkDepth(depth: number, subject: string): void {
  if (depth > MAX_DEPTH)
    throw new TypeError(`${subject} is circular or over ${MAX_DEPTH} levels deep`);
}

function describe(value: unknown, depth: number): string {
  checkDepth(depth, "a value");
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "symbol") throw new TypeError("a symbol cannot be part of a key");
  if (typeof value === "bigint") return `${value}n`;
  if (isPrimitive(value)) return String(value);
  const part = (item: unknown): string => describe(item, depth + 1);
  if (isPlainObject(value)) {
    // This throws for a symbol key. Spreading leaves out the hidden ones that frameworks add.
    Object.getOwnPropertySymbols({ ...value }).forEach(part);
    const fields = Object.keys(value).sort();
    return `{${fields.map((field) => `${part(field)}:${part(value[field])}`).join()}}`;
  }
  const type = typeOf(value);
  if (type === "Date") return type + Number(value);
  if (type === "ArrayBuffer") return type + part(new Uint8Array(value as ArrayBuffer));
  if (isLosslessNumber(value)) return `Number${part(String(value))}`;
  if (type === "FormData" && isNativeForm(value)) return type + part(value.getParts());
  if (type.endsWith("Array") || COLLECTIONS.includes(type)) {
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
