import { after, isPromise } from "../../../platform/awaitable";
import { now, sleep, startTimer, toEpochTime } from "../../../platform/time";
import type { Backend, ChannelPort } from "../../../storage/backend";
import type { HandledRefusal, Pacer, PlannedCall } from "../pacer";
import { isRefusal, type LimitReport } from "../report";
import type { Ticket } from "../ticket";
import { waitFor, type Wait } from "../wait";
import type { LimitView, PacingMessage, StartMessage } from "./formats";
import { LimitAgreement } from "./limit-agreement";
import { NameHasher } from "./name-hasher";
import { OwnCalls } from "./own-calls";
import { PacingChannel } from "./pacing-channel";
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
  readonly maxWait?: number | undefined;
}

/**
 * Keeps the pacers of one user in several processes in step. Each publishes its starts and responses,
 * and counts those of the others as its own.
 */
export class PacerSharing {
  readonly names: NameHasher;
  readonly #channel: PacingChannel;
  readonly #own: OwnCalls;
  readonly #remote: RemoteCalls;
  readonly #turns = new Turns();
  readonly #agreement: LimitAgreement;
  readonly #state: StoredState | undefined;
  readonly #lease: number;
  readonly #timeout: number;
  /** The calls that have won a turn and not started yet, as when they wait for a slot. */
  readonly #winners = new Set<ClaimingCall>();
  #pendingClaim: { id: string; call: ClaimingCall; sentAt: number } | undefined;
  #loadingSince: number | undefined;
  /** Set from when it begins to listen until it wins a turn. */
  #mayHaveMissedTurns = false;
  #restsUntil = 0;
  #idleSince = 0;
  #nextTickAt = -Infinity;

