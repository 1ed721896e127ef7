import type { Host, LocksPort, StoragePort } from "headgate";
import type { RecordFault } from "headgate/flow";
import { after, openRecords, type Awaitable, type RecordFormat } from "headgate/kit";
import { patternsFor, type Change } from "../internal/sharing/changes";
import { preferablyLocked } from "../internal/sharing/lock";
import { CLOCK_SKEW, nameOf } from "../internal/sharing/names";
import { isPortable, isTextList, type PortableResponse } from "../internal/sharing/responses";
import type { Lanes } from "./lanes";
import { idsOf, isUnchanged, markFormat, type Marks, type Origin } from "./marks";

const DAY = 86_400_000;
/** Milliseconds that one call to the storage may take. Reads stop waiting much sooner. */
const TIMEOUT = 5000;
/** Milliseconds that a write waits for another tab's write of the same record. */
const LOCK_PATIENCE = 1000;

/** One stored response. */
export interface StoredEntry extends PortableResponse, Origin {
  /** The plugin's `version`. */
  version: string | number | null;
  tags: readonly string[];
  /** It was out of date already, or never came from the server. */
  stale: boolean;
}

const entryFormat: RecordFormat<StoredEntry> = {
  kind: "persist",
  version: 1,
  accepts: (entry) =>
    isPortable(entry) &&
    isTextList(entry.tags) &&
    isTextList(Object.values(entry.marks)) &&
    typeof entry.stale === "boolean",
};

/** What the storage holds for one read. */
export interface Found {
  /** Its `stale` takes in the invalidations made since. */
  entry: StoredEntry | undefined;
  /** The marks as they stand, for the record of a request that is sent next. */
  marks: Origin["marks"];
}

/** How to store an entry. */
export interface Saving {
  /** Asked just before the entry is written. */
  isWanted(): boolean;
  /** It is an updater's result. A later record stays, but as stale, since it may lack that change. */
  isEdit: boolean;
}

/** What a client and its forks have in common. */
export interface ShelfParts {
  readonly storage: StoragePort;
  readonly locks: LocksPort | undefined;
  readonly maxAge: number;
  readonly version: StoredEntry["version"];
  readonly marks: Marks;
  readonly writes: Lanes;
}

/** The stored responses of one base URL, by their shared names. No method throws or hangs. */
export interface Shelf {
  find(name: string, tags: readonly string[]): Awaitable<Found>;
  /** Stores `entry`, unless the storage has a later one. */
  save(name: string, entry: Omit<StoredEntry, "version">, saving: Saving): void;
  remove(name: string): void;
  /** Makes a change outlast this client. */
  record(change: Change, isRemote: boolean): void;
  flush(): Promise<void>;
}

/** Patterns share 65,536 marks, which bounds their number. Two that share one only cost a request. */
const markOfPattern = (pattern: string): string => `tag:${nameOf(pattern).slice(0, 4)}`;
const tagMarks = (tags: readonly string[]): string[] => [
  ...new Set(patternsFor(tags).map(markOfPattern)),
];
const dropMarks = (name: string): string[] => ["drop:all", `drop:${name.split(":")[0]}`];

