import type { Entry, Host, Request } from "headgate";
import { notifyAll, startTimer } from "headgate/kit";
import { listen } from "../../core/internal";
import { queuedEdits } from "../internal/queued-edits";
import type { LocalWrite } from "./local-write";
import type { Sender } from "./sender";
import type { OutboxView } from "./view";

/** Milliseconds for which a read waits for the outbox at most, and a write for reads. */
const MAX_WAIT = 1000;
/** The same for a response whose readers have earlier data to show meanwhile. */
const MAX_REFETCH_WAIT = 10_000;

/** Resolves when `isDone`, which is asked after each change, or after `maxWait`. */
function waitUntil(
  isDone: () => boolean,
  subscribe: (listener: () => void) => () => void,
  maxWait = MAX_WAIT,
): Promise<void> | void {
  if (isDone()) return;
  return new Promise((resolve) => {
    const finish = (): void => {
      cancelTimer();
      unsubscribe();
      resolve();
    };
    const cancelTimer = startTimer(finish, maxWait);
    const unsubscribe = subscribe(() => void (isDone() && finish()));
  });
}

/**
 * Keeps reads from overlapping the writes that add to them, where a short wait can. A response that
 * overlaps such a write may or may not hold its item, and so cannot be shown with the optimistic one.
 */
export class ReadOrder {
  private isOpen = false;
  private readonly listeners = new Set<() => void>();
  private readonly postponed = new Set<() => void>();

  constructor(
    private readonly host: Host,
    private readonly view: OutboxView,
    private readonly sender: Sender,
    private readonly readLog: () => Promise<void>,
  ) {}

  /** Waits until the stored writes show, so that a read after a reload does not flash the old data. */
  beforeRead(request: Request): Promise<void> | void {
    return this.waitAs(request, () => this.isOpen);
  }

  /** A first read has no earlier data to show, so it waits for the write that may be arriving. */
  beforeFirstAttempt(request: Request, entry: Entry): Promise<void> | void {
    return this.waitAs(request, () => {
      const { next } = this.view;
      const isArriving = !!next?.logged.state.attempts && !this.sender.timeToNext();
      return !isArriving || !this.addsTo(next!, entry);
    });
  }

  /** Another client may have begun an attempt, and the edits must know before the response shows. */
  afterResponse(request: Request, entry: Entry): Promise<void> | void {
    if (!queuedEdits.get(this.host)?.hasQueuedItem(entry)) return;
    let isRead = false;
    const onRead = (): void => {
      isRead = true;
      notifyAll(this.listeners);
    };
    // The sender reports what is wrong with the storage.
    this.readLog().then(onRead, onRead);
    return this.waitAs(request, () => isRead, entry.hasData ? MAX_REFETCH_WAIT : MAX_WAIT);
  }

  /** Lets the reads under way finish before `local` is first sent. */
  beforeAttempt(local: LocalWrite): Promise<void> | void {
    this.runPostponed();
    if (local.logged.state.attempts || !this.view.editsOf(local).length) return;
    const { running, store } = this.host;
    const loading = [...store.entries()].some((entry) => this.addsTo(local, entry))
      ? [...running].filter(({ entry }) => entry && this.addsTo(local, entry))
      : [];
    return waitUntil(() => !loading.some((read) => running.has(read)), this.host.on);
  }

  /** Runs `refetch` now, or once the write in flight has ended. */
  betweenAttempts(refetch: () => void): void {
    this.postponed.add(refetch);
    this.onChange();
  }

  onOpen(): void {
    if (!this.isOpen) this.release();
  }

  /** No read waits for the stored writes any more. */
  release(): void {
    this.isOpen = true;
    this.onChange();
  }

  /** Call it when a write or the sender has changed. */
  onChange(): void {
    if (this.postponed.size && this.view.next?.logged.state.status !== "sending")
      this.runPostponed();
    notifyAll(this.listeners);
  }

  private runPostponed(): void {
    const refetches = [...this.postponed];
    this.postponed.clear();
    notifyAll(refetches);
  }

  private addsTo(local: LocalWrite, entry: Entry): boolean {
    return (
      this.view.addsItems(local) && this.view.editsOf(local).some((edit) => edit.affects(entry))
    );
  }

  private waitAs(request: Request, isDone: () => boolean, maxWait?: number): Promise<void> | void {
    return waitUntil(
      () => request.aborted || isDone(),
      (listener) => {
        const stops = [listen(this.listeners, listener), request.onChange(listener)];
        return () => stops.forEach((stop) => stop());
      },
      maxWait,
    );
  }
}
