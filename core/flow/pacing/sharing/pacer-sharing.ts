import { after, guard, isPromise, type Awaitable } from "../../../platform/awaitable";
import { isolate } from "../../../platform/listeners";
import { now, sleep, startTimer } from "../../../platform/time";
import type { Backend, ChannelPort } from "../../../storage/backend";
import { decodeRecord, encodeRecord } from "../../../storage/records/codec";
import type { HandledRefusal, Pacer, PlannedCall } from "../pacer";
import { isRefusal, type LimitReport } from "../report";
import type { Ticket } from "../ticket";
import { waitFor, type Wait } from "../wait";
import {
  MESSAGE_FORMAT,
  withoutUndefined,
  type LimitView,
  type PacingMessage,
  type StartMessage,
} from "./formats";
import { LimitAgreement } from "./limit-agreement";
import { NameHasher } from "./name-hasher";
import { RemoteCalls } from "./remote-calls";
import { isScarce } from "./scarcity";
import { StoredState } from "./stored-state";
import { Turns } from "./turns";

/** How long a call waits for the backend, before it goes by what this process knows. */
const BACKEND_TIMEOUT_MS = 1000;
/** How long calls then go without waiting for it. */
const BACKEND_REST_MS = 5000;
/** How long a process that joins waits for the others to answer. */
const JOIN_WAIT_MS = 25;
/** The same as for a slot. */
const DEFAULT_LEASE_MS = 10_000;
const RENEWALS_PER_LEASE = 3;

interface ClaimingCall extends PlannedCall {
  ticket: Ticket | undefined;
  /** Gives back the turn that it has won. */
  returnTicket(): void;
}

/** The options of a limiter that bear on sharing. */
export interface SharingOptions {
  readonly backend?: Backend | undefined;
  readonly lease?: number | undefined;
}

/**
 * Keeps the pacers of one user in several processes in step. Each publishes its starts and responses,
 * and counts those of the others as its own.
 */
export class PacerSharing {
  readonly names: NameHasher;
  private readonly turns = new Turns();
  private readonly agreement: LimitAgreement;
  private readonly remote: RemoteCalls;
  private readonly state: StoredState | undefined;
  private readonly idPrefix = `${Math.random().toString(36).slice(2)}:`;
  private idCount = 0;
  private readonly ownIds = new WeakMap<Ticket, string>();
  private readonly running = new Set<Ticket>();
  /** The calls that have won a turn and not started yet, as when they wait for a slot. */
  private readonly winners = new Set<ClaimingCall>();
  private pendingClaim: { id: string; call: ClaimingCall; sentAt: number } | undefined;
  private loadingSince: number | undefined;
  private restsUntil = 0;
  private unsubscribe: (() => void) | undefined;
  private idleSince = 0;
  private nextTickAt = -Infinity;

  /**
   * @param name Names the limit and the user. It may hold secrets.
   * @param onChange Called when waiting calls should be looked at again.
   */
  constructor(
    private readonly pacer: Pacer,
    private readonly backend: Backend & { channel: ChannelPort },
    name: string,
    private readonly lease: number,
    private readonly onChange: () => void,
  ) {
    this.names = new NameHasher(name);
    this.agreement = new LimitAgreement(pacer.backpressure);
    this.remote = new RemoteCalls(pacer, lease, (...given) => this.apply(...given));
    this.state = backend.storage && new StoredState(backend.storage, this.names.topic, this.turns);
  }

  /** A call has been made. This process listens while it has calls, and for a lease after that. */
  join(): void {
    if (this.unsubscribe) return;
    this.agreement.restart();
    try {
      this.unsubscribe = this.backend.channel.subscribe(
        this.names.topic,
        (text) => this.receive(text),
        () => this.catchUp(),
      );
    } catch {
      this.rest();
      return;
    }
    this.catchUp();
  }

  leave(call: ClaimingCall): void {
    // Its claim may still win, and the others would then count it until its lease lapses.
    if (this.pendingClaim?.call === call) this.withdrawClaim();
    if (this.pacer.callCount) return;
    this.idleSince = now();
    this.scheduleTick();
  }

  /** Frees what `call` should not have to wait for. */
  makeWayFor(call: ClaimingCall, time: number): void {
    this.remote.expire(time);
    this.publishOwedView();
    // A repeat, or a call of higher priority, may have overtaken the one that won a turn. Each would
    // then wait for the other.
    const { pacer } = this;
    for (const winner of this.winners) {
      const isBehind = pacer.partitionFor(winner.route) === pacer.partitionFor(call.route);
      if (winner !== call && isBehind) winner.returnTicket();
    }
  }

