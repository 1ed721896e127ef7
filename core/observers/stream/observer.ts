import type { Cause } from "../../call/events";
import type { RequestOptions } from "../../call/options";
import { failure, type Result, type Success } from "../../call/result";
import { withOptions } from "../../call/selector";
import type { Engine } from "../../client/engine";
import type { CoreRequest } from "../../pipeline/core-request";
import { onAbort } from "../../platform/abort";
import { captureContext } from "../../platform/async-context";
import { after } from "../../platform/awaitable";
import { startTimer } from "../../platform/time";
import type { Preview } from "../observer";
import { createPublisher, type Publisher } from "../publisher";
import type { Target } from "../target";
import { connect, type StreamReader } from "./connection";
import type { Collector, Consumer, Protocol } from "./protocol";
import { isSameStream, resolveStreamTarget } from "./request";
import { connectionKey, findOwner, isShareable } from "./sharing";
import type { SSEState } from "./types";

/** Milliseconds between two notifications while events keep coming. */
const BATCH_INTERVAL = 30;

/** One subscription to a stream, from asking for it to leaving it. */
interface Subscription {
  readonly request: CoreRequest;
  readonly cleanups: (() => void)[];
  /** Resolves the promise that `trigger` gave. */
  readonly resolve: (result: Result) => void;
  /** Set while it is connected. */
  response?: Success | undefined;
  /** The session in which it is waiting for the credentials, while it is. */
  pendingSession?: string | undefined;
}

/** Keeps a subscription on the target, and collects the events of the present owner. */
export class StreamObserver {
  readonly publisher: Publisher<SSEState<unknown>>;
  /** The target with the input of the last `trigger`, which stands until the stream changes. */
  #current: Target;
  #input: RequestOptions | undefined;
  #phase: "new" | "started" | "stopped" = "new";
  #owner: string;
  #events: Collector;
  /** Where it is in the stream, once it has been on it. */
  #position: unknown;
  #subscription: Subscription | undefined;
  #wasSent = false;
  #wasDisconnected = false;
  #cancelBatch: (() => void) | undefined;

  constructor(
    private readonly engine: Engine,
    private readonly protocol: Protocol,
    private target: Target,
    private readonly consumer?: Consumer,
  ) {
    this.#events = protocol.createCollector();
    this.#current = target;
    this.#owner = this.#currentOwner();
    this.publisher = createPublisher(engine, {
      getState: () => this.#stateFor(this.target),
      start: () => this.#start(),
      onUserChange: (refetch) => this.#followOwner(refetch),
    });
  }

  /** The open stream, while the present owner is connected to it. */
  get response(): Success | undefined {
    return this.#isOfOwner() ? this.#subscription?.response : undefined;
  }

  /** The update to `wanted`, by default the present target. */
  preview(wanted: Target = this.target): Preview<SSEState<unknown>> {
    return { getState: () => this.#stateFor(wanted), apply: () => this.#setTarget(wanted) };
  }

  trigger(input?: RequestOptions): Promise<Result> {
    const previous = this.#current;
    // Nothing would ever close a stream opened after its component has gone.
    if (this.#phase === "stopped") {
      const why = "aborted, because it has no subscriber";
      return Promise.resolve(failure(previous.request, "aborted", why));
    }
    this.#setInput(input);
    if (!isSameStream(previous, this.#current) || !this.#isOfOwner()) this.#startOver();
    return this.#open("trigger");
  }

  disconnect(): void {
    this.#wasDisconnected = true;
    this.#leave();
    this.publisher.publish();
  }

  reset(): void {
    this.#events = this.protocol.createCollector();
    this.publisher.publish();
  }

  #start(): () => void {
    this.#phase = "started";
    this.#followOwner(false);
    if (!this.#subscription && this.#shouldConnect(this.target)) void this.#open("mount");
    return () => {
      this.#phase = "stopped";
      this.#leave();
    };
  }

  #setTarget(target: Target): void {
    const previous = this.target;
    const isNewStream = !isSameStream(previous, target);
    this.target = target;
    this.#setInput(isNewStream ? undefined : this.#input);
    if (isNewStream) this.#startOver();
    if (isNewStream || previous.isEnabled !== target.isEnabled) {
      this.#leave();
      this.#wasSent = false;
      this.#followOwner(false);
      if (this.#phase === "started" && this.#shouldConnect(target)) void this.#open("change");
    }
    this.publisher.publish();
  }

  #setInput(input: RequestOptions | undefined): void {
    const { engine, protocol, target } = this;
    const call = withOptions(target.call, input);
    this.#input = input;
    this.#current = input ? resolveStreamTarget(engine, protocol, call) : target;
  }

  #stateFor(wanted: Target): SSEState<unknown> {
    const { target } = this;
    const subscription = this.#subscription;
    const isOwn = this.#isOfOwner() && isSameStream(wanted, target);
    const { data, error, isEmpty } = isOwn ? this.#events : this.protocol.createCollector();
    const isUnchanged = isSameStream(wanted, target) && wanted.isEnabled === target.isEnabled;
    const isConnected = isOwn && isUnchanged && !!subscription?.response;
    const willConnect = this.#phase !== "started" && this.#shouldConnect(wanted);
    const isAwaited = isUnchanged ? !!subscription || willConnect : wanted.isEnabled;
    return { data, error, loading: isAwaited && !isConnected && isEmpty, isConnected };
  }

  get #isGet(): boolean {
    return this.#current.call.method === "GET";
  }

