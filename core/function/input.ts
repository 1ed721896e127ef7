import { checkDepth } from "../platform/key";
import { isPlainObject, isPrimitive, typeOf } from "../platform/objects";

const SUBJECT = "the query or body";

/**
 * A copy of plain data, so that changing it after the call changes nothing. HTTP gets this from
 * encoding at once. Class instances, files and the like stay as they are.
 */
export function copyInput(value: unknown, depth = 0): unknown {
  if (isPrimitive(value)) return value;
  checkDepth(depth, SUBJECT);
  const copy = (item: unknown): unknown => copyInput(item, depth + 1);
  if (isPlainObject(value)) return { ...value, ...mapFields(value, copy) };
  if (Array.isArray(value)) return value.map(copy);
  if (value instanceof Date) return new Date(value);
  if (value instanceof Set) return new Set(value);
  if (value instanceof Map) return new Map(value);
  if (value instanceof URLSearchParams) return new URLSearchParams(value);
  return value;
}

/**
 * The form of `value` that counts toward a key. As in JSON, `undefined` fields do not count, and
 * `toJSON` speaks for an object.
 * @throws TypeError for a read's class instance or function, which would be a new key on every render.
 */
export function inputForKey(value: unknown, isRead: boolean, depth = 0): unknown {
  if (isPrimitive(value) || typeOf(value) === "Date") return value;
  checkDepth(depth, SUBJECT);
  const convert = (item: unknown): unknown => inputForKey(item, isRead, depth + 1);
  if (Array.isArray(value)) return value.map(convert);
  if (isPlainObject(value)) return mapFields(value, convert);
  const { toJSON } = value as { toJSON?: unknown };
  if (typeof toJSON === "function") return convert(toJSON.call(value));
  if (isRead && (typeof value === "function" || typeOf(value) === "Object")) {
    throw new TypeError(
      `${SUBJECT} holds a function or a class instance, which cannot be part of a key. Pass plain data, or give the class a toJSON method.`,
    );
  }
  return value;
}

/** The fields of `record` that are not `undefined`, each converted. */
function mapFields(record: object, convert: (value: unknown) => unknown): object {
  const fields = Object.entries(record).filter(([, value]) => value !== undefined);
  return Object.fromEntries(fields.map(([name, value]) => [name, convert(value)]));
}
