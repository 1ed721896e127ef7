import type { Failure, OutboxWrite, Request, RequestOptions, Result } from "headgate";
import { now, type AsyncContext } from "headgate/kit";
import { isCancelled } from "../../core/internal";
import type { QueuedEdit } from "../internal/queued-edits";
import type { StoredWrite, WriteState } from "./formats";
import type { Logged } from "./log";
import { fromStoredResult } from "./stored-results";
import { inputOf, ownCredentials } from "./stored-writes";

/** A call to a listed route, from when it is made until it has its result. */
export interface WaitingCall {
  readonly request: Request;
  readonly context: AsyncContext;
  /** What it asked for. */
  write: StoredWrite;
  /** The edits of its own `optimistic` option. */
  readonly ownEdit: QueuedEdit | undefined;
  /** The route's edits, until the write is stored. */
  edit?: QueuedEdit | undefined;
  /** The write that it has become, or been coalesced into. */
  stored?: LocalWrite;
  /** Another client has changed that write since, so the call is part of its `base`. */
  isInBase?: boolean;
  isSettled?: boolean;
  resolve(result: Result): void;
}

/** What one client knows of a stored write, beyond what is stored. */
export class LocalWrite {
  /** The calls of this client that it is made of, in order. */
  calls: WaitingCall[] = [];
  /** What it was before those were coalesced into it, and no call of this client can take back. */
  base: StoredWrite | undefined;
  edit: QueuedEdit | undefined;
  /** The write and its state as this client last showed them. */
  shown: Pick<Logged, "write" | "state"> | undefined;
  /** The earliest that its first attempt may have begun, on the monotonic clock. */
  firstSentAfter: number | undefined;
  /** The server has rejected the credentials that its call gave. */
  hasOldCredentials = false;
  /** When it may be tried again, on the monotonic clock: by its backoff, and by what the server asked. */
  private dueAt = 0;
  private serverDueAt = 0;
  private lastFailure: { of: WriteState["failure"]; result: Failure } | undefined;
  private listed: (Pick<Logged, "write" | "state"> & { item: OutboxWrite }) | undefined;

  constructor(readonly logged: Logged) {}

  get waitingCalls(): WaitingCall[] {
    return this.calls.filter(({ isSettled }) => !isSettled);
  }

  /** Whether all who asked for it have aborted. */
  get isCancelled(): boolean {
    return (
      !this.base && !!this.calls.length && this.calls.every(({ request }) => isCancelled(request))
    );
  }

  /** Milliseconds until it may be tried again. */
  get wait(): number {
    return Math.max(0, this.dueAt - now(), this.serverDueAt - now());
  }

  /** Why its last attempt failed. */
  get failure(): Failure | undefined {
    const { write, state } = this.logged;
    if (!state.failure) return;
    if (this.lastFailure?.of !== state.failure) {
      this.keepFailure(state, fromStoredResult(write, state.failure) as Failure);
    }
    return this.lastFailure!.result;
  }

  /** The options of its call that cannot be stored. They apply while this client is the one to send it. */
  get ownOptions(): RequestOptions {
    const request = this.waitingCalls.at(-1)?.request;
    if (!request) return {};
    const { context, transport, onProgress } = request.options;
    const headers = this.hasOldCredentials ? undefined : ownCredentials(request);
    return { context, transport, onProgress, headers };
  }

  /** The write as apps see it. It is the same object until it changes. */
  get item(): OutboxWrite {
    const { write, state } = this.logged;
    if (this.listed?.write !== write || this.listed.state !== state) {
      const { id, method, route } = write;
      const input = inputOf(write, state.ids);
      const item = { id, method, route, input, status: state.status, error: this.failure?.error };
      this.listed = { write, state, item };
    }
    return this.listed.item;
  }

  /** Takes `write`, as another client has left it, for what no call can change any more. */
  rebase(write: StoredWrite): void {
    this.base = write;
    for (const call of this.calls) call.isInBase = true;
  }

  /** Keeps the result behind the stored failure of `state`, which has its `cause`. */
  keepFailure(state: WriteState, result: Failure): void {
    this.lastFailure = { of: state.failure, result };
  }

  /** Starts the waits that its state asks for. A clock that was set back makes them no longer. */
  startWaiting(): void {
    const { failedAt = 0, delay = 0, serverDelay = 0 } = this.logged.state.backoff ?? {};
    const start = now() - Math.max(0, Date.now() - failedAt);
    this.dueAt = start + delay;
    this.serverDueAt = start + serverDelay;
  }

  /** Ends its backoff, but no wait that the server asked for. */
  hurry(): void {
    this.dueAt = 0;
  }
}
