import { captureContext } from "../../platform/async-context";
import { InFlight } from "../../platform/in-flight";
import { createAlias } from "../../platform/key";
import { isolate } from "../../platform/listeners";
import { ageOf, now, startTimer } from "../../platform/time";
import { requirePort, type Backend, type LocksPort } from "../../storage/backend";
import type { RecordFormat } from "../../storage/records/codec";
import { openRecords, type RecordFault } from "../../storage/records/store";
import { sharedKey } from "../shared-key";
import { isUsable, type CacheEntry, type LocalResults } from "./local-results";

/** A result as the backend stores it. */
interface ResultRecord {
  id: string;
  value: unknown;
  updatedAt: number;
  staleTime: number;
  maxAge: number;
}

const FORMAT: RecordFormat<ResultRecord> = {
  kind: "memoize",
  version: 1,
  accepts: ({ id, updatedAt, staleTime, maxAge }) =>
    typeof id === "string" && Number.isFinite(updatedAt) && staleTime >= 0 && maxAge >= 0,
};

/** After the storage has failed or timed out, no call waits for it for this long. */
const COOLDOWN_MS = 5000;
/** While waiting for a lock, how often to check that the backend is still reachable. */
const HEALTH_CHECK_INTERVAL_MS = 1000;
/** Stands for every key in `pendingWrites`. No real key is empty. */
const ALL_KEYS = "";

/** Resolves when a write has finished or, on workerd, when its request has ended. */
type WaitForWrite = () => Promise<unknown>;

/**
 * The results of one memoized function in a backend. A backend failure never causes a rejection.
 */
export interface SharedResults {
  /** Updates the local entry for `key` from the backend, and returns it. */
  load(key: string): Promise<CacheEntry | undefined>;
  /** Stores `entry`, or removes the key if there is no entry or it is a failure. */
  save(key: string, entry: CacheEntry | undefined): Promise<boolean>;
  clear(): Promise<boolean>;
  /** Runs `work` while holding the lock for `key`, or without it if the backend is unreachable. */
  withLock<Value>(key: string, work: () => Promise<Value>): Promise<Value>;
}

/** Keeps `local` in sync with the records under `prefix` in `backend`. */
export function createSharedResults(
  backend: Backend,
  prefix: string,
  local: LocalResults,
  onFault?: (fault: RecordFault) => void,
): SharedResults {
  let cooldownUntil = -Infinity;
  const isCoolingDown = (): boolean => now() < cooldownUntil;
  const { locks } = backend;
  const records = openRecords(requirePort(backend, "storage", "memoize"), FORMAT, {
    onFault(fault) {
      // A failed write starts no cooldown, because storage that is only full still serves reads.
      const isReadFailure = fault.reason === "failed" && fault.operation === "read";
      if (isReadFailure || fault.reason === "slow") cooldownUntil = now() + COOLDOWN_MS;
      isolate(() => onFault?.(fault));
    },
  });
  /** Reads in flight. A write removes its key, so that an older read cannot undo the write. */
  const pendingReads = new Map<string, { count: number }>();
  /** Writes, deletes and clears in flight. Reads wait for them. */
  const pendingWrites = new InFlight<WaitForWrite>();

  function trackWrite(key: string, written: Promise<boolean>): Promise<boolean> {
    const waitForWrite: WaitForWrite = () => work.join(() => false);
    pendingWrites.set(key, waitForWrite);
    const work = pendingWrites.forgetAfter(key, waitForWrite, written);
    return isCoolingDown() ? Promise.resolve(false) : written;
  }

  async function writeRecord(name: string, entry: CacheEntry | undefined): Promise<boolean> {
    if (!entry || entry.failed) return records.delete(name);
    const { value, updatedAt, staleTime, maxAge } = entry;
    const record = { id: createAlias(), value, updatedAt, staleTime, maxAge };
    const isStored = await records.write(name, record, Math.ceil(maxAge - ageOf(entry)));
    if (isStored) entry.recordId = record.id;
    return isStored;
  }

  async function clearRecords(): Promise<boolean> {
    return records.clear(prefix);
  }

  /** Chooses between the local entry and the backend's `record`, and keeps the winner locally. */
  function reconcile(key: string, record: ResultRecord | undefined): CacheEntry | undefined {
    const current = local.get(key);
    if (current && record && current.recordId === record.id) return current;
    if (current && !current.recordId) {
      // This entry never reached the backend, so only a newer record replaces it.
      const isRecordNewer = record !== undefined && record.updatedAt > current.updatedAt;
      if (!isRecordNewer) return current;
    }
    const entry = record && { ...record, receivedAt: now(), recordId: record.id };
    const usable = entry && isUsable(entry) ? entry : undefined;
    local.put(key, usable);
    return usable;
  }

  function runLocked<Value>(
    port: LocksPort,
    name: string,
    work: () => Promise<Value>,
  ): Promise<Value> {
    return new Promise((resolve) => {
      const lockWait = new AbortController();
      const context = captureContext();
      let running: Promise<Value> | undefined;
      let cancelHealthCheck = scheduleHealthCheck();

      // The caller waits only for the work, because releasing the lock may be slow or fail.
      function startOnce(): Promise<Value> {
        cancelHealthCheck();
        running ??= Promise.resolve(context.run(work));
        resolve(running);
        return running;
      }

      function scheduleHealthCheck(): () => void {
        return startTimer(checkHealth, HEALTH_CHECK_INTERVAL_MS);
      }

      // A held lock and an unreachable backend both look like a long wait. A read tells them apart.
      async function checkHealth(): Promise<void> {
        await records.read(name);
        if (running) return;
        if (isCoolingDown()) {
          lockWait.abort();
          void startOnce();
        } else {
          cancelHealthCheck = scheduleHealthCheck();
        }
      }

      // Async, so that a port that throws is handled like one that rejects.
      const acquire = async (): Promise<Value> => port.run(name, startOnce, lockWait.signal);
      acquire().catch(() => {
        void startOnce();
      });
    });
  }

  return {
    async load(key) {
      const name = sharedKey(prefix, key);
      if (!name || isCoolingDown()) return local.get(key);
      const reads = pendingReads.get(key) ?? { count: 0 };
      pendingReads.set(key, reads);
      reads.count++;
      await Promise.all([pendingWrites.get(ALL_KEYS)?.(), pendingWrites.get(key)?.()]);
      const found = await records.read(name);
      const wasOverwritten = pendingReads.get(key) !== reads;
      if (wasOverwritten) return local.get(key);
      reads.count--;
      if (reads.count === 0) pendingReads.delete(key);
      if (found.ok) return reconcile(key, found.value);
      return found.reason === "missing" ? reconcile(key, undefined) : local.get(key);
    },

    async save(key, entry) {
      const name = sharedKey(prefix, key);
      if (!name) return false;
      pendingReads.delete(key);
      return trackWrite(key, writeRecord(name, entry));
    },

    clear() {
      pendingReads.clear();
      return trackWrite(ALL_KEYS, clearRecords());
    },

    withLock(key, work) {
      const name = sharedKey(prefix, key);
      if (!name || !locks || isCoolingDown()) return work();
      return runLocked(locks, name, work);
    },
  };
}
