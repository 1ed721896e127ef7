import type { Entry, Host, OutboxWrite, ParamValue, Request, Result } from "headgate";
import { isolate, now } from "headgate/kit";
import { deferRefetchOf, markApplied, type ScopedSession } from "../../core/internal";
import { queuedEdits, type Moment, type QueuedEdit } from "../internal/queued-edits";
import { addUnder, type SetsByKey } from "../internal/sets-by-key";
import type { StoredWrite, WriteState } from "./formats";
import { LocalWrite, type WaitingCall } from "./local-write";
import type { Logged } from "./log";
import { isDelivered } from "./policy";
import type { OutboxRequests } from "./requests";
import { isActive, SendOrder, tempIdOf } from "./send-order";
import type { Settings } from "./settings";
import { inputOf } from "./stored-writes";
import { missingIds, type RealIds } from "./temp-ids";

/** What a view needs of its outbox. */
export interface ViewParts {
  readonly host: Host;
  readonly settings: Settings;
  readonly user: ScopedSession;
  readonly requests: OutboxRequests;
  /** By a write's id, its `firstSentAfter` while its user is away. The wall clock may be set back meanwhile. */
  readonly earlierAttempts: Map<string, number>;
  /** The ids of the writes that the server has taken and the storage has failed to delete. */
  readonly delivered: Set<string>;
  deferRefetch(entries: Iterable<Entry>): void;
  onChange(): void;
}

/** How a write has ended. */
export interface Ending {
  readonly result: Result;
  readonly realId?: ParamValue | null | undefined;
}

/** Shows one scope's stored writes in this client: as a list, as optimistic edits and as the results of calls. */
export class OutboxView {
  readonly order: SendOrder;
  /** The calls whose writes are not stored yet. */
  readonly unstored = new Set<WaitingCall>();
  /** By the write's id, in order. */
  readonly writes = new Map<string, LocalWrite>();
  /** By temporary id: the write that will give the real one, and those that wait for it. */
  readonly creators = new Map<string, LocalWrite>();
  readonly dependents: SetsByKey<LocalWrite> = new Map();
  /** When the log was last read: the store's tick, and in epoch milliseconds. */
  private readTick = 0;
  private readTime = 0;
  /** The highest number that it has had. */
  lastNumber = -1;
  private isClosed = false;
  private cachedList: OutboxWrite[] | undefined;

  constructor(
    private readonly parts: ViewParts,
    logged: ReadonlyMap<number, Logged>,
  ) {
    this.order = new SendOrder(logged);
  }

  get list(): readonly OutboxWrite[] {
    this.cachedList ??= Array.from(this.writes.values(), ({ item }) => item);
    return this.cachedList;
  }

  /** The write to send next. */
  get next(): LocalWrite | undefined {
    const logged = this.order.next();
    return logged && this.writes.get(logged.write.id);
  }

  /** Runs `work`, which changes writes, and then tells readers once. */
  change(work: () => void): void {
    const edits = queuedEdits.get(this.parts.host);
    if (edits) edits.batch(work);
    else work();
    this.cachedList = undefined;
    this.parts.onChange();
  }

  /** Notes that the log has been read, and all that it holds is shown. */
  markRead(): void {
    this.readTick = this.parts.host.store.tick();
    this.readTime = Date.now();
  }

  /** Shows the route's edits for `write`. It throws what they throw. */
  beginEdit(write: StoredWrite, ids: RealIds = {}): QueuedEdit | undefined {
    const { host, user } = this.parts;
    const edit = this.isClosed ? undefined : this.editOf(write, ids);
    return (
      edit && queuedEdits.get(host)?.begin(edit, user.session, this.parts.settings.addsItems(write))
    );
  }

  /** Takes in a stored write. Call `show` next. */
  add(logged: Logged): LocalWrite {
    const local = new LocalWrite(logged);
    local.firstSentAfter = this.parts.earlierAttempts.get(logged.write.id);
    this.parts.earlierAttempts.delete(logged.write.id);
    this.writes.set(logged.write.id, local);
    this.creators.set(tempIdOf(logged.write), local);
    this.order.onAdd(logged);
    this.lastNumber = Math.max(this.lastNumber, logged.number);
    return local;
  }

  /** Puts the edits of the unstored calls back on top, since they come after all stored writes. */
  raiseUnstored(): void {
    for (const call of this.unstored) {
      call.edit?.end(false);
      call.edit &&= isolate(() => this.beginEdit(call.write));
    }
  }

