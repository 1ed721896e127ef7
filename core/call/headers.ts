import type { HeadersInput } from "../schema/schema";

/** Headers by lower-case name. `undefined` removes an inherited header. */
export type HeaderRecord = Record<string, string | undefined>;

/** A token, and a field's value, as RFC 9110 defines them. */
const VALID_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const VALID_VALUE = /^[\t -~\x80-\xff]*$/;

/**
 * `base` with `headers` laid over it.
 * @throws TypeError naming a header that HTTP cannot carry. Its value may be a secret, so is left out.
 */
export function mergeHeaders(base: HeaderRecord, headers: HeadersInput | undefined): HeaderRecord {
  if (!headers) return base;
  const merged = { ...base };
  const pairs = Symbol.iterator in headers ? (headers as Headers) : Object.entries(headers);
  for (const [name, value] of pairs) {
    const text = value == null ? undefined : String(value);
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