  /**
   * Asks for the next turn, if the call needs one. It gets its `ticket` if it wins, and otherwise must
   * ask again.
   */
  claim(call: ClaimingCall, time: number): Wait | undefined {
    if (time < this.restsUntil) return undefined;
    if (this.loadingSince === undefined && !this.pendingClaim) {
      const deferring = this.waitForBackend(call, this.agreement.deferFor(time));
      if (deferring || !isScarce(this.pacer, call, time)) return deferring;
      const yielding = this.waitForBackend(call, this.turns.yieldFor(time));
      if (yielding) return yielding;
      this.sendClaim(call, time);
      // A channel in this process delivers, or fails, at once.
      if (call.ticket || time < this.restsUntil) return undefined;
    }
    const since = this.loadingSince ?? this.pendingClaim?.sentAt ?? time;
    const wait = this.waitForBackend(call, since + BACKEND_TIMEOUT_MS - time);
    if (!wait) this.rest();
    return wait;
  }

  /** Tells of a call that has started, unless its claim has done so. */
  announceStart(call: ClaimingCall, ticket: Ticket): void {
    this.running.add(ticket);
    this.agreement.seen++;
    this.scheduleTick();
    if (this.winners.delete(call)) return;
    const id = this.createId();
    this.ownIds.set(ticket, id);
    const { route, cost, startedAt } = ticket;
    this.publish({ type: "start", id, route, cost, limit: this.agreement.getView(startedAt) });
  }

  /** Applies the response to a call of this process, and tells the others. */
  learn(ticket: Ticket, plainReport: LimitReport): HandledRefusal | undefined {
    const { route } = ticket;
    const report = this.names.hashReport(plainReport);
    const id = this.ownIds.get(ticket) ?? this.createId();
    this.publish({ type: "response", id, route, report, isGuessed: ticket.isGuessed || undefined });
    return this.apply(ticket, report, now(), true);
  }

  announceEnd(call: ClaimingCall, ticket: Ticket, wasSent: boolean): void {
    this.winners.delete(call);
    this.running.delete(ticket);
    const id = this.ownIds.get(ticket)!;
    this.publish({ type: "end", id, wasSent, isGuessed: ticket.isGuessed || undefined });
  }

  private apply(
    ticket: Ticket,
    report: LimitReport,
    time: number,
    isOwn = false,
  ): HandledRefusal | undefined {
    if (isRefusal(report)) this.agreement.recordRefusal(time);
    const refusal = this.pacer.learn(ticket, report, time);
    // A process that joins cannot work out a pause that the server did not name.
    const pause =
      refusal && refusal.wait === undefined ? refusal.backpressure.pausedUntil - time : 0;
    const response = {
      at: Math.round(Date.now() - (now() - time)),
      route: ticket.route,
      report: pause > 0 ? { ...report, wait: Math.ceil(pause) } : report,
    };
    if (isOwn) this.state?.addOwn(response);
    else this.state?.addRemote(response);
    if (report.bucket && ticket.route) {
      // Events show the server's name for a bucket, not its hash.
      this.pacer.bucketFor(ticket.route).name = this.names.bucketNameOf(report.bucket.name);
    }
    return refusal;
  }

  private createId(): string {
    return this.idPrefix + (this.idCount++).toString(36);
  }

  private waitForBackend({ route }: ClaimingCall, delay: number): Wait | undefined {
    const wait = waitFor("backend", delay);
    if (wait) this.pacer.watch(this.pacer.partitionFor(route));
    return wait;
  }

  private sendClaim(call: ClaimingCall, time: number): void {
    const id = this.createId();
    const { route, cost } = call;
    const isStarved = this.turns.isStarved || undefined;
    this.pendingClaim = { id, call, sentAt: time };
    const limit = this.agreement.getView(time);
    this.publish({ type: "start", id, turn: this.turns.last + 1, isStarved, route, cost, limit });
  }

  private withdrawClaim(): void {
    const claim = this.pendingClaim;
    this.pendingClaim = undefined;
    if (claim) this.publish({ type: "end", id: claim.id, wasSent: false });
    this.pacer.unblock();
  }

  /** The backend is failing, so calls go by what this process knows for a while. */
  private rest(): void {
    this.withdrawClaim();
    this.loadingSince = undefined;
    this.restsUntil = now() + BACKEND_REST_MS;
  }

  /** A message that is lost costs at most a refusal, so a failure is not reported. */
  private publish(message: PacingMessage): Awaitable<unknown> {
    const send = (text: string): unknown => this.backend.channel.publish(this.names.topic, text);
    const onFailure = (): void => {
      if (this.pendingClaim?.id !== message.id) return;
      this.rest();
      this.notifySoon();
    };
    return guard(
      () => after(encodeRecord(MESSAGE_FORMAT, withoutUndefined(message)), send),
      onFailure,
    );
  }

