import type { Failure, Host, ParamValue, Result } from "headgate";
import { decodeRecord, isPromise, keyOf, type Awaitable } from "headgate/kit";
import { isCancelled } from "../../core/internal";
import { serialTurns } from "../internal/serial-turns";
import { type Outcome, UNTRIED, WRITE_FORMAT, type StoredWrite, type WriteState } from "./formats";
import type { LocalWrite, WaitingCall } from "./local-write";
import type { LogChanges, Logged, LogOwner, WriteLog } from "./log";
import { DISCARDED, type FinishedWrites, realIdIn } from "./finished-writes";
import type { SeenIds } from "./seen-ids";
import { isActive, tempIdOf } from "./send-order";
import type { Settings } from "./settings";
import { failureOf, toStoredResult } from "./stored-results";
import { coalesceWrites, createIdempotencyKey, ownCredentials } from "./stored-writes";
import { missingIds, tempIdsIn, urlWithRealIds, type RealIds } from "./temp-ids";
import type { Ending, OutboxView } from "./view";

const NO_REAL_ID =
  "it uses the temporary id of a write that was discarded or gave no id. Discard it, or make it again with a real id.";

/** What changes need of their outbox. */
export interface ChangeParts extends Pick<LogOwner, "author" | "report"> {
  readonly host: Host;
  readonly settings: Settings;
  readonly log: WriteLog;
  readonly finishedWrites: FinishedWrites;
  readonly view: OutboxView;
  readonly seenIds: SeenIds;
}

/** Each way in which a scope's writes change: in storage first, and then in the view. All need the log's lock. */
export class OutboxChanges {
  constructor(private readonly parts: ChangeParts) {}

  /** Shows what other clients have done. */
  async catchUp({ added, changed, removed }: LogChanges): Promise<void> {
    const { view, seenIds } = this.parts;
    for (const { write } of added) seenIds.expect(tempIdOf(write), write);
    // In order, so that a write that used a temporary id has the real one before it goes.
    removed.sort((first, second) => first.number - second.number);
    const gone = removed.map(({ write }) => view.writes.get(write.id)!);
    const endings: Ending[] = [];
    for (const local of gone)
      endings.push(await this.parts.finishedWrites.readEnding(local.logged.write));
    if (added.length || changed.length || removed.length) {
      view.change(() => {
        gone.forEach((local, index) => view.remove(local, endings[index]!, false));
        for (const { write } of changed) view.show(view.writes.get(write.id)!, false);
        for (const logged of added) view.show(view.add(logged), false);
        if (added.length) view.raiseUnstored();
      });
    }
    view.markRead();
  }

  /**
   * Stores the write of `call`, whose record is `encoded`. Resolves to the reason if it is refused, and
   * rejects if storage fails.
   */
  async store(call: WaitingCall, encoded: Awaitable<string>): Promise<Failure | undefined> {
    const { log, view, settings } = this.parts;
    const text = await encoded;
    // A file on disk may change before it is sent, so the stored copy stands in for it.
    const copy = isPromise(encoded) ? decodeRecord(WRITE_FORMAT, text) : undefined;
    if (copy?.ok) call.write = copy.value;
    const { write } = call;
    const ids = await this.findIds(write);
    if (!ids) return failureOf(write, "invalid-input", NO_REAL_ID);
    if (await this.coalesce(call, ids)) return;
    if (log.writes.size >= settings.maxWrites) {
      const why = `not sent, because the outbox holds its limit of ${settings.maxWrites} writes. Wait for some to be sent, or raise maxWrites.`;
      return failureOf(write, "refused", why, { reason: "queue-full" });
    }
    const logged = await log.append(
      write,
      text,
      Object.keys(ids).length ? { ...UNTRIED, ids } : UNTRIED,
    );
    view.change(() => {
      const local = view.add(logged);
      local.edit = call.edit;
      this.attach(call, local);
    });
  }

