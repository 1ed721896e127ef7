import { after, isPromise, type Awaitable, type RecordStore } from "headgate/kit";
import { InFlight } from "../../core/internal";
import { createKeyedWriteQueue } from "./keyed-write-queue";
import type { InvalidationRecord, InvalidationsByName } from "./invalidation-records";

/** A mark to be written. */
export interface MarkWrite {
  readonly mark: InvalidationRecord;
  /** In milliseconds. */
  readonly lifetime: number;
  /** Another client made the change, and has probably written the mark already. */
  readonly isRemote: boolean;
  /** A clear or a reset, which deletes responses. An invalidation does so only if its write fails. */
  readonly isDrop: boolean;
  /** Deletes the stored responses that the mark covers. */
  readonly deleteResponses: () => Awaitable<unknown>;
}

interface PendingWrite extends MarkWrite {
  wasAttempted: boolean;
}

/**
 * Reads and writes the marks of one storage (see marks.ts). A client and its forks share one log, so
 * each sees the others' changes at once.
 */
export interface InvalidationLog {
  /** Writes a mark in the background. If that fails, the next `read` or `flush` retries it. */
  write(records: RecordStore<InvalidationRecord>, key: string, write: MarkWrite): void;
  /** Reads the marks `names` under `prefix`, after this log's pending writes to them. */
  read(
    records: RecordStore<InvalidationRecord>,
    prefix: string,
    names: string[],
  ): Awaitable<InvalidationsByName>;
  /** Whether the storage takes changes. If not, an earlier run may have failed to write its marks. */
  isWritable(records: RecordStore<InvalidationRecord>, prefix: string): Awaitable<boolean>;
  /** Retries the failed writes, and resolves when all writes have ended. */
  flush(records: RecordStore<InvalidationRecord>): Promise<unknown>;
}

/** Creates a log with no pending writes. */
export function createInvalidationLog(): InvalidationLog {
  const queue = createKeyedWriteQueue();
  const pendingWrites = new InFlight<PendingWrite>();
  let wasWritable = false;

  function attemptWrite(records: RecordStore<InvalidationRecord>, key: string): Awaitable<unknown> {
    const pending = pendingWrites.get(key);
    if (!pending) return;
    const { mark, lifetime, isRemote, isDrop, deleteResponses } = pending;
    const isRetry = pending.wasAttempted;
    pending.wasAttempted = true;

    const writeMark = (): Awaitable<boolean> => records.write(key, mark, lifetime);
    const complete = (): void => pendingWrites.forget(key, pending);

    function afterWrite(isWritten: boolean): Awaitable<void> {
      // Delete again, in case another tab saved a response between the first delete and the mark.
      if (isWritten && isDrop) return after(deleteResponses(), complete);
      if (isWritten) return complete();
      if (isRetry) return;
      // Without the mark the responses would look valid. Deleting them also frees space for it.
      return after(deleteResponses(), () =>
        after(writeMark(), (isWrittenNow) => {
          if (isWrittenNow) complete();
        }),
      );
    }

    return after(isRemote ? records.read(key) : undefined, (record) => {
      const stored = record?.ok ? record.value : undefined;
      if (stored && (stored.id === mark.id || stored.time > mark.time)) return complete();
      const writing = writeMark();
      // The page may be about to close, so start deleting without waiting for the mark.
      if (isDrop && !isRetry && isPromise(writing)) void deleteResponses();
      return after(writing, afterWrite);
    });
  }

  function retryIfFailed(records: RecordStore<InvalidationRecord>, key: string): void {
    const hasFailed = pendingWrites.has(key) && !queue.isBusy(key);
    if (hasFailed) queue.enqueue(key, () => attemptWrite(records, key));
  }

  function readMark(
    records: RecordStore<InvalidationRecord>,
    key: string,
  ): Awaitable<InvalidationRecord | undefined> {
    retryIfFailed(records, key);
    return after(queue.whenIdle(key), () => {
      // The write has failed, so the stored mark is out of date.
      if (pendingWrites.has(key)) return undefined;
      return after(records.read(key), (record) => {
        if (record.ok) return record.value;
        if (record.reason === "missing") return { id: "", time: 0 };
        // This id differs from the one that was lost, and the next change overwrites it.
        if (record.reason === "corrupt") return { id: "corrupt", time: Date.now() };
        return undefined;
      });
    });
  }

  return {
    write(records, key, write) {
      const pending = pendingWrites.get(key);
      const isLocalWriteQueued = pending && !pending.isRemote && !pending.wasAttempted;
      // The queued write will change the mark, which covers the remote change too.
      if (write.isRemote && isLocalWriteQueued) return;
      pendingWrites.set(key, { ...write, wasAttempted: false });
      queue.enqueue(key, () => attemptWrite(records, key));
    },

    read(records, prefix, names) {
      const reads = names.map((name) => readMark(records, prefix + name));
      const all = (reads.some(isPromise) ? Promise.all(reads) : reads) as Awaitable<
        InvalidationRecord[]
      >;
      return after(all, (marks) =>
        Object.fromEntries(names.map((name, index) => [name, marks[index]])),
      );
    },

    isWritable(records, prefix) {
      if (wasWritable) return true;
      const key = `${prefix}probe`;
      // A delete, since a storage that is only full still records a change by deleting responses.
      const probe = (): Awaitable<void> =>
        after(records.delete(key), (isDeleted) => {
          wasWritable = isDeleted;
        });
      if (!queue.isBusy(key)) queue.enqueue(key, probe);
      return after(queue.whenIdle(key), () => wasWritable);
    },

    flush(records) {
      for (const key of [...pendingWrites.keys()]) retryIfFailed(records, key);
      return queue.flush();
    },
  };
}
