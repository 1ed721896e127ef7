import { isPlainObject, typeOf } from "./objects";

/**
 * A deep copy of data that can be stored, and so is not circular. React Native may lack
 * `structuredClone`. Blobs cannot change, and are not copied.
 */
export function cloneData<Data>(data: Data): Data {
  return copy(data) as Data;
}

function copy(value: unknown): unknown {
  if (isPlainObject(value)) return Object.fromEntries(copy(Object.entries(value)) as []);
  switch (typeOf(value)) {
    case "Array":
      return (value as unknown[]).map(copy);
    case "Date":
      return new Date(value as Date);
    case "Map":
      return new Map(Array.from(value as Map<unknown, unknown>, copy) as []);
    case "Set":
      return new Set(Array.from(value as Set<unknown>, copy));
    case "Uint8Array":
      return new Uint8Array(value as Uint8Array);
    case "ArrayBuffer":
      return (value as ArrayBuffer).slice(0);
    default:
      return value;
  }
}