  /**
   * @param name Names the limit and the user. It may hold secrets.
   * @param onChange Called when waiting calls should be looked at again.
   */
  constructor(
    private readonly pacer: Pacer,
    port: ChannelPort,
    { backend, lease = DEFAULT_LEASE_MS, maxWait }: SharingOptions,
    name: string,
    private readonly onChange: () => void,
  ) {
    this.#lease = lease;
    // A slow storage or channel must not use up a call's `maxWait`.
    this.#timeout = Math.min(BACKEND_TIMEOUT_MS, (maxWait || Infinity) / 2);
    this.names = new NameHasher(name);
    this.#channel = new PacingChannel(port, this.names.topic);
    this.#own = new OwnCalls(this.#channel);
    this.#remote = new RemoteCalls(pacer, lease, (...given) => this.#apply(...given));
    this.#agreement = new LimitAgreement(pacer.backpressure);
    this.#state =
      backend?.storage && new StoredState(backend.storage, this.names.topic, this.#turns);
  }

  /** A call has been made. This process listens while it has calls, and for a lease after that. */
  join(): void {
    if (this.#channel.isOpen) return;
    this.#agreement.restart();
    const isOpen = this.#channel.open(
      (message, isOwn) => this.#receive(message, isOwn),
      () => this.#catchUp(),
    );
    if (isOpen) this.#catchUp();
    else this.#rest();
  }

  leave(call: ClaimingCall): void {
    // Its claim may still win, and the others would then count it until its lease lapses.
    if (this.#pendingClaim?.call === call) this.#withdrawClaim();
    if (this.pacer.callCount) return;
    this.#idleSince = now();
    this.#scheduleTick();
  }

  /** Frees what `call` should not have to wait for. */
  makeWayFor(call: ClaimingCall, time: number): void {
    const { pacer } = this;
    this.#remote.expire(time);
    this.#publishOwedView();
    // A repeat, or a call of higher priority, may have overtaken the one that won a turn. Each would
    // then wait for the other.
    for (const winner of this.#winners) {
      const isBehind = pacer.partitionFor(winner.route) === pacer.partitionFor(call.route);
      if (winner !== call && isBehind) winner.returnTicket();
    }
  }

  /**
   * Asks for the next turn, if the call needs one. It gets its `ticket` if it wins, and otherwise must
   * ask again.
   */
  claim(call: ClaimingCall, time: number): Wait | undefined {
    if (time < this.#restsUntil) return undefined;
    if (this.#loadingSince === undefined && !this.#pendingClaim) {
      const deferring = this.#waitForBackend(call, this.#agreement.deferFor(time));
      if (deferring || !isScarce(this.pacer, call, time)) return deferring;
      const yielding = this.#waitForBackend(call, this.#turns.yieldFor(time));
      if (yielding) return yielding;
      this.#sendClaim(call, time);
      // A channel in this process delivers, or fails, at once.
      if (call.ticket || time < this.#restsUntil) return undefined;
    }
    const since = this.#loadingSince ?? this.#pendingClaim?.sentAt ?? time;
    const wait = this.#waitForBackend(call, since + this.#timeout - time);
    if (!wait) this.#rest();
    return wait;
  }

  start(call: ClaimingCall, ticket: Ticket): void {
    this.#winners.delete(call);
    this.#agreement.seen++;
    this.#own.start(ticket, () => this.#agreement.getView(ticket.startedAt));
    this.#scheduleTick();
  }

  /** Applies the response to a call of this process, and tells the others. */
  learn(ticket: Ticket, plainReport: LimitReport): HandledRefusal | undefined {
    const report = this.names.hashReport(plainReport);
    this.#own.respond(ticket, report);
    return this.#apply(ticket, report, now(), true);
  }

  end(call: ClaimingCall, ticket: Ticket, wasSent: boolean): void {
    this.#winners.delete(call);
    this.#own.end(ticket, wasSent);
  }

  #apply(
    ticket: Ticket,
    report: LimitReport,
    time: number,
    isOwn = false,
  ): HandledRefusal | undefined {
    const { route } = ticket;
    if (isRefusal(report)) this.#agreement.recordRefusal(time);
    const refusal = this.pacer.learn(ticket, report, time);
    if (report.bucket && route) {
      // Events show the server's name for a bucket, not its hash.
      this.pacer.bucketFor(route).name = this.names.bucketNameOf(report.bucket.name);
    }
    // A process that joins cannot work out a pause that the server did not name.
    const isUnnamed = refusal && refusal.wait === undefined;
    const wait = isUnnamed ? Math.ceil(refusal.backpressure.pausedUntil - time) : 0;
    const at = Math.round(toEpochTime(time));
    this.#state?.add({ at, route, report: wait > 0 ? { ...report, wait } : report }, isOwn);
    return refusal;
  }

  #waitForBackend({ route }: ClaimingCall, delay: number): Wait | undefined {
    const wait = waitFor("backend", delay);
    if (wait) this.pacer.watch(this.pacer.partitionFor(route));
    return wait;
  }

  #sendClaim(call: ClaimingCall, time: number): void {
    const id = this.#channel.createId();
    const { route, cost } = call;
    const turn = this.#turns.last + 1;
    const isStarved = this.#turns.isStarved || undefined;
    const limit = this.#agreement.getView(time);
    this.#pendingClaim = { id, call, sentAt: time };
    this.#channel.publish({ type: "start", id, turn, isStarved, route, cost, limit }, () => {
      if (this.#pendingClaim?.id !== id) return;
      this.#rest();
      this.#notifySoon();
    });
  }

