import { checkDepth } from "../platform/key";
import { hasLoneSurrogate, isPrimitive, typeOf } from "../platform/objects";

/** A name and a value, as `URLSearchParams` and `FormData` list them. */
type Field = [name: string, value: unknown];

/** What `toJSON` makes of `value`, if it has that method. */
function toJsonValue(name: string, value: unknown): unknown {
  const convertible = value as { toJSON?(): unknown } | undefined;
  if (typeof convertible?.toJSON !== "function") return value;
  return convertible.toJSON() ?? refuse(name, "an invalid date");
}

/** Adds the fields of one value: lists repeat the name, and objects use `a[b]`. */
function flatten(name: string, given: unknown, fields: Field[], depth: number): void {
  checkDepth(depth, "the query or form");
  const value = toJsonValue(name, given);
  if (value == null) return;
  const type = typeOf(value);
  if (type === "Array" || type === "Set") {
    [...(value as unknown[])].forEach((item, index) => {
      // Without an index, the fields of neighbouring objects would run together.
      const needsIndex = typeOf(item) === "Object" || typeOf(item) === "Array";
      flatten(needsIndex ? `${name}[${index}]` : name, item, fields, depth + 1);
    });
  } else if (type === "Object") {
    for (const [field, item] of Object.entries(value)) {
      flatten(depth ? `${name}[${field}]` : field, item, fields, depth + 1);
    }
  } else {
    fields.push([name, value]);
  }
}

function refuse(name: string, what: string): never {
  throw new TypeError(`"${name}" cannot be sent as text: it is ${what}`);
}

/** The fields of a query or a form, in order. `undefined` and `null` are left out. */
export function fieldsOf(value: object): Field[] {
  const fields: Field[] = [];
  if (Symbol.iterator in value) {
    for (const [name, item] of value as Iterable<Field>) flatten(name, item, fields, 1);
  } else {
    flatten("", value, fields, 0);
  }
  return fields;
}

/** A field's value as text. Throws rather than send `[object Map]` or `NaN`. */
export function fieldText(name: string, value: unknown): string {
  if (!isPrimitive(value)) refuse(name, `a ${typeOf(value)}`);
  if (Number.isNaN(value)) refuse(name, "NaN");
  // Cutting text to a length can do this.
  if (hasLoneSurrogate(`${name} ${value}`)) refuse(name, "cut inside a character");
  return `${value}`;
}

/** The default query string: arrays repeat the key, objects use `a[b]=c`, dates are ISO 8601. */
export function serializeQuery(query: object): string {
  return fieldsOf(query)
    .map(
      ([name, value]) =>
        `${encodeURIComponent(name)}=${encodeURIComponent(fieldText(name, value))}`,
    )
    .join("&");
}

/** A query string with its fields in one order. Values of a repeated field keep theirs. */
export function sortQuery(search: string): string {
  if (!search.includes("&")) return search;
  const nameOf = (pair: string): string => pair.split("=", 1)[0]!;
  // Not `localeCompare`: the order is part of a signature, and must be the same everywhere.
  const byName = (first: string, second: string): number => {
    if (nameOf(first) === nameOf(second)) return 0;
    return nameOf(first) < nameOf(second) ? -1 : 1;
  };
  return search.split("&").sort(byName).join("&");
}
