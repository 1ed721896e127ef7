import type { HeadersInput } from "../schema/schema";

/** Headers by lower-case name. `undefined` removes an inherited header. */
export type HeaderRecord = Record<string, string | undefined>;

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
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name) || /[^\t -~\x80-\xff]/.test(text ?? "")) {
      throw new TypeError(`header ${JSON.stringify(name)} holds a character that HTTP forbids`);
    }
    merged[name.toLowerCase()] = text;
  }
  return merged;
}