  /** Catches up with the stored write and its state. The change `isOwn` if this client made it. */
  show(local: LocalWrite, isOwn: boolean): void {
    const { logged, shown } = local;
    const { write, state } = logged;
    local.shown = { write, state };
    this.order.onChange(logged);
    for (const id in shown?.state.ids) this.forgetDependent(id, local);
    for (const id in state.ids) {
      if (state.ids[id] === null || this.creators.has(id)) addUnder(this.dependents, id, local);
    }
    const hasNewWrite = !!shown && shown.write.key !== write.key;
    if (!isOwn && (hasNewWrite || !shown)) local.rebase(write);

    const wasActive = shown ? isActive(shown.state) : isOwn;
    if (!isActive(state)) {
      const hasFailedAgain = !!shown && shown.state.attempts !== state.attempts;
      if (wasActive || hasFailedAgain) this.settle(local, local.failure!, isOwn);
      return;
    }
    const knownIds = (each: WriteState): number =>
      Object.keys(each.ids).length - missingIds(each).length;
    const hasNewInput = hasNewWrite || knownIds(state) !== (shown ? knownIds(shown.state) : 0);
    if (!wasActive) local.edit = isolate(() => this.beginEdit(write, state.ids));
    else if (hasNewInput) this.replaceEdit(local);
    if (shown?.state.backoff?.failures !== state.backoff?.failures) {
      local.startWaiting();
    }
    this.showAttempts(local, wasActive ? shown?.state : undefined, isOwn);
  }

  /** Forgets a write that has been delivered or discarded. */
  remove(local: LocalWrite, { result, realId }: Ending, isOwn: boolean): void {
    const { logged } = local;
    const id = tempIdOf(logged.write);
    if (isDelivered(result)) this.showUsedIds(local);
    this.writes.delete(logged.write.id);
    this.parts.delivered.delete(logged.write.id);
    if (this.creators.get(id) === local) this.creators.delete(id);
    for (const used in local.shown!.state.ids) this.forgetDependent(used, local);
    this.order.onChange(logged);
    const [dependent] = this.dependents.get(id) ?? [];
    realId ??= dependent?.logged.state.ids[id];
    if (realId != null) this.showRealId(local, realId);
    const wasUnseen = !isOwn && isDelivered(result) && logged.state.status !== "sending";
    if (wasUnseen)
      this.beginAttempt(
        local,
        this.momentAt(this.readTime, this.isCurrent(local, local.shown!.state)),
      );
    this.settle(local, result, isOwn);
  }

  /** Gives a write's calls their result, or else the plugins. Its route's edits stay. */
  answer(local: LocalWrite, result: Result, isOwn: boolean): void {
    const { host, user, requests } = this.parts;
    const { logged, waitingCalls } = local;
    const isTaken = isDelivered(result);
    if (isTaken && this.writes.has(logged.write.id)) this.parts.delivered.add(logged.write.id);
    const mayHaveApplied = isTaken || !!logged.state.mayHaveArrived;
    const prepare = (request: Request): void => {
      if (mayHaveApplied) markApplied(host, request);
      deferRefetchOf(request, this.parts.deferRefetch);
    };
    for (const { request, resolve } of waitingCalls) {
      prepare(request);
      resolve(result);
    }
    if (!waitingCalls.length && (mayHaveApplied || isOwn)) {
      requests.replay(user, logged, result, isOwn, prepare);
    }
    for (const { ownEdit } of local.calls) ownEdit?.end(isTaken);
    local.base = logged.write;
    local.calls = [];
  }

  /** Takes all edits off the screen, and gives the calls that still wait. */
  close(): WaitingCall[] {
    this.isClosed = true;
    for (const [id, { firstSentAfter }] of this.writes) {
      if (firstSentAfter !== undefined) this.parts.earlierAttempts.set(id, firstSentAfter);
    }
    const calls = [...this.unstored, ...[...this.writes.values()].flatMap(({ calls }) => calls)];
    this.change(() => {
      // Newest first, so that no rollback runs the later updaters again.
      for (const { edit } of [...this.writes.values(), ...this.unstored].reverse())
        edit?.end(false);
    });
    return calls;
  }

  private settle(local: LocalWrite, result: Result, isOwn: boolean): void {
    this.answer(local, result, isOwn);
    local.edit?.end(isDelivered(result));
    local.edit = undefined;
  }

