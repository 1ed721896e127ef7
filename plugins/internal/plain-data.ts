import { checkDepth, isJsonBody, isLosslessNumber, isPrimitive, typeOf } from "../../core/internal";

/**
 * A deep copy of a call's input, which later changes to the original do not reach. It is sent as the
 * original would be, as JSON or as the fields of a `"form"`: `toJSON` is applied, and an instance of a
 * class becomes its fields.
 */
export function toPlainData(value: unknown, target: "json" | "form" = "json", depth = 0): unknown {
  if (isLosslessNumber(value)) return target === "form" ? String(value) : value;
  if (isPrimitive(value) || (isJsonBody(value) && target === "form")) return value;
  checkDepth(depth, "the input");
  const copy = (item: unknown): unknown => toPlainData(item, target, depth + 1);
  const type = typeOf(value);
  if (type === "Date") return new Date(value as Date);
  if (type === "ArrayBuffer") return (value as ArrayBuffer).slice(0);
  if (type === "Map") return new Map(Array.from(value as Map<unknown, unknown>, copy) as []);
  if (type === "Set") return new Set(Array.from(value as Set<unknown>, copy));
  // A `Buffer` has a `toJSON`, but in a form it is a file.
  if (ArrayBuffer.isView(value) && target === "form") return copyBytes(value);
  const { toJSON } = value as { toJSON?: unknown };
  if (typeof toJSON === "function") return copy(toJSON.call(value));
  if (typeof value === "function") return undefined;
  if (Array.isArray(value)) return Array.from(value, copy);
  if (type !== "Object") return value;
  return Object.fromEntries(
    Object.entries(value as object).map(([name, item]) => [name, copy(item)]),
  );
}

/** The bytes of `view`, in memory of their own. */
export function copyBytes({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength).slice();
}
