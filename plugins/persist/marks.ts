import {
  after,
  isPromise,
  type Awaitable,
  type RecordFormat,
  type RecordStore,
} from "headgate/kit";
import { CLOCK_SKEW } from "../internal/sharing/names";
import { createLanes } from "./lanes";

// A change overwrites one mark for each of its patterns, and a record keeps the marks that stood
// before its request was sent. Nothing is read, changed and written back, so writers need no lock,
// and nothing depends on their clocks agreeing.

/** The last change to something. */
export interface Mark {
  /** The change's id, or `""` when there has been none. */
  id: string;
  /** In epoch milliseconds. */
  time: number;
}

/** The format of a stored mark. */
export const markFormat: RecordFormat<Mark> = {
  kind: "persist-mark",
  version: 1,
  accepts: ({ id, time }) => typeof id === "string" && Number.isFinite(time),
};

/** Marks by name. One that could not be read is `undefined`. */
export type FoundMarks = Record<string, Mark | undefined>;

/** What was known of the marks when a request was sent. */
export interface Origin {
  /** In epoch milliseconds. */
  sentAt: number;
  /** The ids of marks, by name. */
  marks: Record<string, string>;
}

/** Whether the mark `name` is certainly older than the request. */
export function isUnchanged(name: string, found: FoundMarks, origin: Origin): boolean {
  const mark = found[name];
  const known = origin.marks[name];
  if (!mark) return false;
  if (known !== undefined) return mark.id === known;
  return !mark.id || mark.time + CLOCK_SKEW < origin.sentAt;
}

/** The ids of the marks that could be read. */
export function idsOf(found: FoundMarks): Origin["marks"] {
  return Object.fromEntries(
    Object.entries(found).flatMap(([name, mark]) => (mark ? [[name, mark.id]] : [])),
  );
}

/** A mark on its way to the storage. */
export interface MarkWrite {
  readonly mark: Mark;
  readonly lifetime: number;
  /** Another client made the change, and has probably written the mark. */
  readonly isRemote: boolean;
  /** Removes the records that the mark speaks of. */
  readonly drop: () => Awaitable<unknown>;
  /** Whether to call `drop` even when the mark can be written. */
  readonly drops: boolean;
}

/** The marks of one storage. A client and its forks share this, so each sees the others' at once. */
export interface Marks {
  write(records: RecordStore<Mark>, key: string, write: MarkWrite): void;
  /** Reads `names` under `prefix`, after any writes to them that are under way here. */
  read(records: RecordStore<Mark>, prefix: string, names: string[]): Awaitable<FoundMarks>;
  /** Tries again the writes that failed, and resolves when all have ended. */
  flush(records: RecordStore<Mark>): Promise<unknown>;
}

/** Makes marks with nothing to write. */
export function createMarks(): Marks {
  const lanes = createLanes();
  const unwritten = new Map<string, MarkWrite & { isTried?: boolean }>();

  function store(records: RecordStore<Mark>, key: string): Awaitable<unknown> {
    const write = unwritten.get(key);
    if (!write) return;
    const { mark, lifetime, isRemote, isTried, drop, drops } = write;
    const put = (): Awaitable<boolean> => records.write(key, mark, lifetime);
    const finish = (isStored: boolean): unknown =>
      isStored && unwritten.get(key) === write && unwritten.delete(key);
    write.isTried = true;
    return after(isRemote ? records.read(key) : undefined, (found) => {
      const old = found?.ok ? found.value : undefined;
      if (old && (old.id === mark.id || old.time > mark.time)) return finish(true);
      // The page may be about to close, so the records do not wait for the mark. They are dropped
      // again after it, for the sake of another tab's write that lands between the two.
      const putting = put();
      if (drops && !isTried && isPromise(putting)) void drop();
      return after(putting, (isStored) => {
        if (isStored) return after(drops && drop(), () => finish(true));
        // Without the mark the records would pass for valid. Dropping them also makes room for it.
        return isTried || after(drop(), () => after(put(), finish));
      });
    });
  }

  function retry(records: RecordStore<Mark>, key: string): void {
    if (unwritten.has(key) && !lanes.isBusy(key)) lanes.submit(key, () => store(records, key));
  }

  function readOne(records: RecordStore<Mark>, key: string): Awaitable<Mark | undefined> {
    retry(records, key);
    return after(lanes.idle(key), () => {
      if (unwritten.has(key)) return;
      return after(records.read(key), (found) => {
        if (found.ok) return found.value;
        if (found.reason === "missing") return { id: "", time: 0 };
        // It differs from whatever stood before, and the next change replaces it.
        if (found.reason === "corrupt") return { id: "corrupt", time: Date.now() };
      });
    });
  }

  return {
    write(records, key, write) {
      const waiting = unwritten.get(key);
      // A mark of our own that is yet to be written will do for a remote change as well.
      if (write.isRemote && waiting && !waiting.isRemote && !waiting.isTried) return;
      unwritten.set(key, { ...write });
      lanes.submit(key, () => store(records, key));
    },

    read(records, prefix, names) {
      const reads = names.map((name) => readOne(records, prefix + name));
      const all = (reads.some(isPromise) ? Promise.all(reads) : reads) as Awaitable<Mark[]>;
      return after(all, (marks) =>
        Object.fromEntries(names.map((name, index) => [name, marks[index]])),
      );
    },

    flush(records) {
      for (const key of [...unwritten.keys()]) retry(records, key);
      return lanes.flush();
    },
  };
}
