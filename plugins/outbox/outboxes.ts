import type { Host } from "headgate";
import { notifyAll, startTimer, type AsyncContext } from "headgate/kit";
import {
  currentUser,
  hasScopeFunction,
  isPageOrWebWorker,
  isReactNative,
  onUserChange,
} from "../../core/internal";
import { ScopeOutbox, type ClientParts } from "./outbox";
import type { OutboxFault } from "./records";
import type { OutboxRequests } from "./requests";
import type { SeenIds } from "./seen-ids";
import { POLL_INTERVAL } from "./sender";
import type { Settings } from "./settings";

/** How many scopes' outboxes one client keeps open, as on a server, before it closes the idle ones. */
const MAX_OPEN = 100;

const USER_LEFT =
  "aborted, because the client was reset or its scope changed. The write stays in the outbox.";
const DISPOSED = "aborted, because the client was disposed. The write stays in the outbox.";

/** A fork on a server lives for one request, and works on its outbox only when asked to. */
export function isServerFork({ forked }: Host): boolean {
  return forked && !isPageOrWebWorker() && !isReactNative();
}

/** One client's outboxes. It has several at once only if its scope depends on async context. */
export class Outboxes {
  /** Each is called with the number of writes after a change. */
  readonly listeners = new Set<(count: number) => void>();
  /** Whether it sends stored writes without being asked to. */
  isStarted = false;
  /** By session. */
  private readonly open = new Map<string, { outbox: ScopeOutbox; stopFollowing(): void }>();
  private readonly closing = new Set<Promise<void>>();
  /** The scopes that have left with writes to send, and where to look for their return. */
  private readonly absent = new Map<string, AsyncContext>();
  private readonly parts: ClientParts;
  private lastScope: string | undefined;
  /** The scope that became the client's in this tick. */
  private newScope: string | undefined;
  private stops: (() => void)[] = [];
  private cancelPoll: (() => void) | undefined;
  private isDisposed = false;

  constructor(
    private readonly host: Host,
    private readonly settings: Settings,
    requests: OutboxRequests,
    seenIds: SeenIds,
    report: (fault: OutboxFault) => void,
  ) {
    this.parts = {
      ...{ host, settings, requests, seenIds, report },
      unsavedStates: new Map(),
      earlierAttempts: new Map(),
      delivered: new Set(),
      closingLogs: new Map(),
      onChange: ({ view }) => notifyAll(this.listeners, view.writes.size),
      onIdle: (outbox) => this.onIdle(outbox),
    };
  }

  /** The outbox of the running code's scope, if it is open. */
  find(): ScopeOutbox | undefined {
    const user = currentUser(this.host);
    return user && this.open.get(user.session)?.outbox;
  }

  /** The same, opened if need be. From then on it follows the user. */
  current(): ScopeOutbox | undefined {
    if (this.isDisposed) return;
    const user = currentUser(this.host);
    if (this.isStarted && user?.scope !== this.lastScope) this.noteNewScope(user?.scope);
    this.lastScope = user?.scope;
    if (!this.isStarted) this.start();
    if (!user) return;
    const found = this.open.get(user.session)?.outbox;
    if (found) return found;

    if (this.open.size >= MAX_OPEN) this.closeAll(USER_LEFT, ({ isIdle }) => isIdle);
    const outbox = new ScopeOutbox(this.parts, user);
    const stopFollowing = onUserChange(this.host, () => this.closeIfLeft(outbox));
    this.open.set(user.session, { outbox, stopFollowing });
    this.absent.delete(user.scope);
    return outbox;
  }

  /** After a sign-out the scope may still name the old user, so sending waits until the user is confirmed. */
  onReset(): void {
    const { isStarted } = this;
    const wasOpen = [...this.open.values()].map(({ outbox }) => outbox);
    this.closeAll(USER_LEFT);
    const reopen = (scope?: string): void => {
      const outbox = this.current();
      const isSame = !scope || outbox?.user.scope === scope;
      if (isSame && outbox?.user.scope !== this.newScope) outbox?.pauseAfterReset();
    };
    for (const { context, user } of wasOpen) context.enter(() => reopen(user.scope));
    if (!isStarted && !isServerFork(this.host)) reopen();
  }

  forEach(work: (outbox: ScopeOutbox) => void): void {
    for (const { outbox } of [...this.open.values()]) work(outbox);
  }

  /** Closes every outbox, until `current` is called again. */
  stop(): void {
    this.closeAll(DISPOSED);
    this.isStarted = false;
    this.absent.clear();
    this.cancelPoll?.();
    this.cancelPoll = undefined;
    for (const stop of this.stops.splice(0)) stop();
  }

  async dispose(): Promise<void> {
    this.isDisposed = true;
    this.stop();
    await Promise.all(this.closing);
  }

  private start(): void {
    this.isStarted = true;
    if (isServerFork(this.host)) return;
    this.stops = [
      onUserChange(this.host, () => void (this.isStarted && this.current())),
      this.settings.page.listen((type) => this.onPageEvent(type)),
    ];
  }

  private noteNewScope(scope: string | undefined): void {
    this.newScope = scope;
    queueMicrotask(() => {
      this.newScope = undefined;
    });
  }

  private onPageEvent(type: string): void {
    this.current();
    this.forEach((outbox) => {
      outbox.sender.checkCredentials();
      if (type === "online") outbox.sender.hurry();
      else outbox.onLogChange();
    });
  }

  private onIdle(outbox: ScopeOutbox): void {
    if (isServerFork(this.host) && outbox.isIdle && !this.listeners.size)
      return this.close(outbox, USER_LEFT);
    this.closeIfLeft(outbox);
  }

  private closeIfLeft(outbox: ScopeOutbox): void {
    if (currentUser(this.host)?.session !== outbox.user.session) this.close(outbox, USER_LEFT);
  }

  private closeAll(why: string, test?: (outbox: ScopeOutbox) => boolean): void {
    this.forEach((outbox) => void ((!test || test(outbox)) && this.close(outbox, why)));
  }

  private close(outbox: ScopeOutbox, why: string): void {
    const { session, scope } = outbox.user;
    const found = this.open.get(session);
    if (found?.outbox !== outbox) return;
    this.open.delete(session);
    found.stopFollowing();
    if (outbox.mayHaveWork && hasScopeFunction(this.host)) this.awaitReturn(scope, outbox.context);
    const closing = outbox.close(why);
    this.closing.add(closing);
    void closing.then(() => this.closing.delete(closing));
  }

  /** Nothing tells a client what its scope function would say, until something asks it. */
  private awaitReturn(scope: string, context: AsyncContext): void {
    this.absent.set(scope, context);
    const poll = (): void => {
      for (const each of [...this.absent.values()]) each.enter(() => this.current());
      this.cancelPoll = this.absent.size ? startTimer(poll, POLL_INTERVAL, true) : undefined;
    };
    this.cancelPoll ??= startTimer(poll, POLL_INTERVAL, true);
  }
}
