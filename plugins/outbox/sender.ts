import type { Failure, Host, Request } from "headgate";
import { now, startTimer, type AsyncContext } from "headgate/kit";
import { createAbortController, type ScopedSession } from "../../core/internal";
import type { Authors } from "./authors";
import type { OutboxChanges } from "./changes";
import type { StoredWrite, WriteState } from "./formats";
import type { LocalWrite } from "./local-write";
import type { LogOwner, WriteLog } from "./log";
import { Pause } from "./pause";
import { afterFailure, afterInterruption, delayAfter, isDelivered, toSending } from "./policy";
import type { OutboxRequests, SentWrite } from "./requests";
import type { Settings } from "./settings";
import { failureOf } from "./stored-results";
import { missingIds } from "./temp-ids";
import { startTurn } from "./transactions";
import type { OutboxView } from "./view";

/** Milliseconds between two looks at what gives no event: storage without a channel, and a scope function. */
export const POLL_INTERVAL = 1000;

/** The same for storage while another client is about to send, after which it may be this one's turn. */
const HANDOVER_INTERVAL = 50;

const INTERRUPTED =
  "the tab or process that was sending it has ended, so it may or may not have arrived.";

/** What a sender needs of its outbox. */
export interface SenderParts extends Pick<LogOwner, "name" | "report"> {
  readonly host: Host;
  readonly settings: Settings;
  readonly user: ScopedSession;
  readonly log: WriteLog;
  readonly view: OutboxView;
  readonly changes: OutboxChanges;
  readonly requests: OutboxRequests;
  readonly authors: Authors;
  context(): AsyncContext;
  /** Whether a call or `drain` waits, and so may keep Node alive. */
  hasWaiters(): boolean;
  /** Called between two attempts. The next, which is for `local`, waits for it. */
  beforeAttempt(local: LocalWrite): Promise<void> | void;
  /** Called when there is nothing to send just now. `fault` is set if that is the storage's doing. */
  onIdle(fault: { cause: unknown } | undefined): void;
}

interface Claim {
  readonly local: LocalWrite;
  readonly write: StoredWrite;
  readonly before: WriteState;
  readonly sending: WriteState;
}

/**
 * Sends one scope's writes, one at a time. Every client that has the scope runs one, and they take turns
 * by a lock. None holds it during a backoff, so a tab that is frozen then stops nobody.
 */
export class Sender {
  isRunning = false;
  private pause: Pause | undefined;
  private running: Promise<void> | undefined;
  private mustRead = true;
  private mustPoll = false;
  /** Stores an answer that the storage has so far refused. */
  private saveAnswer: (() => Promise<void>) | undefined;
  private faults = 0;
  private cancelTimer: (() => void) | undefined;
  private readonly stopping = createAbortController();

  constructor(private readonly parts: SenderParts) {}

  /** Whether it waits to try the storage again. */
  get isBackingOff(): boolean {
    return this.faults > 0;
  }

  /** Looks for something to send. With `mustRead`, another client may have changed the log. */
  wake(mustRead = false): void {
    this.mustRead ||= mustRead;
    if (this.isRunning || this.stopping.signal.aborted) return;
    this.isRunning = true;
    this.cancelTimer?.();
    this.running = Promise.resolve(this.parts.context().run(() => this.run()));
  }

  /** Ends a backoff, as when the network is back. */
  hurry(): void {
    this.parts.view.next?.hurry();
    this.wake();
  }

  /** Stops sending until the credentials differ from those that `request` has now, or had in `rejected`. */
  pauseFor(cause: Pause["cause"], request: Request, rejected?: Request["headers"]): void {
    this.pause = new Pause(this.parts.host, request, cause, rejected);
    this.checkCredentials();
  }

  /** Ends a pause, or only one that has this `cause`. */
  resume(cause?: Pause["cause"]): void {
    if (!this.pause || (cause && this.pause.cause !== cause)) return;
    this.pause = undefined;
    const { next } = this.parts.view;
    // Credentials that differ each time, and are each rejected, must not make a loop.
    if ((next?.logged.state.backoff?.failures ?? 0) <= 1) next?.hurry();
    this.wake();
  }

  checkCredentials(): void {
    const { pause } = this;
    const onOver = (): void => void (this.pause === pause && this.resume());
    if (pause) this.parts.context().enter(() => pause.check(onOver));
  }

  /** Resolves when the attempt in flight, if there is one, has been recorded. */
  async stop(): Promise<void> {
    this.stopping.abort();
    this.parts.authors.rest();
    this.cancelTimer?.();
    await this.running;
  }

  /** Runs `work` while no client is sending. Resolves to `undefined` if one goes on for too long. */
  async betweenTurns<Value>(work: () => Promise<Value>): Promise<Value | undefined> {
    const waiting = createAbortController();
    const cancelTimer = startTimer(() => waiting.abort(), POLL_INTERVAL);
    const start = (): Promise<Value> => {
      cancelTimer();
      return work();
    };
    try {
      return await this.parts.settings.locks.run(this.lockName, start, waiting.signal);
    } catch (cause) {
      cancelTimer();
      if (!waiting.signal.aborted) throw cause;
    }
  }

  /** Milliseconds until there is something to do under the lock. */
  timeToNext(): number {
    const { view, settings } = this.parts;
    const { next } = view;
    if (!next || this.stopping.signal.aborted) return Infinity;
    const { write, state } = next.logged;
    // Whoever gets the lock while a write is being sent knows that its sender has died.
    if (state.status === "sending" || next.isCancelled) return 0;
    // A reset ends all calls, so a write that has one is from after it.
    if (this.pause?.cause === "reset" && next.waitingCalls.length) this.pause = undefined;
    if (this.pause || (!write.resend && !settings.page.isOnline())) return Infinity;
    return next.wait;
  }

