import type { Host, LocksPort, StoragePort } from "headgate";
import type { RecordFault } from "headgate/flow";
import { after, openRecords, type Awaitable, type RecordFormat } from "headgate/kit";
import type { Change } from "../internal/sharing/change-log";
import { withBestEffortLock } from "../internal/sharing/lock";
import { hashOf, MAX_CLOCK_SKEW } from "../internal/sharing/names";
import {
  isSerializedResponse,
  isStringArray,
  type SerializedResponse,
} from "../internal/sharing/responses";
import type { InvalidationLog } from "./invalidation-log";
import type { KeyedWriteQueue } from "./keyed-write-queue";
import {
  DROP_ALL_MARK,
  dropMarkOfScope,
  dropMarksOf,
  idsOf,
  markFormat,
  markOfPattern,
  mayHaveChanged,
  tagMarksOf,
  type InvalidationIds,
  type InvalidationsByName,
  type InvalidationSnapshot,
} from "./invalidation-records";

const DAY = 86_400_000;
/** Milliseconds that one call to the storage may take. Reads stop waiting much sooner. */
const STORAGE_TIMEOUT = 5000;
/** Milliseconds that a write waits for another tab's write of the same record. */
const LOCK_TIMEOUT = 1000;

/** One stored response. */
export interface StoredEntry extends SerializedResponse, InvalidationSnapshot {
  /** The plugin's `version`. */
  version: string | number | null;
  tags: readonly string[];
  /** It was already out of date when it was saved, or did not come from the server. */
  stale: boolean;
}

const entryFormat: RecordFormat<StoredEntry> = {
  kind: "persist",
  version: 1,
  accepts: (entry) =>
    isSerializedResponse(entry) &&
    isStringArray(entry.tags) &&
    isStringArray(Object.values(entry.marks)) &&
    typeof entry.stale === "boolean",
};

/** What the storage holds for one read. */
export interface LookupResult {
  /** Its `stale` includes the invalidations since it was saved. */
  entry: StoredEntry | undefined;
  /** The current marks, to be saved with the response to the next request. */
  marks: InvalidationIds;
}

/** The options of {@link PersistedStore.save}. */
export interface SaveOptions {
  /** Checked just before the entry is written. */
  isCancelled(): boolean;
  /** The data is an updater's result. A newer record may lack that edit, so it is marked stale. */
  isEdit: boolean;
  /** Called if the stored record stays, though it may only look newer because the clock was set back. */
  onFutureRecord(sentAt: number): void;
}

/** The options of {@link openPersistedStore}. A client and its forks share them. */
export interface PersistedStoreOptions {
  readonly storage: StoragePort;
  readonly locks: LocksPort | undefined;
  /** In milliseconds. */
  readonly maxAge: number;
  readonly version: StoredEntry["version"];
  readonly invalidations: InvalidationLog;
  readonly writeQueue: KeyedWriteQueue;
}

/** The stored responses of one base URL, by shared name. No method throws or hangs. */
export interface PersistedStore {
  /** Reads a response and its marks, after any pending write to it. */
  find(name: string, tags: readonly string[]): Awaitable<LookupResult>;
  /** Stores `entry` in the background, unless the storage has a newer one. */
  save(name: string, entry: Omit<StoredEntry, "version">, options: SaveOptions): void;
  /** Deletes a response in the background. */
  remove(name: string): void;
  /** Stores an invalidation, a clear or a reset, so that it outlives this client. */
  saveChange(change: Change, isRemote: boolean): void;
  /** Resolves when the writes started so far have ended. */
  flush(): Promise<void>;
}

function isFromFuture({ sentAt }: StoredEntry): boolean {
  return sentAt > Date.now() + MAX_CLOCK_SKEW;
}

