import { failure, type Host, type Request, type Result } from "headgate";
import { captureContext, encodeRecord, isolate, isPromise, type Awaitable } from "headgate/kit";
import { describeCause, isCancelled, reportQueued } from "../../core/internal";
import { queuedEdits } from "../internal/queued-edits";
import { serialTurns } from "../internal/serial-turns";
import type { Authors } from "./authors";
import type { OutboxChanges } from "./changes";
import { WRITE_FORMAT, type StoredWrite } from "./formats";
import type { WaitingCall } from "./local-write";
import type { LogOwner, WriteLog } from "./log";
import type { SeenIds } from "./seen-ids";
import { tempIdOf } from "./send-order";
import type { Settings } from "./settings";
import { toStoredWrite } from "./stored-writes";
import type { OutboxView } from "./view";

/** What calls need of their outbox. */
export interface CallParts extends Pick<LogOwner, "author" | "report"> {
  readonly host: Host;
  readonly settings: Settings;
  readonly log: WriteLog;
  readonly view: OutboxView;
  readonly changes: OutboxChanges;
  readonly authors: Authors;
  readonly seenIds: SeenIds;
  /** Runs `work` under the log's lock, as the outbox's user. */
  transact(work: () => Promise<void>): Promise<void>;
}

/** Turns the calls to listed routes into stored writes, and follows their aborts. */
export class OutboxCalls {
  constructor(private readonly parts: CallParts) {}

  /** Stores a call's write, and resolves to its final result. */
  add(request: Request): Awaitable<Result> {
    const { host, settings, author, authors, seenIds, view } = this.parts;
    let write: StoredWrite;
    let text: Awaitable<string>;
    try {
      write = toStoredWrite(request, author, settings);
      text = encodeRecord(WRITE_FORMAT, write);
    } catch (cause) {
      return failure(request, "invalid-input", cause);
    }
    seenIds.expect(tempIdOf(write), write);
    // It is awaited only once the lock is held.
    if (isPromise(text)) text.catch(() => {});
    const ownEdit = queuedEdits.get(host)?.ofCall(request, settings.addsItems(write));
    const isPresent = authors.enter();
    const result = new Promise<Result>((resolveCall) => {
      const resolve = (result: Result): void => {
        call.isSettled = true;
        serialTurns.get(host)?.end(request);
        resolveCall(result);
      };
      const call: WaitingCall = { request, write, ownEdit, resolve, context: captureContext() };
      // Readers hear of the edit only once the call has its place, since they may make another.
      view.change(() => {
        call.edit = view.beginEdit(write);
        view.unstored.add(call);
        void this.store(call, text, isPresent);
      });
      request.onChange(() => this.onCallChange(call));
      this.onCallChange(call);
    });
    return result.finally(() => authors.leave());
  }

  private async store(
    call: WaitingCall,
    text: Awaitable<string>,
    isPresent: Promise<void>,
  ): Promise<void> {
    const { request } = call;
    const refusal = await this.parts.log.transactions
      .run(async () => {
        await isPresent;
        return isCancelled(request) ? undefined : this.parts.changes.store(call, text);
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
    this.parts.view.unstored.delete(call);
    call.edit?.end(false);
    call.edit = undefined;
  }

  private onCallChange(call: WaitingCall): void {
    const { request, stored } = call;
    if (!request.aborted) return;
    call.resolve(failure(request, "aborted", "aborted"));
    if (!stored || !isCancelled(request)) return;
    const onFault = (cause: unknown): void => this.parts.report({ reason: "failed", cause });
    this.parts.transact(() => this.parts.changes.cancel(stored)).catch(onFault);
  }
}
