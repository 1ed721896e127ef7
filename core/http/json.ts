import type { ClientOptions } from "../call/options";
import { requireSync } from "../platform/awaitable";
import { isLosslessNumber } from "../platform/numbers";
import { isPlainObject, isPrimitive, typeOf } from "../platform/objects";
import { warnOnce } from "../platform/warn";
import type { JsonBody } from "../schema/schema";
import { isStreamLike } from "./streams";

/** Writes a value as JSON, or throws a `TypeError` if part of it would be lost. */
export type JsonWriter = (value: unknown) => string;

/** Their content can be read only asynchronously, whatever fields they show. */
const FILE_TYPES = ["Blob", "File", "FormData"];
const BOXED_TYPES = ["String", "Number", "Boolean"];
/** Any number that `JSON.parse` would round has this many digits, or such an exponent. */
const LONG_NUMBER = /[\d.]{16}|\de[+-]?\d{3}/i;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.e+-]*/gi;

/**
 * Sends `value` as JSON, even a string or `null`, keeping the schema's body type. As a field of
 * `form`, it is a part of type `application/json`.
 * @example api("orders/:id/note").PUT({ params: { id }, body: json("Leave at the door") })
 */
export function json<Value>(value: Value): JsonBody<Value> {
  // A function, as a form is, so that no data from a server can pass for one.
  const body = (): never => {
    throw new TypeError("Headgate: only a client can encode json(). Pass it as a body.");
  };
  return Object.assign(body, { value, format: "json" as const, toJSON: () => value });
}

/** Whether `value` was made by `json`. */
export function isJsonBody(value: unknown): value is JsonBody<unknown> {
  return typeof value === "function" && (value as JsonBody<unknown>).format === "json";
}

/** What `value` is, if its content has yet to be read or awaited. */
function describePending(value: object): string | undefined {
  if (isStreamLike(value)) return "a stream";
  const { then, pipe, subscribe, arrayBuffer, createReadStream } = value as Record<string, unknown>;
  if (typeof then === "function") return "a promise";
  if (typeof (pipe && subscribe) === "function") return "an observable";
  if (typeof createReadStream === "function") return "a file handle";
  const type = typeOf(value);
  if (FILE_TYPES.includes(type) || typeof arrayBuffer === "function") return `a ${type}`;
}

/** Whether the class of `value` has getters or private fields. */
function hasHiddenState(value: object): boolean {
  let holder = value;
  while (!isPlainObject(holder)) {
    holder = Object.getPrototypeOf(holder) as object;
    const members = Object.values(Object.getOwnPropertyDescriptors(holder));
    if (members.some(({ get }) => get) || /\.#\w/.test(String(holder.constructor))) return true;
  }
  return false;
}

/** What `value` is, if its own fields do not hold its content. */
export function describeOpaque(value: object): string | undefined {
  const pending = describePending(value);
  if (pending || isPlainObject(value) || Array.isArray(value)) return pending;
  const type = typeOf(value);
  if (BOXED_TYPES.includes(type)) return undefined;
  const isEmpty = !Object.keys(value).length;
  if (type === "Object") {
    return isEmpty && hasHiddenState(value) ? "an object with no public fields" : undefined;
  }
  if (type === "Error") return "an Error";
  return isEmpty || Symbol.iterator in value ? `a ${type}` : undefined;
}

function subjectOf(name: string): string {
  return name ? `body field "${name}"` : "the body";
}

/** Apps rely on an empty number or date field going out as `null`, so it is not refused. */
function warnOfNull(name: string): void {
  try {
    if (process.env.NODE_ENV !== "production") {
      warnOnce(
        `${subjectOf(name)} is NaN, Infinity or an invalid date, which JSON writes as null. Pass null if that is meant.`,
      );
    }
  } catch {
    // There is no `process`.
  }
}

/** What `JSON.stringify` would lose of a field. */
function describeLoss(value: unknown): string | undefined {
  if (typeof value === "bigint") return "a bigint";
  if (typeof value === "function") return "value" in value ? "a form" : undefined;
  if (!value || typeof value !== "object") return undefined;
  return isLosslessNumber(value) ? "a LosslessNumber" : describeOpaque(value);
}

/** Makes the function that writes a client's JSON, with `stringifyJson` if it has that option. */
export function createJsonWriter({ stringifyJson }: ClientOptions): JsonWriter {
  function checkText(text: unknown): string {
    if (typeof text === "string") return text;
    requireSync(text, "stringifyJson");
    throw new TypeError(
      stringifyJson
        ? `stringifyJson must return a string, not ${typeOf(text)}`
        : "the body has no JSON form. Pass data, or null.",
    );
  }

  /** Whether `stringifyJson` has a way of its own to write `value`, as it may for a `Map`. */
  function isHandled(value: unknown): boolean {
    if (!stringifyJson) return false;
    if (typeof value === "bigint") return true;
    if (!isPrimitive(value) && describePending(value as object)) return false;
    const written: unknown = JSON.parse(checkText(stringifyJson([value])));
    return JSON.stringify(written) !== JSON.stringify([value]);
  }

  function checkField(this: Record<string, unknown>, name: string, value: unknown): unknown {
    const isInvalidDate = value === null && typeOf(this[name]) === "Date";
    if (isInvalidDate || (typeof value === "number" && !Number.isFinite(value))) warnOfNull(name);
    const loss = describeLoss(value);
    if (!loss) return value;
    if (isHandled(value)) return null;
    throw new TypeError(`${subjectOf(name)} is ${loss}, which JSON cannot hold. ${cureFor(value)}`);
  }

  return (value) => {
    try {
      const text = JSON.stringify(value, checkField);
      return checkText(stringifyJson ? stringifyJson(value) : text);
    } catch (cause) {
      throw cause instanceof RangeError ? new TypeError("the body is too deep", { cause }) : cause;
    }
  };
}

function cureFor(value: unknown): string {
  if (typeof value === "bigint" || isLosslessNumber(value)) {
    return "Give the client a stringifyJson option that writes it.";
  }
  if (typeOf(value) === "Promise") return "Await it.";
  return "Convert it, or send files with form().";
}

/** JSON `text` as it counts toward a key: the order of fields does not, and every digit does. */
export function jsonForKey(text: string): unknown[] {
  const isRounded = (token: string): boolean => token[0] !== '"' && String(Number(token)) !== token;
  if (!LONG_NUMBER.test(text) || !text.match(STRING_OR_NUMBER)?.some(isRounded)) {
    return [JSON.parse(text)];
  }
  // Numbers become strings, and strings get a mark that tells them from those.
  const quote = (token: string): string =>
    token[0] === '"' ? `"s${token.slice(1)}` : `"${token}"`;
  return [JSON.parse(text.replace(STRING_OR_NUMBER, quote)), "exact"];
}