  /** Takes the changes of aborted calls out of a write that is not being sent. */
  async cancel(local: LocalWrite): Promise<void> {
    const { view } = this.parts;
    const { logged } = local;
    if (!view.writes.has(logged.write.id) || logged.state.status !== "waiting") return;
    if (local.isCancelled) return this.discard(local);
    const calls = local.calls.filter(({ request, isInBase }) => isInBase || !isCancelled(request));
    if (logged.state.attempts || calls.length === local.calls.length) return;
    const later = calls.filter(({ isInBase }) => !isInBase);
    const parts = [local.base, ...later.map(({ write }) => write)].filter((part) => !!part);
    const rest = parts.reduce<StoredWrite | undefined>(
      (all, part) => all && coalesceWrites(all, part),
      parts.shift(),
    );
    if (!rest) return;
    await this.rewrite(local, { ...rest, id: logged.write.id, key: createIdempotencyKey() });
    local.calls = calls;
    view.change(() => view.show(local, true));
  }

  /** Stores a write's new state, and rejects if that fails. */
  async setState(local: LocalWrite, state: WriteState): Promise<void> {
    await this.parts.log.setState(local.logged, state);
    this.parts.view.change(() => this.parts.view.show(local, true));
  }

  /** The same, but if the storage fails, this client still goes on with the new state. */
  async noteState(local: LocalWrite, state: WriteState, result?: Failure): Promise<void> {
    if (result) local.keepFailure(state, result);
    await this.saveState(local, state);
    this.parts.view.change(() => this.parts.view.show(local, true));
  }

  /** Gives a write the real ids that the storage refused to put in its state, or else fails it. */
  async resolveMissingIds(local: LocalWrite): Promise<void> {
    const { state } = local.logged;
    const ids = { ...state.ids };
    for (const id of missingIds(state))
      ids[id] = (await this.parts.finishedWrites.findRealId(id)) ?? null;
    const resolved = { ...state, ids };
    await this.noteState(local, missingIds(resolved).length ? this.withoutRealId(local) : resolved);
  }

  retry(local: LocalWrite): Promise<void> {
    const { state } = local.logged;
    // A server repeats its first answer to a key, even an error.
    const key = state.status === "failed" ? createIdempotencyKey() : state.key;
    return this.setState(local, {
      ...state,
      status: "waiting",
      key,
      failure: undefined,
      backoff: undefined,
    });
  }

  discard(local: LocalWrite): Promise<void> {
    return this.remove(
      local,
      { result: failureOf(local.logged.write, "aborted", DISCARDED), realId: null },
      {},
    );
  }

  /** Removes a write that the server has taken. */
  complete(local: LocalWrite, result: Result): Promise<void> {
    const isAwaitedElsewhere = local.logged.write.author !== this.parts.author;
    const outcome = isAwaitedElsewhere ? { result: toStoredResult(result) } : undefined;
    return this.remove(
      local,
      { result, realId: realIdIn(result, local.logged.write, this.parts.settings) },
      outcome,
    );
  }

  /** Forgets a write that another client has removed without a word. */
  async forget(local: LocalWrite): Promise<void> {
    this.parts.log.forget(local.logged);
    await this.catchUp({ added: [], changed: [], removed: [local.logged] });
  }

  private async remove(
    local: LocalWrite,
    ending: Ending,
    outcome: Outcome | undefined,
  ): Promise<void> {
    const { log, finishedWrites, view } = this.parts;
    const { write } = local.logged;
    const id = tempIdOf(write);
    const realId = ending.realId ?? null;
    // A form that was sent again may have given its id to a later write, which can still name the real one.
    const decidesId = realId !== null || (view.creators.get(id) ?? local) === local;
    const dependents = decidesId ? [...(view.dependents.get(id) ?? [])] : [];
    const saveNotes = (): Promise<boolean> =>
      finishedWrites.save(write, decidesId ? realId : undefined, outcome);
    const hasNotes = await saveNotes();
    // Before the write goes, so that after a crash it is there to name its id again.
    for (const dependent of dependents) {
      const { state } = dependent.logged;
      const resolved = { ...state, ids: { ...state.ids, [id]: realId } };
      await this.saveState(dependent, realId === null ? this.withoutRealId(dependent) : resolved);
    }
    let isRemoved = false;
    try {
      await log.remove(local.logged);
      isRemoved = true;
      // Full storage may have room now.
      if (!hasNotes) await saveNotes();
    } finally {
      view.change(() => {
        if (isRemoved) view.remove(local, ending, true);
        for (const dependent of dependents) view.show(dependent, true);
      });
    }
  }

