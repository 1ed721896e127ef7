import { onAbort } from "../../platform/abort";
import { captureContext } from "../../platform/async-context";
import { after, guard } from "../../platform/awaitable";
import { engineOf, type AnyClient, type TypedClient } from "../../client/client";
import type { CoreRequest } from "../../pipeline/core-request";
import { select, withOptions, type Selection } from "../../call/selector";
import { failure, type Result } from "../../call/result";
import { isWorkerd } from "../../platform/runtime";
import { checkStreamOptions, Collector, type StreamOptions } from "./collector";
import { connect, streamRequest, type Position, type Reader } from "./connection";
import { startTimer } from "../../platform/time";
import type { AnySelector, Selector } from "../../call/api";
import type { RequestOptions } from "../../call/options";
import type { Cause } from "../../pipeline/request";
import type { SSEObserver, SSEOptions, SSEReducers, SSEState } from "./types";
import { createPublisher } from "../publisher";

/** Milliseconds between two notifications while events keep coming. */
const BATCH = 30;

/** What an observer has been asked to follow. Equal ids mean the same stream. */
interface Target {
  id: string;
  enabled: boolean;
  selection: Selection;
  request: CoreRequest;
}

/** One spell on a connection, from asking for it to leaving it. */
interface Visit {
  isConnected?: boolean;
  /** The session in which it is asking for the credentials, while it is. */
  askingIn?: string | undefined;
  leave(result?: Result): void;
}

/**
 * Follows a stream of server-sent events, without a framework. It connects when first subscribed
 * to, and leaves with its last subscriber.
 */
export function observeSSE<
  Schema,
  DefaultError,
  Installed extends string,
  ErrorBody,
  Input,
  Events,
  Reducers extends SSEReducers<Events> = SSEReducers<Events>,
