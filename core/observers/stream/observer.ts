import type { Cause } from "../../call/events";
import type { RequestOptions } from "../../call/options";
import { failure, type Result, type Success } from "../../call/result";
import { withOptions, type SelectedCall } from "../../call/selector";
import type { Engine } from "../../client/engine";
import type { CoreRequest } from "../../pipeline/core-request";
import { onAbort } from "../../platform/abort";
import { captureContext } from "../../platform/async-context";
import { after, guard } from "../../platform/awaitable";
import { isWorkerd } from "../../platform/runtime";
import { startTimer } from "../../platform/time";
import type { Preview } from "../observer";
import { createPublisher, type Publisher } from "../publisher";
import { isEnabled, type Target } from "../target";
import { connect, type Position, type StreamReader } from "./connection";
import { checkStreamOptions, ReceivedEvents, type StreamOptions } from "./received-events";
import { buildStreamRequest } from "./request";
import type { SSEState } from "./types";

/** Milliseconds between two notifications while events keep coming. */
const BATCH_INTERVAL = 30;

/** One subscription to a stream, from asking for it to leaving it. */
interface Subscription {
  readonly request: CoreRequest;
  readonly cleanups: (() => void)[];
  /** Resolves the promise that `trigger` gave. */
  readonly resolve: (result: Result) => void;
  isConnected: boolean;
  /** The session in which it is waiting for the credentials, while it is. */
  pendingSession?: string | undefined;
}

/**
 * The target for a stream.
 * @throws TypeError naming an option that is wrong.
 */
export function resolveStreamTarget(engine: Engine, call: SelectedCall): Target {
  checkStreamOptions(call.options as StreamOptions);
  return { isEnabled: isEnabled(call), call, request: buildStreamRequest(engine, call, "mount") };
}

function isSameStream(first: Target, second: Target): boolean {
  return first.request.signature === second.request.signature;
}

/** Keeps a subscription on the target, and collects the events of the present owner. */
export class StreamObserver {
  readonly publisher: Publisher<SSEState>;
  /** The target with the input of the last `trigger`, which stands until the stream changes. */
  private current: Target;
  private input: RequestOptions | undefined;
  private phase: "new" | "started" | "stopped" = "new";
  private owner: string;
  private events = new ReceivedEvents();
  /** Where it is in the stream, once it has been on it. */
  private position: Position | undefined;
  private subscription: Subscription | undefined;
  private wasSent = false;
  private wasDisconnected = false;
  private cancelBatch: (() => void) | undefined;

  constructor(
    private readonly engine: Engine,
    private target: Target,
  ) {
    this.current = target;
    this.owner = this.currentOwner();
    this.publisher = createPublisher(engine, {
      getState: () => this.stateFor(this.target),
      start: () => this.start(),
      onUserChange: (refetch) => this.followOwner(refetch),
    });
  }

  /** The update to `wanted`, by default the present target. */
  preview(wanted: Target = this.target): Preview<SSEState> {
    return { getState: () => this.stateFor(wanted), apply: () => this.setTarget(wanted) };
  }

  trigger(input?: RequestOptions): Promise<Result> {
    const previous = this.current;
    // Nothing would ever close a stream opened after its component has gone.
    if (this.phase === "stopped") {
      const why = "aborted, because it has no subscriber";
      return Promise.resolve(failure(previous.request, "aborted", why));
    }
    this.setInput(input);
    if (!isSameStream(previous, this.current) || !this.isOfOwner()) this.startOver();
    return this.open("trigger");
  }

  disconnect(): void {
    this.wasDisconnected = true;
    this.leave();
    this.publisher.publish();
  }

  reset(): void {
    this.events = new ReceivedEvents();
    this.publisher.publish();
  }

  private start(): () => void {
    this.phase = "started";
    this.followOwner(false);
    if (!this.subscription && this.shouldConnect(this.target)) void this.open("mount");
    return () => {
      this.phase = "stopped";
      this.leave();
    };
  }

  private setTarget(target: Target): void {
    const previous = this.target;
    const isNewStream = !isSameStream(previous, target);
    this.target = target;
    this.setInput(isNewStream ? undefined : this.input);
    if (isNewStream) this.startOver();
    if (isNewStream || previous.isEnabled !== target.isEnabled) {
      this.leave();
      this.wasSent = false;
      this.followOwner(false);
      if (this.phase === "started" && this.shouldConnect(target)) void this.open("change");
    }
    this.publisher.publish();
  }

  private setInput(input: RequestOptions | undefined): void {
    const { engine, target } = this;
    this.input = input;
    this.current = input ? resolveStreamTarget(engine, withOptions(target.call, input)) : target;
  }

  private stateFor(wanted: Target): SSEState {
    const { target, subscription } = this;
    const isOwn = this.isOfOwner() && isSameStream(wanted, target);
    const { data, error, isEmpty } = isOwn ? this.events : new ReceivedEvents();
    const isUnchanged = isSameStream(wanted, target) && wanted.isEnabled === target.isEnabled;
    const isConnected = isOwn && isUnchanged && !!subscription?.isConnected;
    const willConnect = this.phase !== "started" && this.shouldConnect(wanted);
    const isAwaited = isUnchanged ? !!subscription || willConnect : wanted.isEnabled;
    return { data, error, loading: isAwaited && !isConnected && isEmpty, isConnected };
  }

  private get isGet(): boolean {
    return this.current.call.method === "GET";
  }

