import type { StoragePort } from "headgate/flow";
import { after, guard, now, type Awaitable } from "headgate/kit";
import { SWEEP_INTERVAL } from "../sweep";
import { routeDurableKeys } from "./durable";

const FORMAT_VERSION = 1;

/** Milliseconds between two sweeps that failed writes cause. Sweeping at each would be slow. */
const MIN_RECOVERY_INTERVAL = 1000;

/** The first line of an entry. The stored text follows it. */
interface Header {
  readonly headgate: "entry";
  readonly version: number;
  readonly key: string;
  /** In epoch milliseconds. */
  readonly expiresAt: number;
  /** The length of the stored text, in UTF-16 code units. */
  readonly length: number;
}

/** A key-value store of strings, without expiry. */
export interface TextStore {
  read(key: string): Awaitable<string | null | undefined>;
  /** Must be atomic. */
  write(key: string, entry: string): Awaitable<unknown>;
  remove(key: string): Awaitable<unknown>;
  /**
   * Removes the entries that `matches` accepts, which needs only their first line. Keys that do not
   * start with `prefix` may be skipped.
   */
  removeWhere(matches: (entry: string) => boolean, prefix: string): Awaitable<unknown>;
}

/** Holds the values of durable keys as they are given, out of the reach of sweeps. */
export interface DurableStore extends Omit<TextStore, "removeWhere"> {
  /** Removes every key that starts with `prefix`. */
  clear(prefix: string): Awaitable<unknown>;
}

interface WriteFailure {
  cause: unknown;
}

function encodeEntry(key: string, text: string, lifetime: number): string {
  const header: Header = {
    headgate: "entry",
    version: FORMAT_VERSION,
    key,
    expiresAt: Date.now() + lifetime,
    length: text.length,
  };
  return `${JSON.stringify(header)}\n${text}`;
}

/** The header of `entry`, or `undefined` if it is damaged. */
function readHeader(entry: string): Header | undefined {
  try {
    const header = JSON.parse(entry.slice(0, entry.indexOf("\n") + 1)) as Header;
    return header.headgate === "entry" ? header : undefined;
  } catch {
    return undefined;
  }
}

const noop = (): void => {};

/**
 * The storage port over `store`, and over `durableStore` for durable keys. Using it sweeps out
 * expired entries now and then.
 */
export function createExpiringStorage(store: TextStore, durableStore: DurableStore): StoragePort {
  let lastSweepAt = -Infinity;
  let lastRecoveryAt = -Infinity;
  /** A sweep skips these keys: it could read the old entry and then remove the new one. */
  const keysBeingWritten = new Set<string>();

  function canSweep(entry: string): boolean {
    const header = readHeader(entry);
    if (!header) return true;
    const isFromNewerVersion = header.version > FORMAT_VERSION;
    const isLive = header.expiresAt > Date.now();
    return !isFromNewerVersion && !isLive && !keysBeingWritten.has(header.key);
  }

  function sweep(): Awaitable<unknown> {
    lastSweepAt = now();
    return guard(() => store.removeWhere(canSweep, ""), noop);
  }

  function sweepIfDue(): void {
    if (now() - lastSweepAt >= SWEEP_INTERVAL) void sweep();
  }

  function tryWrite(key: string, write: () => Awaitable<unknown>): Awaitable<WriteFailure | void> {
    keysBeingWritten.add(key);
    const outcome = guard<WriteFailure | void>(
      () => after(write(), noop),
      (cause) => ({ cause }),
    );
    return after(outcome, (failure) => {
      keysBeingWritten.delete(key);
      return failure;
    });
  }

  /** The store may be full of expired entries, so a write that fails is repeated after a sweep. */
  function writeWithRecovery(key: string, write: () => Awaitable<unknown>): Awaitable<void> {
    return after(tryWrite(key, write), (failure) => {
      if (!failure) return;
      if (now() - lastRecoveryAt < MIN_RECOVERY_INTERVAL) throw failure.cause;
      lastRecoveryAt = now();
      const retry = after(sweep(), () => tryWrite(key, write));
      return after(retry, (secondFailure) => {
        if (secondFailure) throw secondFailure.cause;
      });
    });
  }

  /** The text in `entry`, or `undefined` if it has expired. Throws if it cannot be read. */
  function decodeEntry(key: string, entry: string): Awaitable<string | undefined> {
    const header = readHeader(entry);
    if (header && header.version > FORMAT_VERSION) {
      throw new Error(
        "Headgate: the stored entry was written by a newer version. Upgrade Headgate to read it.",
      );
    }
    const text = entry.slice(entry.indexOf("\n") + 1);
    const isIntact =
      header?.version === FORMAT_VERSION && header.key === key && text.length >= header.length;
    if (!isIntact) {
      const removing = guard(() => store.remove(key), noop);
      return after(removing, () => {
        throw new Error(
          "Headgate: the stored entry was damaged and has been dropped. " +
            "If this keeps happening, check what else writes to this storage.",
        );
      });
    }
    if (header.expiresAt > Date.now()) return text;
    sweepIfDue();
    return undefined;
  }

  const expiring: StoragePort = {
    get: (key) =>
      after(store.read(key), (entry) => (entry == null ? undefined : decodeEntry(key, entry))),

    set(key, text, lifetime) {
      const entry = encodeEntry(key, text, lifetime);
      const writing = writeWithRecovery(key, () => store.write(key, entry));
      return after(writing, sweepIfDue);
    },

    delete: (key) => after(store.remove(key), noop),

    clear(prefix) {
      // A damaged entry may still hold private data, so it is removed too.
      const matches = (entry: string): boolean => {
        const key: unknown = readHeader(entry)?.key;
        return typeof key !== "string" || key.startsWith(prefix);
      };
      return after(store.removeWhere(matches, prefix), noop);
    },
  };

  return routeDurableKeys(expiring, {
    get: (key) => after(durableStore.read(key), (text) => text ?? undefined),
    set: (key, text) => writeWithRecovery(key, () => durableStore.write(key, text)),
    delete: (key) => after(durableStore.remove(key), noop),
    clear: (prefix) => after(durableStore.clear(prefix), noop),
  });
}
