import { decodeRecord, encodeRecord, guard, keyOf, type Awaitable } from "headgate/kit";
import {
  CHANGE_FORMAT,
  STATE_FORMAT,
  UNTRIED,
  WRITE_FORMAT,
  type Index,
  type StoredWrite,
  type WriteState,
} from "./formats";
import { LogIndex } from "./log-index";
import { numbersIn } from "./ranges";
import type { OutboxFault, Records } from "./records";
import type { Settings } from "./settings";
import { failureOf, toStoredResult } from "./stored-results";
import { missingIds } from "./temp-ids";
import { createTransactions, type Transactions } from "./transactions";

// Each write is two records: what it sends, which may be large, and its small state. The index is written
// before either, so a crash between two steps leaves at worst a number without a write, or a change that
// was announced and never made.

/** How many writes are read at once. */
const READ_BATCH = 100;

/** A write in the log. */
export interface Logged {
  /** Its place in the order. */
  readonly number: number;
  write: StoredWrite;
  state: WriteState;
}

/** What other clients have done to the log. */
export interface LogChanges {
  readonly added: Logged[];
  readonly changed: Logged[];
  readonly removed: Logged[];
}

/** By a write's id: a state that the storage has refused, and the stored version that it replaces. */
export type UnsavedStates = Map<string, { readonly replaces: string; readonly state: WriteState }>;

/** Whose log it is. */
export interface LogOwner {
  /** The same in every tab and process. */
  readonly name: string;
  /** Differs for each client. */
  readonly author: string;
  /** The client's, so that they outlast a reset or a change of user. */
  readonly unsavedStates: UnsavedStates;
  /** Resolves when this client's earlier log of that name has stored its writes, which must come first. */
  readonly earlierWrites: Promise<unknown> | undefined;
  report(fault: OutboxFault): void;
  /** Called, with the lock held, each time that the log has been read. It must not reject. */
  onRead(changes: LogChanges): Promise<void>;
}

const writeName = (number: number): string => `${number}`;
const stateName = (number: number): string => `${number}-state`;

/** Real ids are left out, since a client may learn one before the stored state has it. */
const versionOf = ({ write, state }: Logged): string => keyOf([write.key, { ...state, ids: {} }]);

/** `state` with the real ids that it lacks and `other` has. */
function withIdsOf(state: WriteState, other: WriteState | undefined): WriteState {
  const found = missingIds(state).filter((id) => other?.ids[id] != null);
  if (!found.length) return state;
  const ids = Object.fromEntries(found.map((id) => [id, other!.ids[id]!]));
  return { ...state, ids: { ...state.ids, ...ids } };
}

/** Nobody can tell whether such a write has been sent, so a person must decide. */
function unreadableState(write: StoredWrite): WriteState {
  const why =
    "its stored state cannot be read. Check whether it arrived, then retry or discard it.";
  const failure = toStoredResult(failureOf(write, "plugin", why));
  return { ...UNTRIED, status: "uncertain", attempts: 1, mayHaveArrived: true, failure };
}

/** One scope's writes in storage, and this client's copy of them. Changes belong inside `transactions`. */
export class WriteLog {
  /** By number, in order. */
  readonly writes = new Map<number, Logged>();
  /** Each begins with a copy that is up to date. */
  readonly transactions: Transactions;
  /** The last write, if it was added since the lock was taken. No other client can have seen it. */
  unseen: Logged | undefined;
  private readonly index: LogIndex;
  private readonly topic: string;
  private isAnnounced = false;

  constructor(
    private readonly settings: Settings,
    private readonly records: Records,
    private readonly owner: LogOwner,
  ) {
    this.index = new LogIndex(records, (number) => records.has(writeName(number)));
    this.topic = `outbox:${owner.name}`;
    this.transactions = createTransactions(async (work) => {
      if (owner.earlierWrites) await owner.earlierWrites;
      await settings.locks.run(`${this.topic}:log`, async () => {
        this.isAnnounced = false;
        this.unseen = undefined;
        await this.readChanges();
        await work();
      });
    });
  }

