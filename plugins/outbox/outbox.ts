import {
  failure,
  type Entry,
  type Host,
  type OutboxWrite,
  type Request,
  type Result,
} from "headgate";
import {
  after,
  captureContext,
  encodeRecord,
  isolate,
  isPromise,
  type AsyncContext,
  type Awaitable,
} from "headgate/kit";
import {
  createRequestFor,
  deferRefetches,
  describeCause,
  isCancelled,
  reportQueued,
  type ScopedSession,
} from "../../core/internal";
import { queuedEdits } from "../internal/queued-edits";
import { randomId } from "../internal/random-id";
import { serialTurns } from "../internal/serial-turns";
import { hashOf } from "../internal/sharing/names";
import { Authors } from "./authors";
import { OutboxChanges } from "./changes";
import { WRITE_FORMAT, type StoredWrite } from "./formats";
import type { LocalWrite, WaitingCall } from "./local-write";
import { WriteLog, type UnsavedStates } from "./log";
import { ReadOrder } from "./read-order";
import { openOutboxRecords, type OutboxFault } from "./records";
import type { OutboxRequests } from "./requests";
import type { SeenIds } from "./seen-ids";
import { tempIdOf } from "./send-order";
import { Sender } from "./sender";
import type { Settings } from "./settings";
import { toStoredWrite } from "./stored-writes";
import { OutboxView } from "./view";

/** What the outboxes of one client share. */
export interface ClientParts {
  readonly host: Host;
  readonly settings: Settings;
  readonly requests: OutboxRequests;
  readonly seenIds: SeenIds;
  readonly unsavedStates: UnsavedStates;
  report(fault: OutboxFault): void;
  onChange(outbox: ScopeOutbox): void;
  onRest(outbox: ScopeOutbox): void;
}

interface Drain {
  resolve(): void;
  reject(cause: unknown): void;
}

/** One scope's outbox, for as long as that scope is this client's. */
export class ScopeOutbox {
  /** Of its latest caller, whose credentials it sends with. */
  context: AsyncContext = captureContext();
  readonly view: OutboxView;
  readonly sender: Sender;
  readonly reads: ReadOrder;
  /** Whether its writes have been read from storage. */
  isOpen = false;
  private readonly author = randomId();
  private readonly authors: Authors;
  private readonly log: WriteLog;
  private readonly changes: OutboxChanges;
  private readonly drains = new Set<Drain>();
  private readonly refetches = deferRefetches((refetch) => this.reads.betweenAttempts(refetch));
  private readonly stopListening: (() => void) | undefined;
  private waitingCount = 0;
  private isClosed = false;

  constructor(
    private readonly client: ClientParts,
    readonly user: ScopedSession,
  ) {
    const { host, settings, requests, seenIds, report } = client;
    const { author } = this;
    const name = hashOf(host.baseUrl, String(user.scope));
    const records = openOutboxRecords(settings.storage, name, true, report);
    const notes = openOutboxRecords(settings.storage, name, false, report);
    const log = new WriteLog(settings, records, {
      name,
      author,
      report,
      unsavedStates: client.unsavedStates,
      onRead: async (found) => {
        await this.changes.catchUp(found);
        // A reload is a reason to try again, and the first reads wait for these edits.
        if (!this.isOpen) this.view.next?.hurry();
        this.isOpen = true;
        this.reads.onOpen();
      },
    });
    const deferRefetch = (entries: Iterable<Entry>): void => this.deferRefetch(entries);
    const onChange = (): void => this.onChange();
    const view = new OutboxView(
      { host, settings, user, requests, deferRefetch, onChange },
      log.writes,
    );
    const changes = new OutboxChanges({ settings, log, notes, view, seenIds, author, report });
    const authors = new Authors(settings.locks, name, author, view, () => this.sender.wake());
    this.authors = authors;
    this.log = log;
    this.view = view;
    this.changes = changes;
    this.sender = new Sender({
      ...{ host, settings, user, requests, name, report, log, view, changes, authors },
      context: () => this.context,
      hasWaiters: () => this.waitingCount > 0,
      beforeAttempt: (local) => {
        const [call] = local.waitingCalls;
        const turn = call && serialTurns.get(host)?.(call.request);
        return after(turn, () => this.reads.beforeAttempt(local));
      },
      onRest: (fault) => this.onRest(fault),
    });
    this.reads = new ReadOrder(host, view, this.sender, () => this.transact(() => {}));
    this.stopListening = log.subscribe(() => this.onNews());
    this.sender.wake();
  }