/** Opens the persisted store of `host`. Failures are emitted as `storage-fault` events. */
export function openPersistedStore(host: Host, options: PersistedStoreOptions): PersistedStore {
  const { storage, locks, maxAge, version, invalidations, writeQueue } = options;
  const prefix = `persist:${hashOf(host.baseUrl)}:`;
  const keyOf = (name: string): string => `${prefix}entry:${name}`;
  const onFault = ({ operation, reason, cause }: RecordFault): void =>
    host.emit("storage-fault", { operation, reason, cause });
  const entries = openRecords(storage, entryFormat, { onFault, timeout: STORAGE_TIMEOUT });
  const markRecords = openRecords(storage, markFormat, { onFault, timeout: STORAGE_TIMEOUT });
  // A mark must outlive every response that is older than it.
  const markLifetime = Math.max(maxAge, 7 * DAY) + DAY;

  function readMarks(names: string[]): Awaitable<InvalidationsByName> {
    return invalidations.read(markRecords, prefix, names);
  }

  function remove(name: string): void {
    const key = keyOf(name);
    writeQueue.enqueue(key, () => entries.delete(key));
  }

  /** Reads the marks, and decides whether `entry` is valid, stale or to be deleted. */
  function validate(
    name: string,
    tags: readonly string[],
    entry: StoredEntry | undefined,
  ): Awaitable<LookupResult> {
    const tagMarks = tagMarksOf([...tags, ...(entry?.tags ?? [])]);
    const dropMarks = dropMarksOf(name);
    return after(readMarks([...dropMarks, ...tagMarks]), (marks) => {
      const miss = { entry: undefined, marks: idsOf(marks) };
      // A drop mark that cannot be read may hide a sign-out.
      if (!entry || dropMarks.some((mark) => !marks[mark])) return miss;

      const hasChanged = (mark: string): boolean => mayHaveChanged(mark, marks, entry);
      const hasExpired = Date.now() - entry.updatedAt >= maxAge;
      if (entry.version !== version || hasExpired || dropMarks.some(hasChanged)) {
        if (!writeQueue.isBusy(keyOf(name))) remove(name);
        return miss;
      }
      const stale = entry.stale || isFromFuture(entry) || tagMarks.some(hasChanged);
      return after(!stale && invalidations.isWritable(markRecords, prefix), (isFresh) => ({
        entry: { ...entry, stale: !isFresh },
        marks: miss.marks,
      }));
    });
  }

  // this tab    ── write response ── read drop marks ──
  // other tab   ── write drop mark ── delete responses ──   (a sign-out)
  // However the two interleave, one sees the other's write, so the response never survives.
  function deleteIfDropped(name: string, entry: StoredEntry): Awaitable<unknown> {
    const dropMarks = dropMarksOf(name);
    return after(readMarks(dropMarks), (marks) => {
      const isDropped = dropMarks.some((mark) => mayHaveChanged(mark, marks, entry));
      if (isDropped) return entries.delete(keyOf(name));
    });
  }

  function write(name: string, entry: StoredEntry, saveOptions: SaveOptions): Awaitable<unknown> {
    const key = keyOf(name);
    const dropMarks = dropMarksOf(name);
    // Marks that were not read before the request was sent are compared by time instead of by id.
    const unreadMarks = [...dropMarks, ...tagMarksOf(entry.tags)].filter(
      (mark) => !(mark in entry.marks),
    );

    return after(entries.read(key), (old) => {
      if (old.ok && old.value.sentAt > entry.sentAt && !isFromFuture(old.value)) {
        if (old.value.sentAt > Date.now()) saveOptions.onFutureRecord(old.value.sentAt);
        // The stored response is newer, so it stays. It may lack an edit, which makes it stale.
        if (!saveOptions.isEdit || old.value.stale) return;
        return write(name, { ...old.value, stale: true }, { ...saveOptions, isEdit: false });
      }
      if (!old.ok && (old.reason === "slow" || old.reason === "newer-version")) return;

      return after(readMarks(unreadMarks), (marks) => {
        if (saveOptions.isCancelled()) return;
        const changed = unreadMarks.filter((mark) => mayHaveChanged(mark, marks, entry));
        // Whenever the new response cannot be stored, the old one that it replaces must go.
        if (changed.some((mark) => dropMarks.includes(mark))) return entries.delete(key);

        const stale = entry.stale || changed.length > 0;
        const record = { ...entry, stale, marks: { ...entry.marks, ...idsOf(marks) } };
        const lifetime = maxAge - Math.max(0, Date.now() - entry.updatedAt);
        return after(entries.write(key, record, lifetime), (isWritten) => {
          if (!isWritten && old.ok) return entries.delete(key);
          return deleteIfDropped(name, entry);
        });
      });
    });
  }

  function saveChange(change: Change, isRemote: boolean): void {
    const { id, time, kind, patterns, everyone, scopes } = change;
    /** The mark covers the responses whose shared names start with `namePrefix`. */
    const writeMark = (markName: string, namePrefix: string, lifetime = markLifetime): void =>
      invalidations.write(markRecords, prefix + markName, {
        mark: { id, time },
        lifetime,
        isRemote,
        isDrop: kind !== "invalidate",
        deleteResponses: () => entries.clear(keyOf(namePrefix)),
      });

    if (kind === "invalidate") {
      for (const pattern of patterns) writeMark(markOfPattern(pattern), "");
    } else if (everyone) {
      writeMark(DROP_ALL_MARK, "", Infinity);
    } else {
      for (const scope of scopes) writeMark(dropMarkOfScope(scope), `${scope}:`);
    }
  }

  return {
    remove,
    saveChange,

    find(name, tags) {
      const key = keyOf(name);
      return after(writeQueue.whenIdle(key), () =>
        after(entries.read(key), (record) =>
          validate(name, tags, record.ok ? record.value : undefined),
        ),
      );
    },

    save(name, entry, saveOptions) {
      const key = keyOf(name);
      const writeEntry = (): Awaitable<unknown> => write(name, { ...entry, version }, saveOptions);
      writeQueue.enqueue(key, () => {
        if (!locks) return writeEntry();
        return withBestEffortLock(locks, key, LOCK_TIMEOUT, async () => writeEntry());
      });
    },

    async flush() {
      await Promise.all([writeQueue.flush(), invalidations.flush(markRecords)]);
    },
  };
}