  private async saveState({ logged }: LocalWrite, state: WriteState): Promise<void> {
    const { log } = this.parts;
    try {
      await log.setState(logged, state);
    } catch (cause) {
      this.parts.report({ reason: "failed", cause });
      log.keepState(logged, state);
    }
  }

  private withoutRealId({ logged: { write, state } }: LocalWrite): WriteState {
    const failure = toStoredResult(failureOf(write, "invalid-input", NO_REAL_ID));
    return { ...state, status: "failed", failure, backoff: undefined };
  }

  /** What is known of the temporary ids that `write` uses, or `undefined` if one will never be real. */
  private async findIds(write: StoredWrite): Promise<RealIds | undefined> {
    const { view } = this.parts;
    const ids: Record<string, ParamValue | null> = {};
    for (const id of tempIdsIn([write.params, write.query, write.body?.value])) {
      if (id === write.tempId) continue;
      const isWaiting = view.creators.has(id);
      const realId = isWaiting ? null : await this.parts.finishedWrites.findRealId(id);
      if (realId === null && !isWaiting) return;
      if (realId !== undefined) ids[id] = realId;
    }
    return ids;
  }

  /** Joins the write of `call` to the last one, if it can. Resolves to whether it has. */
  private async coalesce(call: WaitingCall, ids: RealIds): Promise<boolean> {
    const { host, log, view } = this.parts;
    const { last } = log;
    if (!last || !call.write.coalesce || last.state.attempts || !isActive(last.state)) return false;
    if (serialTurns.get(host)?.followsSentCall(call.request)) return false;
    const isSameUrl =
      urlWithRealIds(last.write.url, last.state.ids) === urlWithRealIds(call.write.url, ids);
    const joined = isSameUrl ? coalesceWrites(last.write, call.write) : undefined;
    if (!joined || !(await log.exists(last))) return false;
    if (joined.method === "PATCH" && (await this.mayBeOnItsWay(last))) return false;
    const local = view.writes.get(joined.id)!;
    const credentialsOf = (each?: WaitingCall): string =>
      keyOf(each ? ownCredentials(each.request) : {});
    if (credentialsOf(call) !== credentialsOf(local.calls.at(-1))) return false;
    await this.rewrite(local, joined, ids);
    view.change(() => {
      call.edit?.end(false);
      this.attach(call, local);
    });
    return true;
  }

  /** Changes what a write sends, and with it the temporary ids that it waits for. */
  private async rewrite(local: LocalWrite, write: StoredWrite, newIds?: RealIds): Promise<void> {
    const { log } = this.parts;
    const { logged } = local;
    const all = { ...(newIds ?? (await this.findIds(write))), ...logged.state.ids };
    const used = tempIdsIn([write.params, write.query, write.body?.value]);
    const ids = Object.fromEntries(Object.entries(all).filter(([id]) => used.has(id)));
    // At each step the state must have the ids of both, since a crash may leave either.
    const hasNewIds = Object.keys(ids).some((id) => !(id in logged.state.ids));
    if (hasNewIds) await log.setState(logged, { ...logged.state, ids: all });
    await log.setWrite(logged, write);
    const hasUnusedIds = Object.keys(logged.state.ids).some((id) => !used.has(id));
    if (hasUnusedIds) await this.saveState(local, { ...logged.state, ids });
  }

  /** Whether another client may be sending `logged`, and the storage has refused to record that. */
  private async mayBeOnItsWay(logged: Logged): Promise<boolean> {
    const { log, view } = this.parts;
    const next = view.next?.logged;
    if (!next || logged === log.unseen) return false;
    return next === logged || !(await log.exists(next));
  }

  private attach(call: WaitingCall, local: LocalWrite): void {
    const { view } = this.parts;
    view.unstored.delete(call);
    call.edit = undefined;
    call.stored = local;
    local.calls.push(call);
    view.show(local, true);
  }
}
