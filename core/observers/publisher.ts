import type { Engine } from "../client/engine";
import { captureContext, type AsyncContext } from "../platform/async-context";
import { isolate } from "../platform/listeners";
import { keepIfSame } from "../platform/objects";
import type { Observable } from "./types";

/** What an observer gives its publisher. */
export interface PublisherOptions<State> {
  getState(): State;
  /** Runs for the first subscriber. The function that it returns runs once the last has left. */
  start?(): () => void;
  /**
   * Runs when the user may have changed or the client is disposed of, and is told whether to load
   * again. The new state is published after it.
   */
  onUserChange?(refetch: boolean): void;
}

/** An observer's subscribers and its stable snapshot. */
export interface Publisher<State = object> extends Observable<State> {
  /** Tells the subscribers, if the state differs from what they were last told. */
  publish(): void;
  /** Runs `onUserChange` and publishes. While there are subscribers, this happens by itself. */
  followUser(refetch: boolean): void;
  /** It turns false a moment before the observer stops. */
  readonly hasSubscribers: boolean;
  /**
   * The async context of the first subscriber that remains. What the store or a plugin sets off must
   * run in it, or the observer would load as whoever caused that.
   */
  readonly context: AsyncContext;
}

interface Subscriber<State> {
  readonly listener: () => unknown;
  readonly context: AsyncContext;
  /** The state when it was last called, or when it subscribed. */
  lastState: State;
}

/** The part that every observer has: subscribing, starting and stopping, and following the user. */
export function createPublisher<State extends object>(
  engine: Engine,
  { getState, start, onUserChange }: PublisherOptions<State>,
): Publisher<State> {
  const subscribers = new Set<Subscriber<State>>();
  let snapshot: State | undefined;
  let firstContext: AsyncContext | undefined;
  let isStarted = false;
  let cleanups: ((() => void) | undefined)[] = [];

  const context: AsyncContext = {
    run: (work) => (firstContext ? firstContext.run(work) : work()),
    enter(work) {
      if (firstContext) firstContext.enter(work);
      else isolate(work);
    },
  };

  function getSnapshot(): State {
    snapshot = keepIfSame(snapshot, getState());
    return snapshot;
  }

  function notify(subscriber: Subscriber<State>): unknown {
    if (!subscribers.has(subscriber)) return;
    // The state may depend on who asks. Looking must not count as a change of scope, or visitors
    // with scopes of their own would set one another off for ever.
    const state = keepIfSame(subscriber.lastState, engine.owners.silently(getSnapshot));
    if (state === subscriber.lastState) return;
    subscriber.lastState = state;
    // A new scope may be why it differs, and then the client must notice.
    engine.session();
    return subscriber.listener();
  }

  function publish(): void {
    if (!subscribers.size) return;
    for (const subscriber of [...subscribers]) subscriber.context.enter(() => notify(subscriber));
  }

  function followUser(refetch: boolean): void {
    const isAboutToStop = isStarted && !subscribers.size;
    if (isAboutToStop) {
      // It must start no load now, but the subscriber may come straight back.
      queueMicrotask(() => {
        if (subscribers.size) context.enter(() => followUser(refetch));
      });
      return;
    }
    onUserChange?.(refetch);
    publish();
  }

  function stopIfUnused(): void {
    if (subscribers.size || !isStarted) return;
    for (const cleanup of cleanups.splice(0)) cleanup?.();
    isStarted = false;
    firstContext = undefined;
  }

  function unsubscribe(subscriber: Subscriber<State>): void {
    subscribers.delete(subscriber);
    publisher.hasSubscribers = subscribers.size > 0;
    const [first] = subscribers;
    if (first && first.context !== firstContext) {
      firstContext = first.context;
      // That subscriber may be another visitor.
      if (onUserChange) context.enter(() => followUser(true));
    }
    // StrictMode unsubscribes and subscribes again at once, which must not cost a request.
    queueMicrotask(stopIfUnused);
  }

  function subscribe(listener: () => void): () => void {
    const subscriber = { listener, context: captureContext(), lastState: getSnapshot() };
    if (!subscribers.size) firstContext = subscriber.context;
    subscribers.add(subscriber);
    publisher.hasSubscribers = true;
    if (!isStarted) {
      // Set first, since starting may publish to a listener that subscribes again.
      isStarted = true;
      cleanups = [onUserChange && engine.onOwnerChange(followUser, context), start?.()];
    }
    return () => unsubscribe(subscriber);
  }

  const publisher = { getSnapshot, subscribe, publish, followUser, context, hasSubscribers: false };
  return publisher;
}
