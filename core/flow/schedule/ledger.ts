import { check } from "../../platform/check";
import { requirePort, type Backend } from "../../storage/backend";
import type { RecordFormat } from "../../storage/records/codec";
import { openRecords, type RecordFault, type RecordStore } from "../../storage/records/store";
import { flatten } from "../../storage/records/values";
import type { Progress } from "./timetable";

/** All that is remembered of a job. */
export interface JobRecord extends Progress {
  /** Names whoever wrote it, who then knows that nobody else has written since. */
  readonly writer: string;
  /** Epoch milliseconds at which the last run began. */
  readonly lastRun?: number;
  readonly data: unknown;
}

const FORMAT: RecordFormat<JobRecord> = {
  kind: "schedule",
  version: 1,
  accepts: ({ writer, since, through = 0, lastRun = 0 }) =>
    typeof writer === "string" &&
    [since, through, lastRun].every((time) => typeof time === "number" && Math.abs(time) < 8e15),
};

/** No caller waits on these records, and giving up on a write puts its run off. */
const TIMEOUT = 10_000;

/** One job's record in a backend, and the lock that guards it. */
export interface Ledger {
  lock(work: () => Promise<void>, signal: AbortSignal): Promise<void>;
  read(): ReturnType<RecordStore<JobRecord>["read"]>;
  write(record: JobRecord): ReturnType<RecordStore<JobRecord>["write"]>;
}

/** Opens the ledger of the job `id`. */
export type OpenLedger = (id: string, onFault: (fault: RecordFault) => void) => Ledger;

/**
 * Ledgers in `backend`.
 * @throws TypeError when it cannot both store and lock.
 */
export function openLedgers(backend: Backend): OpenLedger {
  const storage = requirePort(backend, "storage", "createScheduler");
  const locks = requirePort(backend, "locks", "createScheduler");
  return (id, onFault) => {
    const key = `schedule:${id}`;
    const records = openRecords(storage, FORMAT, { onFault, timeout: TIMEOUT });
    return {
      lock: (work, signal) => locks.run(key, work, signal),
      read: () => records.read(key),
      write: (record) => records.write(key, record, Infinity),
    };
  };
}

/** Why `data` would not come back from a backend as it is, or `undefined` if it would. */
export function findUnstorable(data: unknown): Error | undefined {
  try {
    flatten(data, []);
  } catch (error) {
    return error as Error;
  }
}

/** Throws a `TypeError` naming the job, unless its `data` can be stored. */
export function checkStorable(id: string, data: unknown): void {
  const error = findUnstorable(data);
  check(!error, `data of job "${id}"`, `storable (${error?.message})`);
}
