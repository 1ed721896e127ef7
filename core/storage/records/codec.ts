import type { Awaitable } from "../../platform/awaitable";
import { flatten, revive } from "./values";

/** One kind of record that is stored or sent as text. */
export interface RecordFormat<Value> {
  /** Names the kind, such as `"memoize"`. A record of another kind is corrupt. */
  readonly kind: string;
  /** An integer from 1. Raise it whenever the value's shape changes. */
  readonly version: number;
  /** Validates a decoded value. False or a throw means corrupt. Default: all are valid. */
  readonly accepts?: (value: Value) => boolean;
}

/** A record's value, or why there is none. `"corrupt"` covers truncated text and older versions. */
export type DecodedRecord<Value> =
  | { readonly ok: true; readonly value: Value }
  | { readonly ok: false; readonly reason: "corrupt" | "newer-version" };

/**
 * Serializes `value` as versioned text. Besides JSON's types it supports `undefined`, every number,
 * `bigint`, `Date`, `Map`, `Set`, `Uint8Array`, `ArrayBuffer`, `Blob` and `File`.
 * @returns The text; a promise of it only when `value` holds a `Blob` or a `File`.
 * @throws TypeError, synchronously, with the path of a function, symbol, class instance or cycle.
 */
export function encodeRecord<Value>(format: RecordFormat<Value>, value: Value): Awaitable<string> {
  const blobReads: (() => Promise<void>)[] = [];
  const record = {
    headgate: format.kind,
    version: format.version,
    value: flatten(value, blobReads),
  };
  if (!blobReads.length) return JSON.stringify(record);
  return Promise.all(blobReads.map((read) => read())).then(() => JSON.stringify(record));
}

/** Parses the output of {@link encodeRecord}. It never throws, whatever `text` holds. */
export function decodeRecord<Value>(
  format: RecordFormat<Value>,
  text: string,
): DecodedRecord<Value> {
  try {
    const record = JSON.parse(text) as { headgate: unknown; version: number; value: unknown };
    if (record.headgate === format.kind && Number.isInteger(record.version)) {
      if (record.version > format.version) return { ok: false, reason: "newer-version" };
      if (record.version === format.version && "value" in record) {
        const value = revive(record.value) as Value;
        if (!format.accepts || format.accepts(value)) return { ok: true, value };
      }
    }
  } catch {
    // Text that fails to parse or validate is corrupt.
  }
  return { ok: false, reason: "corrupt" };
}