  /** The write that was added last, if it is still there. */
  get last(): Logged | undefined {
    const { next, ranges } = this.index.current;
    // What a failed append has left may be known here, and have been dropped from the index since.
    return ranges.at(-1)?.[1] === next - 1 ? this.writes.get(next - 1) : undefined;
  }

  /** Whether the copy is out of date. It needs no lock. */
  hasChanged(): Promise<boolean> {
    return this.index.hasChanged();
  }

  /** Calls `listener` when another client may have changed the log. Returns a function to stop. */
  subscribe(listener: () => void): (() => void) | undefined {
    const onMessage = (text: string): void => {
      const message = decodeRecord(CHANGE_FORMAT, text);
      if (!message.ok || message.value?.sender !== this.owner.author) listener();
    };
    return this.settings.channel?.subscribe(this.topic, onMessage, listener);
  }

  /** Whether `logged` is still in storage. A client whose storage is full removes writes unannounced. */
  exists({ number }: Logged): Promise<boolean> {
    return this.records.has(writeName(number));
  }

  /** The first of `candidates` that no longer `exists`. */
  async findGone(candidates: readonly Logged[]): Promise<Logged | undefined> {
    const found = await Promise.all(candidates.map((logged) => this.exists(logged)));
    return candidates[found.indexOf(false)];
  }

  async append(write: StoredWrite, text: string, state: WriteState): Promise<Logged> {
    this.announce();
    const number = await this.index.add();
    try {
      if (state !== UNTRIED) await this.records.write(stateName(number), STATE_FORMAT, state);
      await this.records.writeText(writeName(number), text);
      await this.index.checkLock();
    } catch (cause) {
      // The storage may have taken it all the same, and its caller is told that it will not be sent.
      await this.deleteRecords(number).catch(() => {});
      this.index.gone.add(number);
      throw cause;
    }
    const logged = { number, write, state };
    this.writes.set(number, logged);
    this.unseen = logged;
    return logged;
  }

  async setWrite(logged: Logged, write: StoredWrite): Promise<void> {
    await this.touch(logged);
    const name = writeName(logged.number);
    try {
      await this.records.write(name, WRITE_FORMAT, write);
    } catch (cause) {
      // The storage may have taken it all the same, and its caller is told that it will not be sent.
      await this.records.write(name, WRITE_FORMAT, logged.write).catch(() => {});
      throw cause;
    }
    logged.write = write;
  }

  async setState(logged: Logged, state: WriteState): Promise<void> {
    await this.touch(logged);
    await this.records.write(stateName(logged.number), STATE_FORMAT, state);
    logged.state = state;
    this.owner.unsavedStates.delete(logged.write.id);
  }

  /** Goes on with a state that the storage has refused, until another client changes the write. */
  keepState(logged: Logged, state: WriteState): void {
    const { unsavedStates } = this.owner;
    const { id } = logged.write;
    unsavedStates.set(id, {
      replaces: unsavedStates.get(id)?.replaces ?? versionOf(logged),
      state,
    });
    logged.state = state;
  }

  async remove(logged: Logged): Promise<void> {
    const onFault = (cause: unknown): void => {
      this.index.unannounced.add(logged.number);
      this.owner.report({ reason: "failed", cause });
    };
    // Full storage must not stop the one step that makes room.
    await this.touch(logged).catch(onFault);
    await this.deleteRecords(logged.number);
    if (this.index.unannounced.size) await this.touch(logged).catch(onFault);
    this.writes.delete(logged.number);
    this.owner.unsavedStates.delete(logged.write.id);
  }

  /** Drops a write that no longer `exists`. Other clients hear of that with this one's next change. */
  forget({ number, write }: Logged): void {
    this.index.unannounced.add(number);
    this.writes.delete(number);
    this.owner.unsavedStates.delete(write.id);
  }

  private touch({ number }: Logged): Promise<void> {
    this.announce();
    return this.index.touch(number);
  }

  private async deleteRecords(number: number): Promise<void> {
    // In this order, or a crash would leave a write that looks untried.
    await this.records.delete(writeName(number));
    await this.deleteState(number);
  }