  /** Whether the next write is due, and not left to the client that made it. */
  private hasWork(): boolean {
    const { view, authors } = this.parts;
    if (this.timeToNext()) return false;
    return view.next!.logged.state.status === "sending" || authors.maySend(view.next!);
  }

  private get lockName(): string {
    return `outbox:${this.parts.name}:send`;
  }

  private async run(): Promise<void> {
    const { log, settings, report } = this.parts;
    const { signal } = this.stopping;
    let fault: { cause: unknown } | undefined;
    try {
      // The caller may be in the middle of a change.
      await undefined;
      await this.saveAnswer?.();
      if (this.mustPoll) this.mustRead ||= await log.hasChanged();
      this.mustPoll = false;
      while (!signal.aborted && (this.mustRead || this.hasWork())) {
        if (this.mustRead) await this.read();
        else await settings.locks.run(this.lockName, () => this.sendForOneTurn(), signal);
      }
      this.faults = 0;
    } catch (cause) {
      fault = { cause };
      if (!signal.aborted) report({ reason: "failed", cause });
    }
    this.isRunning = false;
    if (signal.aborted) return;
    const delay = fault ? delayAfter(this.faults++) : this.timeToNext();
    if (delay) this.parts.authors.rest();
    const waitForAuthor = settings.channel ? POLL_INTERVAL : HANDOVER_INTERVAL;
    this.setTimer(delay || this.hasWork() ? delay : waitForAuthor);
    this.parts.onIdle(fault);
  }

  private async read(): Promise<void> {
    this.mustRead = false;
    await this.parts.log.transactions
      .run(() => {})
      .catch((cause) => {
        this.mustRead = true;
        throw cause;
      });
  }

  private setTimer(delay: number): void {
    const { view, settings, hasWaiters } = this.parts;
    const isBlocked = !!view.next && delay === Infinity;
    const pollDelay = !this.faults && (isBlocked || !settings.channel) ? POLL_INTERVAL : Infinity;
    const checkDelay = this.pause && view.next ? this.pause.checkAt - now() : Infinity;
    const onTime = (): void => {
      this.mustPoll = !settings.channel;
      if (this.pause && view.next && now() >= this.pause.checkAt) this.checkCredentials();
      this.wake();
    };
    const keepsAlive = hasWaiters() && (!!view.next || !!this.faults);
    this.cancelTimer = startTimer(onTime, Math.min(delay, pollDelay, checkDelay), !keepsAlive);
  }

  private async sendForOneTurn(): Promise<void> {
    const { log, view, user, requests } = this.parts;
    const isOver = startTurn();
    do {
      const { next } = view;
      if (next && this.hasWork()) await this.parts.beforeAttempt(next);
      const claim = await log.transactions.run(() => this.claimNext());
      if (!claim) return;
      const { local } = claim;
      const context = local.waitingCalls.at(-1)?.context ?? this.parts.context();
      // Its call may have been aborted while the claim was stored.
      const sent = local.isCancelled
        ? undefined
        : await context.run(() => requests.send(user, local.logged, local.ownOptions));
      await this.record(claim, sent);
    } while (!isOver());
  }

  /** Records the next write as being sent, if one is due. */
  private async claimNext(): Promise<Claim | undefined> {
    const { log, view, changes } = this.parts;
    while (this.hasWork()) {
      const local = view.next!;
      const { write, state: before } = local.logged;
      const gone = await log.findGone([local.logged, ...view.order.someHolders()]);
      if (gone) {
        await changes.forget(view.writes.get(gone.write.id)!);
      } else if (before.status === "sending") {
        const failure = failureOf(write, "network", INTERRUPTED);
        await changes.noteState(local, afterInterruption(write, before, failure));
      } else if (local.isCancelled) {
        await changes.discard(local);
      } else if (missingIds(before).length) {
        await changes.resolveMissingIds(local);
      } else {
        const sending = toSending(before);
        // Full storage must not stop what empties it, unless a second copy could then be sent.
        await (write.resend ? changes.noteState(local, sending) : changes.setState(local, sending));
        return { local, write, before, sending };
      }
    }
  }

  private async record(claim: Claim, sent: SentWrite | undefined): Promise<void> {
    const { log, view, user, requests } = this.parts;
    const { local } = claim;
    if (sent?.result.status === 401) {
      local.hasOldCredentials = true;
      const hasUntriedSession = sent.wasRepeatRefused && claim.before.failure?.status !== 401;
      if (!hasUntriedSession)
        this.pauseFor("unauthorized", requests.build(user, local.logged), sent.headers);
    }
    this.saveAnswer = async () => {
      await log.transactions.run(() => this.save(claim, sent));
      this.saveAnswer = undefined;
    };
    try {
      await this.saveAnswer();
    } catch (cause) {
      // The caller need not wait for the storage to hear that the server has taken its write.
      if (sent && isDelivered(sent.result))
        view.change(() => view.answer(local, sent.result, true));
      throw cause;
    }
  }

  private async save(
    { local, write, before, sending }: Claim,
    sent: SentWrite | undefined,
  ): Promise<void> {
    const { view, changes } = this.parts;
    const { state } = local.logged;
    // Another client may have coalesced into a write whose claim could not be stored.
    if (view.writes.get(write.id) !== local || local.logged.write.key !== write.key) return;
    if (sent && isDelivered(sent.result)) return changes.complete(local, sent.result);
    const wasTakenOver = state.status !== "sending" || state.attempts !== sending.attempts;
    if (wasTakenOver) return;
    const failed = sent as (SentWrite & { result: Failure }) | undefined;
    const next = failed ? afterFailure(write, before, sending, failed) : before;
    await changes.noteState(local, next, failed?.result);
  }
}
