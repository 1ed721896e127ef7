import { after, guard, isPromise } from "../../../platform/awaitable";
import { digest } from "../../../platform/digest";
import { createAlias } from "../../../platform/key";
import { now } from "../../../platform/time";
import type { Backend, ChannelPort } from "../../../storage/backend";
import { decodeRecord, encodeRecord } from "../../../storage/records/codec";
import { openRecords, type RecordStore } from "../../../storage/records/store";
import type { Pacer, PlannedCall } from "../pacer";
import type { LimitReport } from "../report";
import type { Route } from "../route";
import type { Ticket } from "../ticket";
import { waitFor, type Wait } from "../wait";
import {
  MESSAGE_FORMAT,
  STATE_FORMAT,
  type PacingMessage,
  type PacingState,
  type StartMessage,
  type StoredResponse,
} from "./formats";
import { RecentResponses } from "./recent-responses";

/** How long a call waits for the backend, before it goes by what this process knows. */
const BACKEND_TIMEOUT_MS = 1000;
/** How long calls then go without waiting for it. */
const BACKEND_REST_MS = 5000;
/** Another process's call is taken to have ended after this long, since that process may be dead. */
const REMOTE_CALL_TIMEOUT_MS = 30_000;

interface ClaimingCall extends PlannedCall {
  ticket: Ticket | undefined;
}

/** A digest of `text`, short enough for a message. Paths and credentials must not reach a backend. */
function conceal(text: string): string {
  return digest(text).slice(0, 24);
}

/** `route` in the form that processes share. Every process must use that form for its own calls too. */
export function concealRoute({ template, resource, prefixes }: Route): Route {
  return {
    template: conceal(template),
    resource: conceal(resource),
    prefixes: prefixes.map(conceal),
  };
}

/**
 * Keeps the pacers of one user in several processes in step. Each publishes its starts and responses,
 * and counts those of the others as its own. A channel delivers in one order to all, which decides
 * who gets the last of a quota:
 *
 *   A  ── claims turn 8 ───────── sees its claim first: sends ──────────────────
 *   B  ──── claims turn 8 ─────── sees A's claim first: counts it, and looks again
 */
export class PacerSharing {
  private readonly topic: string;
  private readonly records: RecordStore<PacingState> | undefined;
  private readonly recent = new RecentResponses();
  private readonly idPrefix = `${createAlias()}:`;
  private readonly ownIds = new WeakMap<Ticket, string>();
  private readonly remoteTickets = new Map<string, Ticket>();
  private idCount = 0;
  /** The turn of the last claim that won. */
  private turn = 0;
  private pendingClaim: { id: string; call: ClaimingCall; sentAt: number } | undefined;
  private loadingSince: number | undefined;
  private restsUntil = 0;
  private isSaving = false;
  private needsSaving = false;
  private unsubscribe: (() => void) | undefined;

  /**
   * @param name Names the limit and the user. It may hold secrets.
   * @param onChange Called when waiting calls should be looked at again.
   */
  constructor(
    private readonly pacer: Pacer,
    private readonly backend: Backend & { channel: ChannelPort },
    name: string,
    private readonly onChange: () => void,
  ) {
    this.topic = `pacing:${conceal(name)}`;
    this.records = backend.storage && openRecords(backend.storage, STATE_FORMAT);
  }

  /** A call has been made. This process listens only while it has calls. */
  join(): void {
    if (this.unsubscribe) return;
    const listen = (): (() => void) =>
      this.backend.channel.subscribe(
        this.topic,
        (text) => this.receive(text),
        () => this.catchUp(),
      );
    this.unsubscribe = guard(listen, () => () => {}) as () => void;
    this.catchUp();
  }

  leave(call: ClaimingCall): void {
    // Its claim may still win, and the others would then count it until it times out.
    if (this.pendingClaim?.call === call) this.withdrawClaim();
    if (this.pacer.callCount) return;
    this.unsubscribe?.();
    this.unsubscribe = undefined;
    this.endRemoteCalls(Infinity);
  }

  /** Asks for the next turn. The call gets its `ticket` if it wins, and otherwise must ask again. */
  claim(call: ClaimingCall, time: number): Wait | undefined {
    if (time < this.restsUntil) return undefined;
    if (this.loadingSince === undefined && !this.pendingClaim) {
      const id = this.createId();
      this.pendingClaim = { id, call, sentAt: time };
      this.publish({ type: "start", id, turn: this.turn + 1, route: call.route, cost: call.cost });
      // A channel in this process delivers at once.
      if (call.ticket) return undefined;
    }
    const since = this.loadingSince ?? this.pendingClaim?.sentAt ?? time;
    const wait = waitFor("backend", since + BACKEND_TIMEOUT_MS - time);
    if (wait) {
      this.pacer.watch(this.pacer.partitionFor(call.route));
      return wait;
    }
    this.withdrawClaim();
    this.loadingSince = undefined;
    this.restsUntil = time + BACKEND_REST_MS;
    return undefined;
  }

