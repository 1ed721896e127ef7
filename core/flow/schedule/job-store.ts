import { startTimer } from "../../platform/time";
import { requirePort, type Backend } from "../../storage/backend";
import type { RecordFormat } from "../../storage/records/codec";
import { openRecords, type RecordFault, type RecordStore } from "../../storage/records/store";
import { flatten } from "../../storage/records/values";
import type { Progress } from "./timetable";

/** A job's stored state. */
export interface JobRecord extends Progress {
  /** The id of the last writer. A job that reads its own id knows nobody else has written since. */
  readonly writer: string;
  /** Epoch milliseconds at which the last run began. */
  readonly lastRun?: number;
  readonly data: unknown;
}

/** A little below the largest time that a `Date` can hold. */
const MAX_EPOCH_MS = 8e15;

const FORMAT: RecordFormat<JobRecord> = {
  kind: "schedule",
  version: 1,
  accepts: ({ writer, since, through = 0, lastRun = 0 }) =>
    typeof writer === "string" &&
    [since, through, lastRun].every(
      (time) => typeof time === "number" && Math.abs(time) < MAX_EPOCH_MS,
    ),
};

/** Generous, because no caller waits for these records, and a timed-out write delays its run. */
const STORAGE_TIMEOUT_MS = 10_000;
/** A job that has waited this long for its lock checks the backend, which has as long to answer. */
const HEALTH_CHECK_MS = 4000;

/** One job's record in a backend, and the lock that guards it. */
export interface JobStore {
  /** The name of the backend. */
  readonly backend: string;
  lock(work: () => Promise<void>, signal: AbortSignal): Promise<void>;
  read(): ReturnType<RecordStore<JobRecord>["read"]>;
  write(record: JobRecord): ReturnType<RecordStore<JobRecord>["write"]>;
}

/** Opens the store of the job `id`. */
export type OpenJobStore = (id: string, onFault: (fault: RecordFault) => void) => JobStore;

/**
 * Returns a function that opens a job's store in `backend`.
 * @throws TypeError if the backend lacks the storage port or the locks port.
 */
export function createJobStores(backend: Backend): OpenJobStore {
  const storage = requirePort(backend, "storage", "createScheduler");
  const locks = requirePort(backend, "locks", "createScheduler");
  return (id, onFault) => {
    const key = `schedule:${id}`;
    const records = openRecords(storage, FORMAT, { onFault, timeout: STORAGE_TIMEOUT_MS });

    // A held lock and an unreachable backend both look like a long wait. A read tells them apart.
    async function lock(work: () => Promise<void>, signal: AbortSignal): Promise<void> {
      const checkHealth = (): unknown =>
        openRecords(storage, FORMAT, { onFault, timeout: HEALTH_CHECK_MS }).read(key);
      const cancelCheck = startTimer(checkHealth, HEALTH_CHECK_MS, true);
      const start = (): Promise<void> => {
        cancelCheck();
        return work();
      };
      try {
        await locks.run(key, start, signal);
      } finally {
        cancelCheck();
      }
    }

    return {
      backend: backend.name,
      lock,
      read: () => records.read(key),
      write: (record) => records.write(key, record, Infinity),
    };
  };
}

/** The error that storing `data` would cause, or `undefined` if it can be stored. */
export function findStorageError(data: unknown): Error | undefined {
  try {
    flatten(data, []);
    return undefined;
  } catch (error) {
    return error as Error;
  }
}

/** Throws a `TypeError` naming the job, unless its `data` can be stored. */
export function checkStorable(id: string, data: unknown): void {
  const error = findStorageError(data);
  if (error)
    throw new TypeError(`Headgate: data of job "${id}" must be storable (${error.message})`);
}