  /** A stream that cannot be opened again outlasts a rotated token, as a write does. */
  private currentOwner(): string {
    return this.isGet ? this.engine.owner() : this.engine.session();
  }

  private isOfOwner(): boolean {
    return this.owner === this.currentOwner();
  }

  /** Only a GET is sent a second time unasked. */
  private shouldConnect({ isEnabled }: Target): boolean {
    return isEnabled && !this.engine.isDisposed && (this.isGet || !this.wasSent);
  }

  private dropEvents(): void {
    this.events = new ReceivedEvents();
    this.position = undefined;
    this.owner = this.currentOwner();
  }

  private startOver(): void {
    this.leave();
    this.dropEvents();
  }

  private followOwner(refetch: boolean): void {
    const { engine, subscription } = this;
    const isSameOwner = this.isOfOwner() || subscription?.pendingSession === engine.session();
    if (isSameOwner && !engine.isDisposed) return;
    const wasFollowing = !!subscription || (this.target.isEnabled && !this.wasDisconnected);
    this.startOver();
    if (refetch && wasFollowing && this.isGet && !engine.isDisposed) void this.open("owner");
  }

  private open(cause: Cause): Promise<Result> {
    if (this.isGet) this.leave();
    else this.startOver();
    this.events.error = undefined;
    this.wasSent = true;
    this.wasDisconnected = false;
    const opened = new Promise<Result>((resolve) => this.subscribe(cause, resolve));
    this.publisher.publish();
    return opened;
  }

  private leave(result?: Result): void {
    const { subscription } = this;
    if (!subscription) return;
    this.subscription = undefined;
    this.cancelBatch?.();
    this.cancelBatch = undefined;
    for (const cleanup of subscription.cleanups) cleanup();
    const last = result ?? failure(subscription.request, "aborted", "aborted");
    subscription.resolve(last.ok ? { ...last, data: undefined } : last);
  }

  private subscribe(cause: Cause, resolve: Subscription["resolve"]): void {
    const { engine } = this;
    const { call } = this.current;
    const request = buildStreamRequest(engine, call, cause);
    const signal = request.fault ? undefined : call.options.signal;
    // A stream that was triggered must follow the user even when nothing is subscribed to it.
    const cleanups = [engine.onOwnerChange(this.publisher.followUser)];
    const subscription: Subscription = { request, cleanups, resolve, isConnected: false };
    this.subscription = subscription;
    if (signal?.aborted) return this.leave();
    cleanups.push(onAbort(signal, () => this.disconnect()));

    // On workerd, a connection ends with the request that opened it.
    const mayShare = this.isGet && !request.fault && (engine.forked || !isWorkerd());
    if (!mayShare) return this.connect(subscription, undefined);
    if (request.scope !== undefined) return this.connect(subscription, request.owner);
    // The credentials say whose connection this may share. If they fail, its own call will say why.
    subscription.pendingSession = request.session;
    const owner = guard<string | undefined>(
      () => after(engine.readCredentials(request), (credentials) => credentials.owner),
      () => undefined,
    );
    void after(owner, (found) => this.connect(subscription, found));
  }

  /** Joins or opens a connection, which is shared among the readers of `sharedBy`. */
  private connect(subscription: Subscription, sharedBy: string | undefined): void {
    const { request } = subscription;
    if (this.subscription !== subscription) return;
    if (request.session !== this.engine.session()) return this.publisher.followUser(true);
    subscription.pendingSession = undefined;
    if (!this.isOfOwner()) this.dropEvents();
    const reader = this.createReader(subscription);
    // One reader's `idleTimeout` must not end the stream for a reader with another.
    const stream = `${request.signature} ${request.options.idleTimeout}`;
    const key = sharedBy === undefined ? undefined : sharedBy + stream;
    subscription.cleanups.push(() => reader.connection?.leave(reader));
    connect(this.engine, key, reader, request.cause, this.position);
  }

  private createReader(subscription: Subscription): StreamReader {
    return {
      context: captureContext(),
      call: () => this.current.call,
      onChange: (response, position) => this.onConnectionChange(subscription, response, position),
      onBlock: (block, position) => {
        // Nobody is told when a scope function starts to give another answer.
        if (!this.isOfOwner()) return;
        this.position = position ?? this.position;
        this.events.add(block, this.current.request, !position, this.engine.options.parseJson);
      },
      onEnd: (result) => {
        this.leave(result);
        this.events.error = result.error ?? this.events.error;
        this.publisher.publish();
      },
    };
  }

  private onConnectionChange(
    subscription: Subscription,
    response: Success | undefined,
    position: Position,
  ): void {
    const wasConnected = subscription.isConnected;
    subscription.isConnected = !!response;
    if (response && this.isOfOwner()) this.position = position;
    if (response) subscription.resolve({ ...response, data: undefined });
    if (subscription.isConnected === wasConnected) this.publishInBatches();
    else this.publisher.publish();
  }

  /** Publishes at once, and then no more than once an interval for as long as events keep coming. */
  private publishInBatches(): void {
    if (this.cancelBatch) return;
    const { data, error } = this.events;
    const endBatch = (): void => {
      this.cancelBatch = undefined;
      if (data !== this.events.data || error !== this.events.error) this.publishInBatches();
    };
    this.cancelBatch = startTimer(endBatch, BATCH_INTERVAL, true);
    this.publisher.publish();
  }
}
