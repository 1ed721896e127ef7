import { checkDepth } from "../platform/key";
import { isLosslessNumber } from "../platform/numbers";
import { isPlainArray, isPlainObject, isPrimitive, typeOf } from "../platform/objects";

const SUBJECT = "the query or body";
/** `keyOf` compares these by content or, like an HTTP call's files, by identity. */
const KEYED_TYPES = [
  "ArrayBuffer",
  "Blob",
  "File",
  "FormData",
  "Headers",
  "RegExp",
  "URLSearchParams",
];

/** The name of a built-in class, unless `value` is of a subclass, which may hold more. */
function builtInTypeOf(value: object): string | undefined {
  const type = typeOf(value);
  return value.constructor?.name === type ? type : undefined;
}

/**
 * A copy of plain data, so that changing it after the call changes nothing. HTTP gets this from
 * encoding at once. Class instances, files and bytes stay as they are.
 */
export function copyInput(value: unknown, depth = 0): unknown {
  if (isPrimitive(value)) return value;
  checkDepth(depth, SUBJECT);
  const copy = (item: unknown): unknown => copyInput(item, depth + 1);
  if (isPlainObject(value)) return { ...value, ...mapFields(value, copy) };
  if (isPlainArray(value)) return value.map(copy);
  switch (builtInTypeOf(value as object)) {
    case "Date":
      return new Date(value as Date);
    case "Set":
      return new Set(copy([...(value as Set<unknown>)]) as unknown[]);
    case "Map":
      return new Map(copy([...(value as Map<unknown, unknown>)]) as [unknown, unknown][]);
    case "URL":
      return new URL(value as URL);
    case "URLSearchParams":
      return copySearchParams(value as URLSearchParams);
    default:
      return value;
  }
}

/** React Native's constructor would copy the object's internals in place of its pairs. */
function copySearchParams(source: URLSearchParams): URLSearchParams {
  const copy = new URLSearchParams();
  for (const [name, value] of source) copy.append(name, value);
  return copy;
}

/**
 * The form of `value` that counts toward a key. As in JSON, `undefined` fields do not count, and
 * `toJSON` speaks for an object.
 * @throws TypeError for what has no such form. It would be a new key on every render, or share one.
 */
export function inputForKey(value: unknown, depth = 0): unknown {
  if (isPrimitive(value) || isLosslessNumber(value)) return value;
  checkDepth(depth, SUBJECT);
  const convert = (item: unknown): unknown => inputForKey(item, depth + 1);
  const type = builtInTypeOf(value as object);
  const { toJSON } = value as { toJSON?: unknown };
  if (type === "Date" || KEYED_TYPES.includes(type!) || ArrayBuffer.isView(value)) return value;
  if (typeof toJSON === "function") return convert(toJSON.call(value));
  if (isPlainArray(value)) return value.map(convert);
  if (type === "Set") return new Set([...(value as Set<unknown>)].map(convert));
  if (type === "Map") return new Map(convert([...(value as Map<unknown, unknown>)]) as []);
  // Spreading leaves out the hidden symbols that frameworks add.
  const hasSymbols = Object.getOwnPropertySymbols({ ...(value as object) }).length > 0;
  if (isPlainObject(value) && !hasSymbols) return mapFields(value, convert);
  throw new TypeError(
    `${SUBJECT} holds a function, a symbol or a class instance, which cannot be part of a key. Pass plain data, or an object with a toJSON method.`,
  );
}

/** The fields of `record` that are not `undefined`, each converted. */
function mapFields(record: object, convert: (value: unknown) => unknown): object {
  const fields = Object.entries(record).filter(([, value]) => value !== undefined);
  return Object.fromEntries(fields.map(([name, value]) => [name, convert(value)]));
}