>(
  client: TypedClient<Schema, DefaultError, Installed>,
  selector: Selector<Schema, DefaultError, Installed, unknown, ErrorBody, Input, Events>,
  options?: SSEOptions<Schema, Installed, Events, Reducers>,
): SSEObserver<Schema, DefaultError, Installed, ErrorBody, Input, Events, Reducers>;
export function observeSSE(client: AnyClient, selector: AnySelector, options?: object): object {
  const engine = engineOf(client);
  const blank = new Collector();
  const publisher = createPublisher(
    engine,
    () => show(target),
    () => {
      const stopListening = engine.onOwnerChange(followOwner);
      phase = "started";
      followOwner(false);
      if (!visit && isDue(target)) void open("mount");
      return () => {
        phase = "stopped";
        stopListening();
        visit?.leave();
      };
    },
  );
  const { getSnapshot, subscribe, publish } = publisher;
  let target = aim(select(selector, options));
  /** The target with the input of the last `trigger`, which stands until the target changes. */
  let current = target;
  let triggered: RequestOptions | undefined;
  let phase: "started" | "stopped" | undefined;
  let owner = ownerNow();
  let collector = new Collector();
  /** Where it is in the stream, once it has been on it. */
  let position: Position | undefined;
  let visit: Visit | undefined;
  let wasSent = false;
  let wasDisconnected = false;
  let cancelBatch: (() => void) | undefined;

  function aim(selection: Selection): Target {
    const { enabled = true } = selection.options as StreamOptions;
    checkStreamOptions(selection.options as StreamOptions);
    const request = streamRequest(engine, selection, "mount");
    return { id: request.signature, enabled: !!enabled && !selection.disabled, selection, request };
  }

  function isGet(): boolean {
    return current.selection.method === "GET";
  }

  /** A stream that cannot be opened again outlasts a rotated token, as a write does. */
  function ownerNow(): string {
    return isGet() ? engine.owner() : engine.session();
  }

  /** Whether starting would connect. Only a GET is sent a second time unasked. */
  function isDue({ enabled }: Target): boolean {
    return enabled && !engine.disposed && (isGet() || !wasSent);
  }

  function show(wanted: Target): SSEState {
    const isOwn = owner === ownerNow();
    const isSame = wanted.id === target.id;
    const { data, error, values } = isOwn && isSame ? collector : blank;
    const isSteady = isSame && wanted.enabled === target.enabled;
    const isConnected = isOwn && isSteady && !!visit?.isConnected;
    const isAwaited = isSteady ? !!visit || (phase !== "started" && isDue(wanted)) : wanted.enabled;
    return { data, error, loading: isAwaited && !isConnected && !values.size, isConnected };
  }

  function forget(): void {
    visit?.leave();
    collector = new Collector();
    position = undefined;
    owner = ownerNow();
  }

  function followOwner(refetch: boolean): void {
    const isSame = owner === ownerNow() || visit?.askingIn === engine.session();
    if (isSame && !engine.disposed) return;
    if (publisher.isStopping(() => followOwner(refetch))) return;
    const wasFollowing = visit || (target.enabled && !wasDisconnected);
    forget();
    if (refetch && wasFollowing && isGet() && !engine.disposed) void open("owner");
    publish();
  }

  /** Publishes at once, and then no more than once a batch for as long as there is news. */
  function publishEvents(): void {
    if (cancelBatch) return;
    const shown = collector.data;
    const { error } = collector;
    const endBatch = (): void => {
      cancelBatch = undefined;
      if (shown !== collector.data || error !== collector.error) publishEvents();
    };
    cancelBatch = startTimer(endBatch, BATCH, true);
    publish();
  }

  function open(cause: Cause): Promise<Result> {
    visit?.leave();
    if (!isGet()) forget();
    collector.error = undefined;
    wasSent = true;
    wasDisconnected = false;
    const opening = new Promise<Result>((resolve) => attend(cause, resolve));
    publish();
    return opening;
  }

  function attend(cause: Cause, resolve: (result: Result) => void): void {
    const { selection } = current;
    const request = streamRequest(engine, selection, cause);
    const signal = request.fault ? undefined : selection.options.signal;
    const cleanups = [engine.onOwnerChange(followOwner)];
    const own: Visit = (visit = {
      leave(result = failure(request, "aborted", "aborted")) {
        visit = undefined;
        cancelBatch?.();
        cancelBatch = undefined;
        for (const cleanup of cleanups) cleanup();
        resolve(result.ok ? { ...result, data: undefined } : result);
      },
    });
    const reader: Reader = {
      context: captureContext(),
      selection: () => current.selection,
      onBlock(block, reached) {
        // Nobody is told when a scope function starts to give another answer.
        if (owner !== ownerNow()) return;
        position = reached ?? position;
        collector.take(block, current.request, !reached);
      },
      onChange(opened, reached) {
        if (opened && owner === ownerNow()) position = reached;
        if (opened) resolve({ ...opened, data: undefined });
        if (own.isConnected === (own.isConnected = !!opened)) publishEvents();
        else publish();
      },
      onEnd(result) {
        own.leave(result);
        collector.error = result.error ?? collector.error;
        publish();
      },
    };
    const enter = (sharedBy: string | undefined): void => {
      if (visit !== own) return;
      if (request.session !== engine.session()) return followOwner(true);
      own.askingIn = undefined;
      if (owner !== (owner = ownerNow())) [collector, position] = [new Collector(), undefined];
      const key = sharedBy && sharedBy + request.signature;
      const leave = connect(engine, key, reader, cause, position);
      if (visit === own) cleanups.push(leave);
      else leave();
    };

    if (signal?.aborted) return own.leave();
    cleanups.push(onAbort(signal, disconnect));
    // On workerd, a connection ends with the request that opened it.
    const mayShare = isGet() && !request.fault && (engine.forked || !isWorkerd());
    if (!mayShare || request.scope !== undefined)
      return enter(mayShare ? request.owner : undefined);
    // The credentials say whose connection this may share. If they fail, its own call will say why.
    own.askingIn = request.session;
    const known = guard<string | undefined>(
      () => after(engine.ask(request), ([, asked]) => asked),
      () => undefined,
    );
    void after(known, enter);
  }

  function disconnect(): void {
    wasDisconnected = true;
    visit?.leave();
    publish();
  }

  function withInput(): Target {
    return triggered ? aim(withOptions(target.selection, triggered)) : target;
  }

  return {
    getSnapshot,
    subscribe,
    disconnect,

    preview(next: AnySelector, nextOptions?: object) {
      const wanted = aim(select(next, nextOptions));
      return () => show(wanted);
    },

    update(next: AnySelector, nextOptions?: object) {
      const before = target;
      target = aim(select(next, nextOptions));
      const isNew = before.id !== target.id;
      if (isNew) triggered = undefined;
      current = withInput();
      if (isNew) forget();
      if (isNew || before.enabled !== target.enabled) {
        visit?.leave();
        wasSent = false;
        followOwner(false);
        if (phase === "started" && isDue(target)) void open("change");
      }
      publish();
    },

    trigger(input?: RequestOptions) {
      const before = current;
      // Nothing would ever close a stream opened after its component has gone.
      if (phase === "stopped") {
        return Promise.resolve(
          failure(before.request, "aborted", "aborted, because it has no subscriber"),
        );
      }
      triggered = input;
      current = withInput();
      if (before.id !== current.id || owner !== ownerNow()) forget();
      return open("trigger");
    },

    reset() {
      collector = new Collector();
      publish();
    },
  };
}