  private receive(text: string): void {
    const record = decodeRecord(MESSAGE_FORMAT, text);
    if (!record.ok) return;
    const message = record.value;
    if (message.id.startsWith(this.idPrefix)) {
      if (message.type !== "start" || message.turn === undefined) return;
      this.receiveOwnClaim(message);
    } else if (message.type === "start") {
      this.receiveStart(message);
    } else if (message.type === "limit") {
      this.turns.last = Math.max(this.turns.last, message.turn);
      this.agreement.compare(message.seen);
      if (message.limit) this.reconcile(message.limit);
    } else if (message.type === "join") {
      this.agreement.compare(0);
      this.welcome();
    } else if (message.type === "response") {
      this.remote.respond(message);
    } else if (message.type === "end") {
      this.remote.end(message);
    } else {
      this.remote.renew(message.id);
    }
    this.notifySoon();
  }

  private receiveStart(message: StartMessage): void {
    if (this.remote.has(message.id)) return;
    const hasWon = this.turns.decide(message, false);
    if (hasWon && message.limit) this.reconcile(message.limit);
    if (hasWon) this.agreement.seen++;
    this.remote.start(message, hasWon);
    this.scheduleTick();
  }

  private reconcile(view: LimitView): void {
    const limit = this.agreement.reconcile(view, now());
    if (limit) this.publishLimit(limit);
  }

  private publishOwedView(): void {
    const view = this.agreement.takeOwedView(now());
    if (view) this.publishLimit(view);
  }

  private publishLimit(limit: LimitView | undefined): void {
    this.publish({
      type: "limit",
      id: this.createId(),
      turn: this.turns.last,
      seen: this.agreement.seen,
      limit,
    });
  }

  /** Tells a process that has joined what it cannot find in storage. */
  private welcome(): void {
    for (const ticket of this.running) {
      if (ticket.isAnswered) continue;
      const { route, cost } = ticket;
      this.publish({ type: "start", id: this.ownIds.get(ticket)!, route, cost });
    }
    this.publishLimit(this.agreement.getView(now()));
  }

  private receiveOwnClaim(message: StartMessage): void {
    const hasWon = this.turns.decide(message, true);
    if (this.pendingClaim?.id !== message.id) return;
    // A process that has only just joined may take the claim for a winner, so it is withdrawn.
    if (!hasWon) return this.withdrawClaim();
    const { call } = this.pendingClaim;
    this.pendingClaim = undefined;
    call.ticket = this.pacer.start(call, now());
    this.ownIds.set(call.ticket, message.id);
    this.winners.add(call);
  }

  /** Reads what was missed while this process was not listening. */
  private catchUp(): void {
    this.remote.markGap();
    const isLimited = this.state?.load((response) => this.remote.replay(response)) ?? false;
    // Where no limit has been met, a first call need not wait for the others to answer.
    const loading = after(isLimited, (mustAsk) => {
      const asking = mustAsk && this.publish({ type: "join", id: this.createId() });
      return isPromise(asking) ? asking.then(() => sleep(JOIN_WAIT_MS)) : undefined;
    });
    if (!isPromise(loading)) return;
    this.loadingSince = now();
    void loading.then(() => {
      this.loadingSince = undefined;
      this.notifySoon();
    });
  }

  private scheduleTick(): void {
    const interval = this.lease / RENEWALS_PER_LEASE;
    // On workerd a timer ends with its request, so one that is long overdue is replaced.
    if (now() < this.nextTickAt + interval) return;
    const tickAt = now() + interval;
    this.nextTickAt = tickAt;
    startTimer(() => this.nextTickAt === tickAt && this.tick(interval), interval, true);
  }

  /** Renews this process's calls, ends those of dead ones, and stops listening when idle. */
  private tick(interval: number): void {
    const time = now();
    this.nextTickAt = -Infinity;
    for (const ticket of this.running) {
      if (time - ticket.startedAt < interval) break;
      this.publish({ type: "renew", id: this.ownIds.get(ticket)! });
    }
    const isIdle = !this.pacer.callCount;
    // Not at once, since a process that makes one call after another would lose count between them.
    const isLeaving = isIdle && time - this.idleSince >= this.lease;
    const { count } = this.remote;
    this.remote.expire(isLeaving ? Infinity : time);
    if (this.remote.count < count) this.notifySoon();
    if (isLeaving) {
      isolate(() => this.unsubscribe?.());
      this.unsubscribe = undefined;
    } else if (isIdle || this.running.size || this.remote.count) {
      this.scheduleTick();
    }
  }

  /** Not at once, since a channel in this process may not have delivered to everyone yet. */
  private notifySoon(): void {
    void Promise.resolve().then(() => {
      this.publishOwedView();
      this.pacer.unblock();
      this.onChange();
    });
  }
}

/** The sharing for `pacer`, if the backend has the channel that it needs. */
export function sharePacer(
  pacer: Pacer,
  { backend, lease = DEFAULT_LEASE_MS }: SharingOptions,
  name: string,
  onChange: () => void,
): PacerSharing | undefined {
  if (!backend?.channel) return undefined;
  const withChannel = backend as Backend & { channel: ChannelPort };
  return new PacerSharing(pacer, withChannel, name, lease, onChange);
}
