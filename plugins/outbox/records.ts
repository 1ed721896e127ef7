import type { StoragePort } from "headgate";
import {
  decodeRecord,
  encodeRecord,
  isPromise,
  type Awaitable,
  type RecordFormat,
} from "headgate/kit";
import { DURABLE_KEY_PREFIX } from "../../core/internal";
import { withTimeout } from "../internal/with-timeout";

/** A thousand years, since a storage port takes only a finite lifetime. */
const FOREVER = 31_557_600_000_000;
/** Milliseconds that a call to the storage may take. It may be writing a large file. */
const STORAGE_TIMEOUT = 30_000;

/** Why an outbox could not use its storage. */
export interface OutboxFault {
  /** `"failed"` means that the backend threw. The others are of one record. */
  reason: "corrupt" | "newer-version" | "failed";
  /** The record's key, if the fault is one record's. */
  key?: string;
  /** What was thrown. */
  cause?: unknown;
}

/** A stored value, or why there is none. */
export type Found<Value> = Value | "missing" | "unreadable";

/** One scope's records. Unlike a cache, it lets no failure pass for a miss: its methods reject. */
export interface Records {
  read<Value>(name: string, format: RecordFormat<Value>): Promise<Found<Value>>;
  has(name: string): Promise<boolean>;
  write<Value>(
    name: string,
    format: RecordFormat<Value>,
    value: Value,
    lifetime?: number,
  ): Promise<void>;
  writeText(name: string, text: string, lifetime?: number): Promise<void>;
  delete(name: string): Promise<void>;
}

/** The records under the name of one outbox. Those that are not `isDurable` expire. */
export function openOutboxRecords(
  storage: StoragePort,
  outboxName: string,
  isDurable: boolean,
  report: (fault: OutboxFault) => void,
): Records {
  const prefix = `${isDurable ? DURABLE_KEY_PREFIX : "outbox-notes:"}v1:${outboxName}:`;

  async function call<Value>(operation: () => Awaitable<Value>): Promise<Value> {
    const result = operation();
    return isPromise(result) ? withTimeout(result, STORAGE_TIMEOUT, "the storage") : result;
  }

  const get = (name: string): Promise<string | undefined> => call(() => storage.get(prefix + name));

  function writeText(name: string, text: string, lifetime = FOREVER): Promise<void> {
    return call(() => storage.set(prefix + name, text, lifetime));
  }

  return {
    writeText,
    write: async (name, format, value, lifetime) =>
      writeText(name, await encodeRecord(format, value), lifetime),
    has: async (name) => (await get(name)) != null,
    delete: (name) => call(() => storage.delete(prefix + name)),

    async read(name, format) {
      const text = await get(name);
      if (text == null) return "missing";
      const record = decodeRecord(format, text);
      if (record.ok) return record.value;
      report({ reason: record.reason, key: prefix + name });
      return "unreadable";
    },
  };
}
