import type { ClientOptions, RequestOptions } from "../call/options";
import { toRecord } from "../call/selector";
import { requireSync } from "../platform/awaitable";
import { checkDepth } from "../platform/key";
import { isLosslessNumber, isUnsafeInteger, unsafeIntegerMessage } from "../platform/numbers";
import { hasLoneSurrogate, isPrimitive, typeOf } from "../platform/objects";
import { warnOnce } from "../platform/warn";
import { describeOpaque, isJsonBody, type JsonWriter } from "./json";
import { writeStyled } from "./styles";

/** A name and a value, as `URLSearchParams` and `FormData` list them. */
export type Field = [name: string, value: unknown];

/** What `toJSON` makes of `value`, if it has that method. A lossless number gives its digits. */
function toJsonValue(name: string, value: unknown): unknown {
  if (isLosslessNumber(value)) return String(value);
  const convertible = value as { toJSON?(): unknown } | undefined;
  if (typeof convertible?.toJSON !== "function" || isJsonBody(value)) return value;
  return convertible.toJSON() ?? refuse(name, "an invalid date");
}

function refuse(name: string, what: string): never {
  throw new TypeError(`"${name}" cannot be sent as text: it is ${what}`);
}

/**
 * The fields of a query or a form, in order: lists repeat the name, and objects use `a[b]`.
 * `undefined` and `null` are left out.
 * @param isFile Picks the objects that stay whole.
 */
export function fieldsOf(source: object, isFile?: (value: unknown) => boolean): Field[] {
  const fields: Field[] = [];
  const hasFields = (value: unknown): boolean =>
    typeOf(value) === "Object" && !isLosslessNumber(value) && !isFile?.(value);

  function flatten(name: string, given: unknown, depth: number): void {
    checkDepth(depth, "the query or form");
    const value = isFile?.(given) ? given : toJsonValue(name, given);
    if (value == null) return;
    const type = typeOf(value);
    if (type === "Array" || type === "Set") {
      [...(value as unknown[])].forEach((item, index) => {
        // Without an index, the fields of neighbouring objects would run together.
        const needsIndex = hasFields(item) || typeOf(item) === "Array";
        flatten(needsIndex ? `${name}[${index}]` : name, item, depth + 1);
      });
    } else if (depth ? hasFields(value) : type === "Object") {
      const opaque = describeOpaque(value);
      if (opaque) refuse(name, `${opaque}. Pass plain data, or in a form, a Blob.`);
      for (const [field, item] of Object.entries(value)) {
        flatten(depth ? `${name}[${field}]` : field, item, depth + 1);
      }
    } else {
      fields.push([name, value]);
    }
  }

  if (Symbol.iterator in source) {
    for (const [name, item] of source as Iterable<Field>) flatten(name, item, 1);
  } else {
    flatten("", source, 0);
  }
  return fields;
}

/** A field's value as text. Throws rather than send `[object Map]` or `NaN`. */
export function fieldText(name: string, value: unknown): string {
  if (!isPrimitive(value)) refuse(name, `a ${typeOf(value)}`);
  if (Number.isNaN(value)) refuse(name, "NaN");
  // Cutting text to a length can do this.
  if (hasLoneSurrogate(`${name} ${value}`)) refuse(name, "cut inside a character");
  // Not refused as in a path, since it is often a bound or a time in nanoseconds.
  if (isUnsafeInteger(value)) warnOfUnsafeInteger(name);
  return `${value}`;
}

function warnOfUnsafeInteger(name: string): void {
  try {
    if (process.env.NODE_ENV !== "production") {
      warnOnce(unsafeIntegerMessage(`the field "${name}"`));
    }
  } catch {
    // There is no `process`.
  }
}

/** The fields of a query or a form, each as text. */
export function textFieldsOf(source: object, writeJson: JsonWriter): [string, string][] {
  return fieldsOf(source).map(([name, value]) => [
    name,
    fieldText(name, isJsonBody(value) ? writeJson(value.value) : value),
  ]);
}

/**
 * Makes the function that writes a call's query string. By default, arrays repeat the key, objects
 * use `a[b]=c`, and dates are ISO 8601.
 */
export function createQueryWriter(
  client: ClientOptions,
  writeJson: JsonWriter,
): (query: object, styles: RequestOptions["styles"]) => string {
  const writeDefault = (query: object): string =>
    textFieldsOf(query, writeJson)
      .map(([name, text]) => `${encodeURIComponent(name)}=${encodeURIComponent(text)}`)
      .join("&");
  const serialize = (client.serializeQuery ?? writeDefault) as typeof writeDefault;
  const write = (query: object): string => requireSync(serialize(query), "serializeQuery");

  return (query, styles) => {
    if (!styles) return write(query);
    const rest = { ...toRecord(query) } as Record<string, unknown>;
    const styled = Object.entries(styles).map(([name, style]) => {
      const value = Object.hasOwn(rest, name) ? rest[name] : undefined;
      if (!style || value == null) return "";
      delete rest[name];
      if (style.style === "deepObject") return writeDefault({ [name]: value });
      const escape = (item: unknown): string =>
        encodeURIComponent(
          fieldText(name, toJsonValue(name, item) ?? refuse(name, "a list with a gap")),
        );
      return writeStyled("query", name, value, style, escape);
    });
    return [write(rest), ...styled].filter(Boolean).join("&");
  };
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
