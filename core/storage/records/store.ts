import { after, guard, isPromise, type Awaitable } from "../../platform/awaitable";
import { isolate } from "../../platform/listeners";
import { startTimer } from "../../platform/time";
import type { StoragePort } from "../backend";
import { decodeRecord, encodeRecord, type DecodedRecord, type RecordFormat } from "./codec";

/** Why a record was not read, written or removed. */
export interface RecordFault {
  /** What was being done. */
  readonly operation: "read" | "write" | "delete" | "clear";
  /** The record's key, or the prefix of a `clear`. */
  readonly key: string;
  /** `"failed"` and `"slow"` are the storage's doing; `"unstorable"` is the value's. */
  readonly reason: "corrupt" | "newer-version" | "failed" | "slow" | "unstorable";
  /** What was thrown, for `"failed"` and `"unstorable"`. */
  readonly cause?: unknown;
}

/** A stored value, or why there is none. Every reason but `"missing"` is also reported as a fault. */
export type StoredRecord<Value> =
  DecodedRecord<Value> | { readonly ok: false; readonly reason: "missing" | "failed" | "slow" };

/** Options of {@link openRecords}. */
export interface RecordStoreOptions {
  /** Hears of every fault. */
  readonly onFault?: (fault: RecordFault) => void;
  /** Milliseconds that one call to the storage may take before it counts as slow. Default 1,000. */
  readonly timeout?: number;
}

/**
 * Records of one kind in a storage port. No method throws, rejects or hangs, and each answers
 * synchronously when the storage does. Of overlapping changes to a key, the last one called wins.
 */
export interface RecordStore<Value> {
  /** The record under `key`. A write that is still under way counts as done. */
  read(key: string): Awaitable<StoredRecord<Value>>;
  /**
   * Stores `value` for `lifetime` milliseconds (at most ten years), unless `key` holds a newer
   * version's record. Answers whether it was stored.
   */
  write(key: string, value: Value, lifetime: number): Awaitable<boolean>;
  /** Removes `key`, whatever its version. Answers whether the storage confirmed it. */
  delete(key: string): Awaitable<boolean>;
  /** Removes every key that starts with `prefix`, whatever its kind or version. Answers likewise. */
  clear(prefix: string): Awaitable<boolean>;
}

type Outcome<Value> = { ok: true; value: Value } | { ok: false; reason: "failed" | "slow" };

/** Ports take only finite lifetimes. */
const TEN_YEARS = 315_360_000_000;

/** Reads and writes records of `format` in `storage`, turning every fault into a reported miss. */
export function openRecords<Value>(
  storage: StoragePort,
  format: RecordFormat<Value>,
  { onFault, timeout = 1000 }: RecordStoreOptions = {},
): RecordStore<Value> {
  /** Writes that the storage has not been handed yet. Taking one out of here cancels it. */
  const unsent = new Map<string, { text: Awaitable<string | undefined> }>();

  const report = (fault: RecordFault): void => void isolate(() => onFault?.(fault));

  const ask = <Answer>(
    operation: RecordFault["operation"],
    key: string,
    call: () => Awaitable<Answer>,
  ): Awaitable<Outcome<Answer>> => {
    let late = false;
    const outcome = guard<Outcome<Answer>>(
      () => after(call(), (value) => ({ ok: true, value })),
      (cause) => {
        if (!late) report({ operation, key, reason: "failed", cause });
        return { ok: false, reason: "failed" };
      },
    );
    if (!isPromise(outcome)) return outcome;
    return new Promise((resolve) => {
      const cancelTimer = startTimer(() => {
        late = true;
        report({ operation, key, reason: "slow" });
        resolve({ ok: false, reason: "slow" });
      }, timeout);
      void outcome.then(resolve).then(cancelTimer);
    });
  };

  const confirm = (...call: Parameters<typeof ask<void>>): Awaitable<boolean> =>
    after(ask(...call), (outcome) => outcome.ok);

  return {
    read: (key) =>
      after(
        ask("read", key, () => unsent.get(key)?.text ?? storage.get(key)),
        (found): StoredRecord<Value> => {
          if (!found.ok) return found;
          if (found.value == null) return { ok: false, reason: "missing" };
          const record = decodeRecord(format, found.value);
          if (!record.ok) report({ operation: "read", key, reason: record.reason });
          return record;
        },
      ),

    write(key, value, lifetime) {
      const write = {
        text: guard<string | undefined>(
          () => encodeRecord(format, value),
          (cause) => void report({ operation: "write", key, reason: "unstorable", cause }),
        ),
      };
      unsent.set(key, write);
      // A storage may drop a damaged entry as it fails on it, so a second look can succeed.
      const look = (): Awaitable<string | undefined> => storage.get(key);
      const existing = ask("write", key, () =>
        after(
          guard<string | undefined | null>(look, () => null),
          (text) => (text === null ? look() : text),
        ),
      );
      return after(write.text, (text) =>
        after(existing, (found) => {
          if (unsent.get(key) !== write) return false;
          unsent.delete(key);
          if (!found.ok) return false;
          const old = found.value ? decodeRecord(format, found.value) : undefined;
          if (old && !old.ok && old.reason === "newer-version") {
            report({ operation: "write", key, reason: old.reason });
            return false;
          }
          // The old record must not outlive a value that replaced it but cannot be kept.
          if (text === undefined || !(lifetime > 0)) {
            return after(old && confirm("write", key, () => storage.delete(key)), () => false);
          }
          return confirm("write", key, () => storage.set(key, text, Math.min(lifetime, TEN_YEARS)));
        }),
      );
    },

    delete(key) {
      unsent.delete(key);
      return confirm("delete", key, () => storage.delete(key));
    },

    clear(prefix) {
      for (const key of unsent.keys()) if (key.startsWith(prefix)) unsent.delete(key);
      return confirm("clear", prefix, () => storage.clear(prefix));
    },
  };
}