  /** Another client may have sent the writes that used the id too, before this one saw them get it. */
  private showRealId(creator: LocalWrite, realId: ParamValue): void {
    const id = tempIdOf(creator.logged.write);
    if (realId !== id) this.replaceEdit(creator, realId);
    for (const dependent of this.dependents.get(id) ?? []) {
      const { logged } = dependent;
      // Coalescing may have taken the id out of it.
      if (!(id in logged.state.ids)) continue;
      logged.state = { ...logged.state, ids: { ...logged.state.ids, [id]: realId } };
      this.replaceEdit(dependent);
    }
  }

  /** A write ends before the one whose id it used if the storage fails to delete that. Its edit must still apply. */
  private showUsedIds({ logged }: LocalWrite): void {
    for (const [id, realId] of Object.entries(logged.state.ids)) {
      const creator = this.creators.get(id);
      if (!creator || realId === null || creator.logged.number > logged.number) continue;
      this.creators.delete(id);
      this.showRealId(creator, realId);
    }
  }

  private forgetDependent(id: string, local: LocalWrite): void {
    const waiting = this.dependents.get(id);
    waiting?.delete(local);
    if (!waiting?.size) this.dependents.delete(id);
  }

  addsItems({ logged }: LocalWrite): boolean {
    return this.parts.settings.addsItems(logged.write);
  }

  editsOf({ edit, calls }: LocalWrite): QueuedEdit[] {
    return [edit, ...calls.map(({ ownEdit }) => ownEdit)].filter((each) => !!each);
  }

  private editOf(
    write: StoredWrite,
    ids: RealIds,
    realId?: ParamValue,
  ): ((cache: never) => unknown) | undefined {
    const route = this.parts.settings.routeOf(write);
    if (!route?.optimistic) return;
    const tempId = (realId ?? tempIdOf(write)) as string;
    // An item shows under its temporary id for as long as its write is in the log.
    const shownIds = Object.fromEntries(
      Object.entries(ids).filter(([id]) => !this.creators.has(id)),
    );
    return (cache) => route.optimistic!(cache, { ...inputOf(write, shownIds), tempId });
  }

  private replaceEdit({ logged, edit }: LocalWrite, realId?: ParamValue): void {
    const edits = this.editOf(logged.write, logged.state.ids, realId);
    if (edits) isolate(() => edit?.replace(edits));
  }

  private beginAttempt(local: LocalWrite, moment: Moment): void {
    const earliest = Math.min(moment.earliest, local.firstSentAfter ?? Infinity);
    if (this.addsItems(local)) local.firstSentAfter = earliest;
    for (const edit of this.editsOf(local)) edit.beginAttempt({ ...moment, earliest });
  }

  /**
   * Whether all cached data predates any attempt that this client has only now learned of. While an
   * added item shows, the log is read between each response and its storing.
   */
  private isCurrent(local: LocalWrite, shown: WriteState | undefined): boolean {
    return this.addsItems(local) && !!shown && isActive(shown);
  }

  /**
   * The range of ticks in which something at `time` happened: since the log was last read or, with
   * `isNow`, after all cached data.
   */
  private momentAt(time: number, isNow: boolean): Moment {
    const before = this.parts.host.store.tick();
    const age = Date.now() - time;
    const latest = now();
    const earliest = age < 0 ? -Infinity : latest - age;
    return { after: isNow ? before : this.readTick, before, time, earliest, latest };
  }

  /** Tells the edits which data may already include the write. */
  private showAttempts(local: LocalWrite, before: WriteState | undefined, isOwn: boolean): void {
    const { status, attempts, mayHaveArrived, firstSentAt = 0, sentAt = 0 } = local.logged.state;
    const isNewAttempt = attempts !== before?.attempts;
    const isNow = this.isCurrent(local, before);
    if (mayHaveArrived && isNewAttempt && !(isOwn && before) && !before?.mayHaveArrived)
      this.beginAttempt(local, this.momentAt(firstSentAt, isNow));
    if (status !== "sending") {
      if (!mayHaveArrived) local.firstSentAfter = undefined;
      // An attempt that a plugin kept from the network is taken off the count.
      const ended = before ? before.attempts - (before.status === "sending" ? 1 : 0) : 0;
      const wasRepeat = before ? attempts > ended && !!before.mayHaveArrived : attempts > 1;
      // Its attempt only looks interrupted, so newer data still holds its item.
      if (this.parts.delivered.has(local.logged.write.id)) return;
      for (const edit of this.editsOf(local)) edit.failAttempt(!!mayHaveArrived, wasRepeat);
    } else if (isNewAttempt) {
      this.beginAttempt(local, this.momentAt(sentAt, isOwn || isNow));
    }
  }
}
