import { isPromise } from "../platform/awaitable";
import { isPrimitive } from "../platform/objects";
import type { HeadersInput } from "../schema/schema";

/** Headers by lower-case name. `undefined` removes an inherited header. */
export type HeaderRecord = Record<string, string | undefined>;

/** A token, and a field's value, as RFC 9110 defines them. */
const VALID_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const VALID_VALUE = /^[\t -~\x80-\xff]*$/;

/** A list is joined with commas. Throws rather than send `[object Promise]` or a function's source. */
function headerText(name: string, value: unknown): string {
  if (isPrimitive(value)) return String(value);
  if (Array.isArray(value)) return value.map((item) => headerText(name, item ?? "")).join();
  const text = String(value);
  if (typeof value !== "function" && !text.startsWith("[object ")) return text;
  throw new TypeError(
    `header ${JSON.stringify(name)} is an object, a promise or a function. Pass text, or a list.`,
  );
}

/**
 * `base` with `headers` laid over it.
 * @throws TypeError naming a header that HTTP cannot carry. Its value may be a secret, so is left out.
 */
export function mergeHeaders(base: HeaderRecord, headers: HeadersInput | undefined): HeaderRecord {
  if (!headers) return base;
  const isPairs = Symbol.iterator in headers;
  if (typeof headers === "function" || (!isPairs && isPromise(headers))) {
    throw new TypeError(
      "headers is a function or a promise. Await it, or give the client a headers function.",
    );
  }
  const merged = { ...base };
  const pairs = isPairs ? (headers as Headers) : Object.entries(headers);
  for (const [name, value] of pairs) {
    const text = value == null ? undefined : headerText(name, value);
    if (!VALID_NAME.test(name) || !VALID_VALUE.test(text ?? "")) {
      throw new TypeError(
        `header ${JSON.stringify(name)} holds a character that HTTP forbids. Remove or encode it.`,
      );
    }
    merged[name.toLowerCase()] = text;
  }
  return merged;
}

/** The headers that have a value. */
export function definedHeaders(headers: Readonly<HeaderRecord>): Record<string, string> {
  const defined: Record<string, string> = {};
  for (const name in headers) {
    const value = headers[name];
    if (value !== undefined) defined[name] = value;
  }
  return defined;
}