  #withdrawClaim(): void {
    const claim = this.#pendingClaim;
    this.#pendingClaim = undefined;
    if (claim) this.#channel.publish({ type: "end", id: claim.id, wasSent: false });
    this.pacer.unblock();
  }

  /** The backend is failing, so calls go by what this process knows for a while. */
  #rest(): void {
    this.#withdrawClaim();
    this.#loadingSince = undefined;
    this.#restsUntil = now() + BACKEND_REST_MS;
  }

  #receive(message: PacingMessage, isOwn: boolean): void {
    if (!isOwn) this.#receiveRemote(message);
    else if (message.type === "start" && message.turn !== undefined) this.#receiveOwnClaim(message);
    else return;
    this.#notifySoon();
  }

  #receiveRemote(message: PacingMessage): void {
    switch (message.type) {
      case "start":
        return this.#receiveStart(message);
      case "response":
        return this.#remote.respond(message);
      case "end":
        return this.#remote.end(message);
      case "renew":
        return this.#remote.renew(message.id);
      case "join":
        this.#agreement.compare(0);
        this.#own.repeatStarts();
        return this.#publishLimit(this.#agreement.getView(now()));
      case "limit":
        this.#turns.last = Math.max(this.#turns.last, message.turn);
        this.#agreement.compare(message.seen);
        return this.#reconcile(message.limit);
    }
  }

  #receiveStart(message: StartMessage): void {
    if (this.#remote.has(message.id)) return;
    if (this.#remote.hasLost(message.id)) this.#publishLimit(this.#agreement.getView(now()));
    const hasWon = this.#turns.decide(message, false);
    if (hasWon) {
      this.#reconcile(message.limit);
      this.#agreement.seen++;
    }
    this.#remote.start(message, hasWon);
    this.#scheduleTick();
    const isWaiting = this.pacer.callCount > this.#own.count;
    if (hasWon && message.turn && isWaiting && this.#turns.passOver()) this.#askForTurn();
  }

  /** Claims a turn that is gone. The claim loses, but has the others leave the next one free. */
  #askForTurn(): void {
    const id = this.#channel.createId();
    this.#channel.publish({ type: "start", id, turn: this.#turns.last, isStarved: true });
    this.#channel.publish({ type: "end", id, wasSent: false });
  }

  #receiveOwnClaim(message: StartMessage): void {
    const hasWon = this.#turns.decide(message, true);
    if (this.#pendingClaim?.id !== message.id) return;
    // A process that has only just joined may take the claim for a winner, so it is withdrawn.
    if (!hasWon) return this.#withdrawClaim();
    const { call } = this.#pendingClaim;
    this.#pendingClaim = undefined;
    call.ticket = this.pacer.start(call, now());
    this.#own.setId(call.ticket, message.id);
    this.#winners.add(call);
    // The turn may have been taken before it listened, so that the others think it lost.
    if (this.#mayHaveMissedTurns) this.#own.publishStart(call.ticket);
    this.#mayHaveMissedTurns = false;
  }

  #reconcile(view: LimitView | undefined): void {
    const correction = view && this.#agreement.reconcile(view, now());
    if (correction) this.#publishLimit(correction);
  }

  #publishOwedView(): void {
    const view = this.#agreement.takeOwedView(now());
    if (view) this.#publishLimit(view);
  }

  #publishLimit(limit: LimitView | undefined): void {
    const id = this.#channel.createId();
    const { seen } = this.#agreement;
    this.#channel.publish({ type: "limit", id, turn: this.#turns.last, seen, limit });
  }

  /** Reads what was missed while this process was not listening. */
  #catchUp(): void {
    const channel = this.#channel;
    const remote = this.#remote;
    remote.markGap();
    this.#mayHaveMissedTurns = true;
    const hasRecord = this.#state?.load((response) => remote.replay(response)) ?? false;
    // Where no limit has been met, a first call need not wait for the others to answer.
    const loading = after(hasRecord, (mustAsk) => {
      const asking = mustAsk && channel.publish({ type: "join", id: channel.createId() });
      return isPromise(asking) ? asking.then(() => sleep(JOIN_WAIT_MS)) : undefined;
    });
    if (!isPromise(loading)) return;
    this.#loadingSince = now();
    void loading.then(() => {
      this.#loadingSince = undefined;
      this.#notifySoon();
    });
  }

  #scheduleTick(): void {
    const interval = this.#lease / RENEWALS_PER_LEASE;
    // On workerd a timer ends with its request, so one that is long overdue is replaced.
    if (now() < this.#nextTickAt + interval) return;
    const tickAt = now() + interval;
    this.#nextTickAt = tickAt;
    startTimer(() => this.#nextTickAt === tickAt && this.#tick(interval), interval, true);
  }

  /** Renews this process's calls, ends those of dead ones, and stops listening when idle. */
  #tick(interval: number): void {
    const own = this.#own;
    const remote = this.#remote;
    const time = now();
    this.#nextTickAt = -Infinity;
    own.renew(time - interval);
    const isIdle = !this.pacer.callCount;
    // Not at once, since a process that makes one call after another would lose count between them.
    const isLeaving = isIdle && time - this.#idleSince >= this.#lease;
    const { count } = remote;
    remote.expire(isLeaving ? Infinity : time);
    if (remote.count < count) this.#notifySoon();
    if (isLeaving) this.#channel.close();
    else if (isIdle || own.count || remote.count) this.#scheduleTick();
  }

  /** Not at once, since a channel in this process may not have delivered to everyone yet. */
  #notifySoon(): void {
    void Promise.resolve().then(() => {
      this.#publishOwedView();
      this.pacer.unblock();
      this.onChange();
    });
  }
}

/** The sharing for `pacer`, if the backend has the channel that it needs. */
export function sharePacer(
  pacer: Pacer,
  options: SharingOptions,
  name: string,
  onChange: () => void,
): PacerSharing | undefined {
  const port = options.backend?.channel;
  return port && new PacerSharing(pacer, port, options, name, onChange);
}
