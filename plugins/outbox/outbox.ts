import {
  failure,
  type Entry,
  type Host,
  type OutboxWrite,
  type Request,
  type Result,
} from "headgate";
import { after, captureContext, isPromise, type AsyncContext, type Awaitable } from "headgate/kit";
import { createRequestFor, deferRefetches, type ScopedSession } from "../../core/internal";
import { randomId } from "../internal/random-id";
import { serialTurns } from "../internal/serial-turns";
import { hashOf } from "../internal/sharing/names";
import { Authors } from "./authors";
import { OutboxCalls } from "./calls";
import { OutboxChanges } from "./changes";
import type { LocalWrite } from "./local-write";
import { WriteLog, type UnsavedStates } from "./log";
import { FinishedWrites } from "./finished-writes";
import { ReadOrder } from "./read-order";
import { openOutboxRecords, type OutboxFault } from "./records";
import type { OutboxRequests } from "./requests";
import type { SeenIds } from "./seen-ids";
import { Sender } from "./sender";
import type { Settings } from "./settings";
import { OutboxView, type ViewParts } from "./view";

/** What the outboxes of one client share. */
export interface ClientParts {
  readonly host: Host;
  readonly settings: Settings;
  readonly requests: OutboxRequests;
  readonly seenIds: SeenIds;
  readonly unsavedStates: UnsavedStates;
  readonly earlierAttempts: ViewParts["earlierAttempts"];
  readonly delivered: ViewParts["delivered"];
  /** By scope, while closed outboxes are still storing writes: resolves when they have. */
  readonly closingLogs: Map<string, Promise<unknown>>;
  report(fault: OutboxFault): void;
  onChange(outbox: ScopeOutbox): void;
  onIdle(outbox: ScopeOutbox): void;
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
  private readonly calls: OutboxCalls;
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
    const { host, settings, requests, seenIds, earlierAttempts, delivered, report } = client;
    const author = randomId();
    const name = hashOf(host.baseUrl, String(user.scope));
    const records = openOutboxRecords(settings.storage, name, true, report);
    const finishedWrites = new FinishedWrites(
      openOutboxRecords(settings.storage, name, false, report),
      seenIds,
      report,
    );
    const log = new WriteLog(settings, records, {
      name,
      author,
      report,
      unsavedStates: client.unsavedStates,
      earlierWrites: client.closingLogs.get(user.scope),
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
      { host, settings, user, requests, earlierAttempts, delivered, deferRefetch, onChange },
      log.writes,
    );
    const changes = new OutboxChanges({
      host,
      settings,
      log,
      finishedWrites,
      view,
      seenIds,
      author,
      report,
    });
    const authors = new Authors(settings.locks, name, author, view, () => this.sender.wake());
    this.calls = new OutboxCalls({
      ...{ host, settings, log, view, changes, authors, seenIds, author, report },
      transact: (work) => this.transact(work),
    });
    this.log = log;
    this.view = view;
    this.changes = changes;
    this.sender = new Sender({
      ...{ host, settings, user, requests, name, report, log, view, changes, authors },
      context: () => this.context,
      hasWaiters: () => this.waitingCount > 0,
      beforeAttempt: (local) => {
        const [call] = local.waitingCalls;
        const turn = call && serialTurns.get(host)?.wait(call.request);
        return after(turn, () => this.reads.beforeAttempt(local));
      },
      onIdle: (fault) => this.onIdle(fault),
    });
    this.reads = new ReadOrder(host, view, this.sender, () => this.transact(() => {}));
    this.stopListening = log.subscribe(() => this.onLogChange());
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
    const result = this.calls.add(request);
    return isPromise(result) ? this.waitFor(result) : result;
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
  onLogChange(): void {
    // A running sender may be waiting for its lock, or for a server, and the list must not wait for it.
    // A change is announced even if it fails, so two clients whose storage is full must not wake each other.
    if (this.sender.isRunning || this.sender.isBackingOff)
      this.transact(() => {}).catch(() => this.sender.wake(true));
    else this.sender.wake(true);
  }

  /** Ends its calls, and keeps their records. Resolves when its storage calls are done. */
  async close(why: string): Promise<void> {
    this.isClosed = true;
    this.holdNextOutbox();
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

  /** Keeps the scope's next outbox from storing a write before those that this one has taken. */
  private holdNextOutbox(): void {
    const { closingLogs } = this.client;
    const { scope } = this.user;
    const stored = Promise.all([closingLogs.get(scope), this.log.transactions.finish()]);
    closingLogs.set(scope, stored);
    void stored.then(() => closingLogs.get(scope) === stored && closingLogs.delete(scope));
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

  private onIdle(fault: { cause: unknown } | undefined): void {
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
    this.client.onIdle(this);
  }
}