  /** A stream that cannot be opened again outlasts a rotated token, as a write does. */
  #currentOwner(): string {
    return this.#isGet ? this.engine.owner() : this.engine.session();
  }

  #isOfOwner(): boolean {
    return this.#owner === this.#currentOwner();
  }

  /** Only a GET is sent a second time unasked. */
  #shouldConnect({ isEnabled }: Target): boolean {
    return isEnabled && !this.engine.isDisposed && (this.#isGet || !this.#wasSent);
  }

  #dropEvents(): void {
    this.#events = this.protocol.createCollector();
    this.#position = undefined;
    this.#owner = this.#currentOwner();
  }

  #startOver(): void {
    this.#leave();
    this.#dropEvents();
  }

  #followOwner(refetch: boolean): void {
    const { engine } = this;
    const subscription = this.#subscription;
    const isSameOwner = this.#isOfOwner() || subscription?.pendingSession === engine.session();
    if (isSameOwner && !engine.isDisposed) return;
    this.consumer?.onUserChange();
    const wasFollowing = !!this.#subscription || (this.target.isEnabled && !this.#wasDisconnected);
    this.#startOver();
    if (refetch && wasFollowing && this.#isGet && !engine.isDisposed) void this.#open("owner");
  }

  #open(cause: Cause): Promise<Result> {
    if (this.#isGet) this.#leave();
    else this.#startOver();
    this.#events.error = undefined;
    this.#wasSent = true;
    this.#wasDisconnected = false;
    const opened = new Promise<Result>((resolve) => this.#subscribe(cause, resolve));
    this.publisher.publish();
    return opened;
  }

  #leave(result?: Result): void {
    const subscription = this.#subscription;
    if (!subscription) return;
    this.#subscription = undefined;
    this.#cancelBatch?.();
    this.#cancelBatch = undefined;
    for (const cleanup of subscription.cleanups) cleanup();
    const last = result ?? failure(subscription.request, "aborted", "aborted");
    subscription.resolve(last.ok ? { ...last, data: undefined } : last);
  }

  #subscribe(cause: Cause, resolve: Subscription["resolve"]): void {
    const { engine } = this;
    const { call } = this.#current;
    const request = this.protocol.buildRequest(engine, call, cause);
    const signal = request.fault ? undefined : call.options.signal;
    // A stream that was triggered must follow the user even when nothing is subscribed to it.
    const cleanups = [engine.onOwnerChange(this.publisher.followUser)];
    const subscription: Subscription = { request, cleanups, resolve };
    this.#subscription = subscription;
    if (signal?.aborted) return this.#leave();
    cleanups.push(onAbort(signal, () => this.disconnect()));

    if (!isShareable(engine, request)) return this.#connect(subscription, undefined);
    if (request.scope === undefined) subscription.pendingSession = request.session;
    void after(findOwner(engine, request), (owner) => this.#connect(subscription, owner));
  }

  /** Joins or opens a connection, which is shared among the readers of `sharedBy`. */
  #connect(subscription: Subscription, sharedBy: string | undefined): void {
    const { request } = subscription;
    if (this.#subscription !== subscription) return;
    if (request.session !== this.engine.session()) return this.publisher.followUser(true);
    subscription.pendingSession = undefined;
    if (!this.#isOfOwner()) this.#dropEvents();
    const reader = this.#createReader(subscription);
    const isShared = sharedBy !== undefined && !this.consumer;
    const key = isShared ? connectionKey(sharedBy, request) : undefined;
    subscription.cleanups.push(() => reader.connection?.leave(reader));
    connect(this.engine, this.protocol, key, reader, request.cause, this.#position);
  }

  #createReader(subscription: Subscription): StreamReader {
    return {
      context: captureContext(),
      consumer: this.consumer,
      call: () => this.#current.call,
      onChange: (response, position) => this.#onConnectionChange(subscription, response, position),
      onMessage: (message, isOld, position) => {
        // Nobody is told when a scope function starts to give another answer.
        if (!this.#isOfOwner() || this.engine.isDisposed) return;
        this.#position = position ?? this.#position;
        this.#events.add(message, this.#current.request, isOld, this.engine);
        if (this.#events.error) this.consumer?.onEnd(this.#events.error);
      },
      onEnd: (result) => {
        this.#leave(result);
        this.#events.error = result.error ?? this.#events.error;
        this.consumer?.onEnd(result.error);
        this.publisher.publish();
      },
    };
  }

  #onConnectionChange(
    subscription: Subscription,
    response: Success | undefined,
    position: unknown,
  ): void {
    const isUnchanged = !response === !subscription.response;
    subscription.response = response;
    if (response && this.#isOfOwner()) this.#position = position;
    if (isUnchanged) return this.#publishInBatches();
    if (response) subscription.resolve({ ...response, data: undefined });
    if (this.response) this.#events.onConnect?.(this.#current.request);
    this.publisher.publish();
  }

  /** Publishes at once, and then no more than once an interval for as long as events keep coming. */
  #publishInBatches(): void {
    if (this.#cancelBatch) return;
    const { data, error } = this.#events;
    const endBatch = (): void => {
      this.#cancelBatch = undefined;
      if (data !== this.#events.data || error !== this.#events.error) this.#publishInBatches();
    };
    this.#cancelBatch = startTimer(endBatch, BATCH_INTERVAL, true);
    this.publisher.publish();
  }
}