  /** Whether it has writes to send, or has yet to find out. */
  get mayHaveWork(): boolean {
    return !this.isOpen || !!this.view.next || this.view.unstored.size > 0;
  }

  /** Whether nothing waits for it, and it has nothing to send. */
  get isIdle(): boolean {
    return !this.waitingCount && !this.sender.isRunning && !this.view.next;
  }

  /** Stores a call's write, and resolves to its final result. */
  add(request: Request): Awaitable<Result> {
    const { host, settings } = this.client;
    let write: StoredWrite;
    let text: Awaitable<string>;
    try {
      write = toStoredWrite(request, this.author, settings);
      text = encodeRecord(WRITE_FORMAT, write);
    } catch (cause) {
      return failure(request, "invalid-input", cause);
    }
    this.client.seenIds.expect(tempIdOf(write), write);
    // It is awaited only once the lock is held.
    if (isPromise(text)) text.catch(() => {});
    const ownEdit = queuedEdits.get(host)?.ofCall(request, settings.addsItems(write));
    const isPresent = this.authors.enter();
    const result = new Promise<Result>((resolveCall) => {
      const resolve = (result: Result): void => {
        call.isSettled = true;
        resolveCall(result);
      };
      const call: WaitingCall = { request, write, ownEdit, resolve, context: captureContext() };
      // Readers hear of the edit only once the call has its place, since they may make another.
      this.view.change(() => {
        call.edit = this.view.beginEdit(write);
        this.view.unstored.add(call);
        void this.store(call, text, isPresent);
      });
      request.onChange(() => this.onCallChange(call));
      this.onCallChange(call);
    });
    return this.waitFor(result.finally(() => this.authors.leave()));
  }

  /** The writes, as they are in storage now. */
  list(): Promise<OutboxWrite[]> {
    return this.waitFor(this.transact(() => [...this.view.list]));
  }

  retry(id: string): Promise<boolean> {
    return this.act(id, async (local) => {
      if (local.logged.state.status === "waiting") local.hurry();
      else await this.changes.retry(local);
      this.sender.resume();
      this.sender.wake();
      return true;
    });
  }

  async discard(id: string): Promise<boolean> {
    const seen = this.view.writes.get(id)?.logged.write;
    let mayBeNext = false;
    const discardNow = async (local: LocalWrite): Promise<boolean> => {
      // The caller has not seen what was coalesced into it since.
      if (seen && seen.key !== local.logged.write.key) return false;
      await this.changes.discard(local);
      return true;
    };
    const wasDiscarded = await this.act(id, async (local) => {
      mayBeNext = local === this.view.next || this.client.unsavedStates.size > 0;
      return !mayBeNext && discardNow(local);
    });
    if (!mayBeNext) return wasDiscarded;
    // Another client may be sending it, and full storage have refused to say so.
    const discarding = this.sender.betweenTurns(() => this.act(id, discardNow));
    return (await this.waitFor(discarding)) ?? false;
  }

  drain(): Promise<void> {
    const drained = new Promise<void>((resolve, reject) => {
      const begin = (): void => {
        if (this.isClosed) return resolve();
        this.drains.add({ resolve, reject });
        this.sender.hurry();
      };
      this.sender.resume();
      this.transact(begin).catch(reject);
    });
    return this.waitFor(drained);
  }

  /** Stops sending until the credentials change. */
  pauseAfterReset(): void {
    const probe = { method: "GET", route: "", options: {} } as const;
    this.sender.pauseFor("reset", createRequestFor(this.client.host, this.user, probe, "outbox"));
  }

