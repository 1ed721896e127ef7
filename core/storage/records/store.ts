import { after, guard, isPromise, type Awaitable } from "../../platform/awaitable";
import { isolate } from "../../platform/listeners";
import { startTimer } from "../../platform/time";
import type { StoragePort } from "../backend";
import { decodeRecord, encodeRecord, type DecodedRecord, type RecordFormat } from "./codec";

/** Why a record was not read, written or removed. */
export interface RecordFault {
  /** The operation that failed. */
  readonly operation: "read" | "write" | "delete" | "clear";
  /** The record's key, or the prefix of a `clear`. */
  readonly key: string;
  /** `"failed"`: the storage threw. `"slow"`: it timed out. `"unstorable"`: encoding failed. */
  readonly reason: "corrupt" | "newer-version" | "failed" | "slow" | "unstorable";
  /** What was thrown, for `"failed"` and `"unstorable"`. */
  readonly cause?: unknown;
}

/**
 * A stored value, or why there is none. Every reason but `"missing"` is also reported as a fault.
 */
export type StoredRecord<Value> =
  DecodedRecord<Value> | { readonly ok: false; readonly reason: "missing" | "failed" | "slow" };

/** Options of {@link openRecords}. */
export interface RecordStoreOptions {
  /** Called for every fault. Default: none. */
  readonly onFault?: (fault: RecordFault) => void;
  /** Milliseconds that one call to the storage may take before it counts as slow. Default 1,000. */
  readonly timeout?: number;
}

/**
 * Records of one kind in a storage port. No method throws, rejects or hangs, and each is
 * synchronous if the storage is. When changes to a key overlap, the last call wins.
 */
export interface RecordStore<Value> {
  /** The record under `key`. A write still in flight is already visible. */
  read(key: string): Awaitable<StoredRecord<Value>>;
  /**
   * Stores `value` for `lifetime` milliseconds (at most ten years), unless `key` holds a newer
   * version's record. Returns whether it was stored.
   */
  write(key: string, value: Value, lifetime: number): Awaitable<boolean>;
  /** Removes `key`, whatever its version. Returns whether the storage confirmed it. */
  delete(key: string): Awaitable<boolean>;
  /**
   * Removes every key that starts with `prefix`, whatever its kind or version. Returns whether the
   * storage confirmed it.
   */
  clear(prefix: string): Awaitable<boolean>;
}

type StorageResult<Value> = { ok: true; value: Value } | { ok: false; reason: "failed" | "slow" };

interface PendingWrite {
  /** `undefined` if the value cannot be encoded. */
  readonly text: Awaitable<string | undefined>;
}

/** Ten years. Storage ports accept only finite lifetimes. */
const MAX_LIFETIME_MS = 315_360_000_000;

/** Reads `key`, and retries once: a storage may drop a damaged entry when it fails to read it. */
function getWithRetry(storage: StoragePort, key: string): Awaitable<string | undefined> {
  const firstAttempt = guard<string | undefined | null>(
    () => storage.get(key),
    () => null,
  );
  return after(firstAttempt, (text) => (text === null ? storage.get(key) : text));
}

/** Reads and writes records of `format` in `storage`, turning every fault into a reported miss. */
export function openRecords<Value>(
  storage: StoragePort,
  format: RecordFormat<Value>,
  { onFault, timeout = 1000 }: RecordStoreOptions = {},
): RecordStore<Value> {
  /** Writes that have not reached the storage yet. Removing one from this map cancels it. */
  const pendingWrites = new Map<string, PendingWrite>();

  function report(fault: RecordFault): void {
    isolate(() => onFault?.(fault));
  }

  /** Runs `call` with the timeout, and reports a failure instead of throwing it. */
  function callStorage<Returned>(
    operation: RecordFault["operation"],
    key: string,
    call: () => Awaitable<Returned>,
  ): Awaitable<StorageResult<Returned>> {
    let hasTimedOut = false;
    const result = guard<StorageResult<Returned>>(
      () => after(call(), (value) => ({ ok: true, value })),
      (cause) => {
        if (!hasTimedOut) report({ operation, key, reason: "failed", cause });
        return { ok: false, reason: "failed" };
      },
    );
    if (!isPromise(result)) return result;
    return new Promise((resolve) => {
      const cancelTimer = startTimer(() => {
        hasTimedOut = true;
        report({ operation, key, reason: "slow" });
        resolve({ ok: false, reason: "slow" });
      }, timeout);
      void result.then(resolve).then(cancelTimer);
    });
  }

  /** Like `callStorage`, but returns only whether the call succeeded. */
  function changeStorage(
    operation: RecordFault["operation"],
    key: string,
    call: () => Awaitable<void>,
  ): Awaitable<boolean> {
    return after(callStorage(operation, key, call), (result) => result.ok);
  }

  function encode(key: string, value: Value): Awaitable<string | undefined> {
    return guard<string | undefined>(
      () => encodeRecord(format, value),
      (cause) => {
        report({ operation: "write", key, reason: "unstorable", cause });
        return undefined;
      },
    );
  }

  /** Replaces `oldText` with `text`, unless a newer version wrote it. Returns whether it did. */
  function replace(
    key: string,
    oldText: string | undefined,
    text: string | undefined,
    lifetime: number,
  ): Awaitable<boolean> {
    const old = oldText ? decodeRecord(format, oldText) : undefined;
    if (old && !old.ok && old.reason === "newer-version") {
      report({ operation: "write", key, reason: old.reason });
      return false;
    }
    if (text !== undefined && lifetime > 0) {
      const finiteLifetime = Math.min(lifetime, MAX_LIFETIME_MS);
      return changeStorage("write", key, () => storage.set(key, text, finiteLifetime));
    }
    if (!old) return false;
    // The new value cannot be stored, but it still makes the old record out of date.
    const deleted = changeStorage("write", key, () => storage.delete(key));
    return after(deleted, () => false);
  }

  return {
    read(key) {
      const stored = callStorage(
        "read",
        key,
        () => pendingWrites.get(key)?.text ?? storage.get(key),
      );
      return after(stored, (found): StoredRecord<Value> => {
        if (!found.ok) return found;
        if (found.value == null) return { ok: false, reason: "missing" };
        const record = decodeRecord(format, found.value);
        if (!record.ok) report({ operation: "read", key, reason: record.reason });
        return record;
      });
    },

    write(key, value, lifetime) {
      const write: PendingWrite = { text: encode(key, value) };
      pendingWrites.set(key, write);
      const existing = callStorage("write", key, () => getWithRetry(storage, key));
      return after(write.text, (text) =>
        after(existing, (found) => {
          const isSuperseded = pendingWrites.get(key) !== write;
          if (isSuperseded) return false;
          pendingWrites.delete(key);
          return found.ok ? replace(key, found.value, text, lifetime) : false;
        }),
      );
    },

    delete(key) {
      pendingWrites.delete(key);
      return changeStorage("delete", key, () => storage.delete(key));
    },

    clear(prefix) {
      for (const key of pendingWrites.keys()) {
        if (key.startsWith(prefix)) pendingWrites.delete(key);
      }
      return changeStorage("clear", prefix, () => storage.clear(prefix));
    },
  };
}
