import { captureContext } from "../../platform/async-context";
import { createAlias } from "../../platform/key";
import { isolate } from "../../platform/listeners";
import { InFlight, type SharedWork } from "../../platform/in-flight";
import { ageOf, now, startTimer } from "../../platform/time";
import { requirePort, type Backend } from "../../storage/backend";
import type { RecordFormat } from "../../storage/records/codec";
import { openRecords, type RecordFault } from "../../storage/records/store";
import { isUsable, type HeldResults, type Memo } from "./held-results";
import { sharedKey } from "../shared-key";

interface MemoRecord {
  id: string;
  value: unknown;
  updatedAt: number;
  staleTime: number;
  maxAge: number;
}

const FORMAT: RecordFormat<MemoRecord> = {
  kind: "memoize",
  version: 1,
  accepts: ({ id, updatedAt, staleTime, maxAge }) =>
    typeof id === "string" && Number.isFinite(updatedAt) && staleTime >= 0 && maxAge >= 0,
};

/** Milliseconds for which no call waits on storage that has failed or been slow. */
const REST = 5000;
/** Milliseconds between checks that the backend still answers, while waiting for a lock. */
const PROBE = 1000;

/** The backend's side of one memoized function. Nothing here rejects because of the backend. */
export interface SharedResults {
  /** Brings the held result for `key` into line with the backend's, and answers with it. */
  load(key: string): Promise<Memo | undefined>;
  /** Stores `memo`, or removes the key if there is no value to store. */
  save(key: string, memo: Memo | undefined): Promise<boolean>;
  clear(): Promise<boolean>;
  /** Runs `work` while no other process does so for `key`, or regardless if the backend is away. */
  alone<Value>(key: string, work: () => Promise<Value>): Promise<Value>;
}

/** Keeps `held` in step with the records under `prefix` in `backend`. */
export function shareResults(
  backend: Backend,
  prefix: string,
  held: HeldResults,
  onFault?: (fault: RecordFault) => void,
): SharedResults {
  let restUntil = -Infinity;
  const isResting = (): boolean => now() < restUntil;
  const { locks } = backend;
  const records = openRecords(requirePort(backend, "storage", "memoize"), FORMAT, {
    onFault(fault) {
      // Storage that is only full still serves reads.
      const isAway = fault.reason === "failed" && fault.operation === "read";
      if (isAway || fault.reason === "slow") restUntil = now() + REST;
      isolate(() => onFault?.(fault));
    },
  });
  /** Reads under way. A change takes its key out, so that an older answer cannot undo it. */
  const reads = new Map<string, { count: number }>();
  /** Changes under way, by key; the empty key is a `clear`. Reads wait for them. */
  const changes = new InFlight<{ work?: SharedWork<boolean> }>();

  const change = (key: string, work: () => Promise<boolean>): Promise<boolean> => {
    const done = work();
    const pending: { work?: SharedWork<boolean> } = {};
    changes.set(key, pending);
    pending.work = changes.forgetAfter(key, pending, done);
    return isResting() ? Promise.resolve(false) : done;
  };

  const adopt = (key: string, record: MemoRecord | undefined): Memo | undefined => {
    const own = held.get(key);
    if (own && record && own.storedAs === record.id) return own;
    // A result that never reached the backend stands until a later one does.
    if (own && !own.storedAs && !(record && record.updatedAt > own.updatedAt)) return own;
    const memo = record && { ...record, receivedAt: now(), storedAs: record.id };
    const usable = memo && isUsable(memo) ? memo : undefined;
    held.put(key, usable);
    return usable;
  };

  return {
    async load(key) {
      const name = sharedKey(prefix, key);
      if (!name || isResting()) return held.get(key);
      const read = reads.get(key) ?? { count: 0 };
      reads.set(key, read);
      read.count++;
      await Promise.all(["", key].map((name) => changes.get(name)?.work?.join(() => false)));
      const found = await records.read(name);
      if (reads.get(key) !== read) return held.get(key);
      if (!--read.count) reads.delete(key);
      if (found.ok) return adopt(key, found.value);
      return found.reason === "missing" ? adopt(key, undefined) : held.get(key);
    },

    async save(key, memo) {
      const name = sharedKey(prefix, key);
      if (!name) return false;
      reads.delete(key);
      return change(key, async () => {
        if (!memo || memo.failed) return records.delete(name);
        const { value, updatedAt, staleTime, maxAge } = memo;
        const record = { id: createAlias(), value, updatedAt, staleTime, maxAge };
        const stored = await records.write(name, record, Math.ceil(maxAge - ageOf(memo)));
        if (stored) memo.storedAs = record.id;
        return stored;
      });
    },

    clear() {
      reads.clear();
      return change("", async () => records.clear(prefix));
    },

    alone(key, work) {
      const name = sharedKey(prefix, key);
      if (!name || !locks || isResting()) return work();
      return new Promise((resolve) => {
        const waiting = new AbortController();
        const context = captureContext();
        let running: ReturnType<typeof work> | undefined;
        // The caller waits for the work alone: giving the lock back may be slow, or fail.
        const begin = (): ReturnType<typeof work> => {
          cancelProbe();
          resolve((running ??= Promise.resolve(context.run(work))));
          return running;
        };
        // A lock that is held and a backend that is away look alike, except to a read.
        const probe = async (): Promise<void> => {
          await records.read(name);
          if (running) return;
          if (isResting()) {
            waiting.abort();
            void begin();
          } else cancelProbe = startTimer(() => void probe(), PROBE);
        };
        let cancelProbe = startTimer(() => void probe(), PROBE);
        (async () => locks.run(name, begin, waiting.signal))().catch(() => void begin());
      });
    },
  };
}