/** Opens the shelf of `host`, which hears of every fault. */
export function openShelf(host: Host, parts: ShelfParts): Shelf {
  const { storage, locks, maxAge, version, marks, writes } = parts;
  const prefix = `persist:${nameOf(host.baseUrl)}:`;
  const keyOf = (name: string): string => `${prefix}entry:${name}`;
  const onFault = ({ operation, reason, cause }: RecordFault): void =>
    host.emit("storage-fault", { operation, reason, cause });
  const entries = openRecords(storage, entryFormat, { onFault, timeout: TIMEOUT });
  const markRecords = openRecords(storage, markFormat, { onFault, timeout: TIMEOUT });
  // A mark must outlive every record that is older than it.
  const markLifetime = Math.max(maxAge, 7 * DAY) + DAY;
  const readMarks = (names: string[]): ReturnType<Marks["read"]> =>
    marks.read(markRecords, prefix, names);
  const isFromFuture = ({ sentAt }: StoredEntry): boolean => sentAt > Date.now() + CLOCK_SKEW;

  function remove(name: string): void {
    writes.submit(keyOf(name), () => entries.delete(keyOf(name)));
  }

  function judge(name: string, tags: readonly string[], entry?: StoredEntry): Awaitable<Found> {
    const tagNames = tagMarks([...tags, ...(entry?.tags ?? [])]);
    const dropNames = dropMarks(name);
    return after(readMarks([...dropNames, ...tagNames]), (found) => {
      const nothing = { entry: undefined, marks: idsOf(found) };
      if (!entry || !dropNames.every((mark) => found[mark])) return nothing;
      const hasChanged = (mark: string): boolean => !isUnchanged(mark, found, entry);
      const hasExpired = Date.now() - entry.updatedAt >= maxAge;
      if (entry.version !== version || hasExpired || dropNames.some(hasChanged)) {
        if (!writes.isBusy(keyOf(name))) remove(name);
        return nothing;
      }
      const stale = entry.stale || isFromFuture(entry) || tagNames.some(hasChanged);
      return { ...nothing, entry: { ...entry, stale } };
    });
  }

  function write(name: string, entry: StoredEntry, saving: Saving): Awaitable<unknown> {
    const key = keyOf(name);
    const dropNames = dropMarks(name);
    // Marks that were not read before the request was sent are judged by their time.
    const unread = [...dropNames, ...tagMarks(entry.tags)].filter((mark) => !(mark in entry.marks));
    // A sign-out elsewhere marks and then clears; this writes and then looks. One of the two sees
    // the other, so the record never stays.
    const removeIfDropped = (): Awaitable<unknown> =>
      after(readMarks(dropNames), (found) => {
        const isDropped = dropNames.some((mark) => !isUnchanged(mark, found, entry));
        return isDropped && entries.delete(key);
      });

    return after(entries.read(key), (old) => {
      if (old.ok && old.value.sentAt > entry.sentAt && !isFromFuture(old.value)) {
        if (!saving.isEdit || old.value.stale) return;
        return write(name, { ...old.value, stale: true }, { ...saving, isEdit: false });
      }
      if (!old.ok && (old.reason === "slow" || old.reason === "newer-version")) return;
      return after(readMarks(unread), (found) => {
        if (!saving.isWanted()) return;
        const changed = unread.filter((mark) => !isUnchanged(mark, found, entry));
        // The old record must not outlive a response that replaced it but cannot be kept.
        if (changed.some((mark) => dropNames.includes(mark))) return entries.delete(key);
        const stale = entry.stale || changed.length > 0;
        const complete = { ...entry, stale, marks: { ...entry.marks, ...idsOf(found) } };
        const lifetime = maxAge - Math.max(0, Date.now() - entry.updatedAt);
        return after(entries.write(key, complete, lifetime), (isStored) =>
          isStored || !old.ok ? removeIfDropped() : entries.delete(key),
        );
      });
    });
  }

  return {
    remove,

    find: (name, tags) =>
      after(writes.idle(keyOf(name)), () =>
        after(entries.read(keyOf(name)), (record) =>
          judge(name, tags, record.ok ? record.value : undefined),
        ),
      ),

    save(name, entry, saving) {
      const work = (): Awaitable<unknown> => write(name, { ...entry, version }, saving);
      writes.submit(keyOf(name), () =>
        locks ? preferablyLocked(locks, keyOf(name), LOCK_PATIENCE, async () => work()) : work(),
      );
    },

    record({ id, time, kind, patterns, everyone, scopes }, isRemote) {
      const drops = kind !== "invalidate";
      const put = (name: string, within: string, lifetime = markLifetime): void =>
        marks.write(markRecords, prefix + name, {
          mark: { id, time },
          lifetime,
          isRemote,
          drops,
          drop: () => entries.clear(keyOf(within)),
        });
      if (!drops) for (const pattern of patterns) put(markOfPattern(pattern), "");
      else if (everyone) put("drop:all", "", Infinity);
      else for (const scope of scopes) put(`drop:${scope}`, `${scope}:`);
    },

    async flush() {
      await Promise.all([writes.flush(), marks.flush(markRecords)]);
    },
  };
}