  /** Ends the calls of other processes that started before `time`, less the timeout. */
  endRemoteCalls(time: number): void {
    for (const [id, ticket] of this.remoteTickets) {
      if (time - ticket.startedAt < REMOTE_CALL_TIMEOUT_MS) return;
      this.remoteTickets.delete(id);
      this.pacer.finish(ticket, true, now());
    }
  }

  /** Tells of a call that has started without a claim. */
  announceStart(ticket: Ticket): void {
    const id = this.createId();
    this.ownIds.set(ticket, id);
    this.publish({ type: "start", id, route: ticket.route, cost: ticket.cost });
  }

  announceResponse(ticket: Ticket, report: LimitReport): void {
    const { route } = ticket;
    const id = this.ownIds.get(ticket) ?? this.createId();
    this.publish({ type: "response", id, route, report });
    if (this.recent.add({ at: Date.now(), route, report })) this.save();
  }

  announceEnd(ticket: Ticket, wasSent: boolean): void {
    this.publish({ type: "end", id: this.ownIds.get(ticket)!, wasSent });
  }

  private createId(): string {
    return this.idPrefix + (this.idCount++).toString(36);
  }

  private withdrawClaim(): void {
    const claim = this.pendingClaim;
    this.pendingClaim = undefined;
    if (claim) this.publish({ type: "end", id: claim.id, wasSent: false });
    this.pacer.unblock();
  }

  /** A message that is lost costs at most a refusal, so a failure is not reported. */
  private publish(message: PacingMessage): void {
    const send = (text: string): unknown => this.backend.channel.publish(this.topic, text);
    void guard(
      () => after(encodeRecord(MESSAGE_FORMAT, message), send),
      () => undefined,
    );
  }

  private receive(text: string): void {
    const record = decodeRecord(MESSAGE_FORMAT, text);
    if (!record.ok) return;
    const message = record.value;
    const isOwn = message.id.startsWith(this.idPrefix);
    const ticket = this.remoteTickets.get(message.id);
    if (message.type === "start") {
      this.receiveStart(message, isOwn);
    } else if (isOwn) {
      return;
    } else if (message.type === "response") {
      const response = { at: Date.now(), route: message.route, report: message.report };
      this.recent.add(response);
      if (ticket) this.pacer.learn(ticket, message.report, now());
      else this.replay(response);
    } else if (ticket) {
      this.remoteTickets.delete(message.id);
      this.pacer.finish(ticket, message.wasSent, now());
    }
    // Later, since a channel in this process may not have delivered the message to everyone yet.
    void Promise.resolve().then(() => this.notify());
  }

  private receiveStart(message: StartMessage, isOwn: boolean): void {
    const { id, turn } = message;
    const hasWon = turn === undefined || turn > this.turn;
    this.turn = Math.max(this.turn, turn ?? 0);
    if (hasWon && !isOwn) this.remoteTickets.set(id, this.pacer.start(message, now()));
    if (this.pendingClaim?.id !== id) return;
    const { call } = this.pendingClaim;
    // A process that has only just joined may take the claim for a winner, so it is withdrawn.
    if (!hasWon) return this.withdrawClaim();
    this.pendingClaim = undefined;
    call.ticket = this.pacer.start(call, now());
    this.ownIds.set(call.ticket, id);
  }

  /** Applies a response whose call this process did not see start. */
  private replay({ at, route, report }: StoredResponse): void {
    // The other clock may be ahead.
    const time = now() - Math.max(0, Date.now() - at);
    const ticket = this.pacer.start({ route }, time);
    this.pacer.learn(ticket, report, time);
    this.pacer.finish(ticket, true, time);
  }

  /** Reads what was missed while this process was not listening. */
  private catchUp(): void {
    if (!this.records) return;
    const loading = after(this.records.read(this.topic), (record) => {
      this.loadingSince = undefined;
      if (!record.ok) return;
      this.turn = Math.max(this.turn, record.value.turn);
      for (const response of record.value.responses) {
        if (!this.recent.has(response) && this.recent.add(response)) this.replay(response);
      }
    });
    if (!isPromise(loading)) return;
    this.loadingSince = now();
    void loading.then(() => this.notify());
  }

  /** Stores the recent responses, with one write at a time. */
  private save(): void {
    this.needsSaving = this.isSaving;
    if (!this.records || this.isSaving) return;
    this.isSaving = true;
    const { responses, lifetime } = this.recent.list();
    void after(this.records.write(this.topic, { turn: this.turn, responses }, lifetime), () => {
      this.isSaving = false;
      if (this.needsSaving) this.save();
    });
  }

  private notify(): void {
    this.pacer.unblock();
    this.onChange();
  }
}

/** The sharing for `pacer`, if `backend` has the channel that it needs. */
export function sharePacer(
  pacer: Pacer,
  backend: Backend | undefined,
  name: string,
  onChange: () => void,
): PacerSharing | undefined {
  if (!backend?.channel) return undefined;
  return new PacerSharing(pacer, backend as Backend & { channel: ChannelPort }, name, onChange);
}
