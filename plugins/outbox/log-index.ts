import { randomId } from "../internal/random-id";
import { INDEX_FORMAT, type Index } from "./formats";
import { addNumber, removeNumber } from "./ranges";
import type { Records } from "./records";
import { startTurn } from "./transactions";

const INDEX = "index";
const BACKUP = "index-backup";
/** The index is copied before each write whose number is a multiple of this. */
const BACKUP_INTERVAL = 256;
/** How many revisions say which write they changed. */
const MAX_CHANGES = 32;

/** The index of an outbox that has never had a write. */
export const NO_INDEX: Index = {
  id: "",
  revision: 0,
  next: 0,
  ranges: [],
  changed: [],
  highestChanged: -1,
};

/** Reads and writes an outbox's index. All but `hasChanged` need the outbox's lock. */
export class LogIndex {
  /** As this client last read or wrote it. */
  current = NO_INDEX;
  /** The writes that are known to be gone, and that the next revision leaves out. */
  readonly gone = new Set<number>();
  /** The writes that were removed while the index could not be saved. The next revision names them. */
  readonly unannounced = new Set<number>();
  private hasStalled = startTurn();

  constructor(
    private readonly records: Records,
    private readonly hasWrite: (number: number) => Promise<boolean>,
  ) {}

  async hasChanged(): Promise<boolean> {
    const found = await this.records.read(INDEX, INDEX_FORMAT);
    return !this.isCurrent(found === "missing" ? NO_INDEX : found);
  }

  /** The stored index. One that is lost or damaged is rebuilt. */
  async read(): Promise<Index> {
    this.hasStalled = startTurn();
    const found = await this.records.read(INDEX, INDEX_FORMAT);
    if (typeof found === "object") return found;
    const backup = await this.records.read(BACKUP, INDEX_FORMAT);
    if (found === "missing" && backup === "missing") return NO_INDEX;
    const rebuilt = await this.rebuild(typeof backup === "object" ? backup : NO_INDEX);
    await this.records.write(INDEX, INDEX_FORMAT, rebuilt);
    return rebuilt;
  }

  /** Takes the next number. */
  async add(): Promise<number> {
    const { id, next, ranges } = this.current;
    if (next % BACKUP_INTERVAL === 0) await this.records.write(BACKUP, INDEX_FORMAT, this.current);
    await this.save(next, {
      id: id || randomId(),
      next: next + 1,
      ranges: addNumber(ranges, next),
    });
    return next;
  }

  /** Notes that a write is about to change. */
  touch(number: number): Promise<void> {
    return this.save(number, { highestChanged: Math.max(number, this.current.highestChanged) });
  }

  /** A lock may be a lease, which a process loses if it stalls. This rejects if another has been at work. */
  async checkLock(): Promise<void> {
    if (!this.hasStalled()) return;
    if (await this.hasChanged()) throw new Error("the outbox's lock was lost. Try again.");
    this.hasStalled = startTurn();
  }

  /** Drops what waits for the next revision. */
  forgetPending(): void {
    this.gone.clear();
    this.unannounced.clear();
  }

  private isCurrent(index: Index | "unreadable"): boolean {
    const { id, revision } = this.current;
    return typeof index === "object" && index.id === id && index.revision === revision;
  }

  private async save(changedNumber: number, fields: Partial<Index>): Promise<void> {
    await this.checkLock();
    const index = { ...this.current, ...fields };
    const changed = [...this.unannounced, changedNumber];
    index.revision += changed.length;
    index.changed = [...index.changed, ...changed].slice(-MAX_CHANGES);
    for (const number of this.unannounced)
      index.highestChanged = Math.max(index.highestChanged, number);
    for (const number of this.gone) index.ranges = removeNumber(index.ranges, number);
    await this.records.write(INDEX, INDEX_FORMAT, index);
    this.current = index;
    this.forgetPending();
  }

  /** The backup's writes, and those made since, which are found by trying each number. */
  private async rebuild(backup: Index): Promise<Index> {
    let { ranges } = backup;
    let next = backup.next + BACKUP_INTERVAL;
    for (let number = backup.next; number < next; number++) {
      if (!(await this.hasWrite(number))) continue;
      ranges = addNumber(ranges, number);
      next = number + 1 + BACKUP_INTERVAL;
    }
    const index = { ...NO_INDEX, id: randomId(), next, ranges };
    await this.records.write(BACKUP, INDEX_FORMAT, index);
    return index;
  }
}