  /** If it fails, the number stays in the index, and the next client to open the log tries again. */
  private async deleteState(number: number): Promise<void> {
    try {
      await this.records.delete(stateName(number));
      this.index.gone.add(number);
    } catch (cause) {
      this.owner.report({ reason: "failed", cause });
    }
  }

  /** Before the change, since this client may not outlive it. Those who hear must wait for the lock. */
  private announce(): void {
    if (this.isAnnounced) return;
    this.isAnnounced = true;
    const text = encodeRecord(CHANGE_FORMAT, { sender: this.owner.author }) as string;
    const publish = (): Awaitable<void> => this.settings.channel?.publish(this.topic, text);
    void guard(publish, (cause) => this.owner.report({ reason: "failed", cause }));
  }

  /** The numbers of the writes that may differ from the copy. */
  private changedNumbers(index: Index): number[] {
    const before = this.index.current;
    const isSameIndex = index.id === before.id && index.revision >= before.revision;
    const count = index.revision - before.revision;
    const added = [...numbersIn(index.ranges, isSameIndex ? before.next : 0)];
    if (isSameIndex && count <= index.changed.length) {
      const changed = index.changed.slice(index.changed.length - count);
      return [...new Set([...changed, ...added])];
    }
    const highest = isSameIndex ? index.highestChanged : Infinity;
    return [
      ...new Set([
        ...[...this.writes.keys(), ...this.index.gone].filter((number) => number <= highest),
        ...added,
      ]),
    ];
  }

  private async read(number: number, isSameIndex: boolean): Promise<Logged | undefined> {
    const known = isSameIndex ? this.writes.get(number)?.write : undefined;
    const state = await this.records.read(stateName(number), STATE_FORMAT);
    // A state may outlast its write, after a crash or a failed delete.
    const isUnchanged = known && !known.coalesce && (await this.records.has(writeName(number)));
    const write = isUnchanged ? known : await this.records.read(writeName(number), WRITE_FORMAT);
    if (write === "missing" && state === "missing") this.index.gone.add(number);
    else if (write === "missing") await this.deleteState(number);
    if (typeof write !== "object") return;
    this.index.gone.delete(number);
    if (state === "unreadable") return { number, write, state: unreadableState(write) };
    return this.withUnsavedState({ number, write, state: state === "missing" ? UNTRIED : state });
  }

  private withUnsavedState(stored: Logged): Logged {
    const { unsavedStates } = this.owner;
    const unsaved = unsavedStates.get(stored.write.id);
    if (unsaved && unsaved.replaces === versionOf(stored))
      return { ...stored, state: withIdsOf(unsaved.state, stored.state) };
    unsavedStates.delete(stored.write.id);
    return stored;
  }

  /** Brings the copy up to date. If the storage fails, the copy stays as it was. */
  private async readChanges(): Promise<void> {
    const index = await this.index.read();
    const isSameIndex = index.id === this.index.current.id;
    if (!isSameIndex) this.index.forgetPending();
    const numbers = this.changedNumbers(index);
    const found = new Map<number, Logged | undefined>();
    for (let start = 0; start < numbers.length; start += READ_BATCH) {
      const batch = numbers.slice(start, start + READ_BATCH);
      const logged = await Promise.all(batch.map((number) => this.read(number, isSameIndex)));
      batch.forEach((number, place) => found.set(number, logged[place]));
    }

    this.index.current = index;
    const changes: LogChanges = { added: [], changed: [], removed: [] };
    for (const [number, logged] of found) {
      const known = this.writes.get(number);
      if (known && known.write.id === logged?.write.id) {
        const state = withIdsOf(logged.state, known.state);
        changes.changed.push(Object.assign(known, logged, { state }));
      } else if (known) {
        this.writes.delete(number);
        this.owner.unsavedStates.delete(known.write.id);
        changes.removed.push(known);
      }
    }
    const isNew = (logged: Logged | undefined): logged is Logged =>
      !!logged && !this.writes.has(logged.number);
    for (const logged of [...found.values()]
      .filter(isNew)
      .sort((first, second) => first.number - second.number)) {
      this.writes.set(logged.number, logged);
      changes.added.push(logged);
    }
    await this.owner.onRead(changes);
  }
}