  /** Another client may have changed the writes. */
  onNews(): void {
    // A running sender may be waiting for its lock, or for a server, and the list must not wait for it.
    // A change is announced even if it fails, so two clients whose storage is full must not wake each other.
    if (this.sender.isRunning || this.sender.isBackingOff)
      this.transact(() => {}).catch(() => this.sender.wake(true));
    else this.sender.wake(true);
  }

  /** Ends its calls, and keeps their records. Resolves when its storage calls are done. */
  async close(why: string): Promise<void> {
    this.isClosed = true;
    this.stopListening?.();
    const stopped = this.sender.stop();
    for (const { request, resolve } of this.view.close()) resolve(failure(request, "aborted", why));
    for (const { resolve } of this.drains) resolve();
    this.drains.clear();
    this.reads.release();
    this.refetches.finish();
    await stopped;
    await this.log.transactions.finish();
  }

  /** Runs `work` once the copy of the writes is up to date. */
  private async transact<Value>(work: () => Awaitable<Value>): Promise<Value> {
    return this.context.run(() => this.log.transactions.run(work));
  }

  /** Counts the caller of `work` as waiting until it ends. */
  private async waitFor<Value>(work: Promise<Value>): Promise<Value> {
    this.waitingCount++;
    try {
      return await work;
    } finally {
      this.waitingCount--;
      if (!this.waitingCount) this.sender.wake();
    }
  }

  private act(id: string, work: (local: LocalWrite) => Promise<boolean>): Promise<boolean> {
    const acting = this.transact(async () => {
      const local = this.view.writes.get(id);
      return !!local && local.logged.state.status !== "sending" && work(local);
    });
    return this.waitFor(acting);
  }

  private async store(
    call: WaitingCall,
    text: Awaitable<string>,
    isPresent: Promise<void>,
  ): Promise<void> {
    const { request } = call;
    const refusal = await this.log.transactions
      .run(async () => {
        await isPresent;
        return isCancelled(request) ? undefined : this.changes.store(call, text);
      })
      .catch((cause: unknown) => {
        const why = `not sent, because the outbox could not store it: ${describeCause(cause)}`;
        const result = failure(request, "plugin", why);
        result.error.cause = cause;
        return result;
      });
    if (refusal) call.resolve(refusal);
    if (!call.stored) return this.dropUnstored(call);
    if (request.aborted) return this.onCallChange(call);
    call.context.enter(() => {
      reportQueued(request);
      isolate(() => request.options.onQueued?.());
    });
  }

  private dropUnstored(call: WaitingCall): void {
    this.view.unstored.delete(call);
    call.edit?.end(false);
    call.edit = undefined;
  }

  private onCallChange(call: WaitingCall): void {
    const { request, stored } = call;
    if (!request.aborted) return;
    call.resolve(failure(request, "aborted", "aborted"));
    if (!stored || !isCancelled(request)) return;
    const onFault = (cause: unknown): void => this.client.report({ reason: "failed", cause });
    this.transact(() => this.changes.cancel(stored)).catch(onFault);
  }

  private deferRefetch(entries: Iterable<Entry>): void {
    this.refetches.add(entries);
    // Later, so that writes which end together cause one refetch.
    queueMicrotask(() => {
      if (this.sender.timeToNext()) this.refetches.finish();
    });
  }

  private onChange(): void {
    this.reads.onChange();
    this.client.onChange(this);
    this.sender.wake();
  }

  private onRest(fault: { cause: unknown } | undefined): void {
    // Another client may be about to send the next.
    if (fault || this.sender.timeToNext()) this.refetches.finish();
    this.reads.onChange();
    if (fault) this.reads.release();
    const isDrained = !this.view.next;
    for (const drain of fault || isDrained ? this.drains : []) {
      this.drains.delete(drain);
      if (fault) drain.reject(fault.cause);
      else drain.resolve();
    }
    this.client.onRest(this);
  }
}
