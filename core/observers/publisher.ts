import { captureContext, type AsyncContext } from "../platform/async-context";
import { isolate } from "../platform/listeners";
import type { Owners } from "../identity/owners";

/** What every observer has. It does nothing until it is subscribed to. */
export interface Observable<State> {
  /** The current state. It is the same object until a field changes. */
  getSnapshot(): State;
  /** Calls `listener` after each change. Returns the function that unsubscribes. */
  subscribe(listener: () => void): () => void;
}

/** An observer's listeners and its stable snapshot. */
export interface Publisher<State> extends Observable<State> {
  /** Tells the listeners, if the state differs from what they were last told. */
  publish(): void;
  /** Whether anyone listens. It turns false a moment before the observer stops. */
  readonly subscribed: boolean;
  /**
   * Whether its last subscriber has just left. If so, it stops in a microtask, unless that one comes
   * back, and only then is `retry` called.
   */
  isStopping(retry: () => void): boolean;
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
  told: State;
}

/** `next`, or `previous` when all their fields are the same. */
export function keepIfSame<State extends object>(previous: State | undefined, next: State): State {
  if (!previous || previous === next) return next;
  for (const field in next) if (!Object.is(previous[field], next[field])) return next;
  return previous;
}

/**
 * Publishes what `compute` returns. `start` runs for the first subscriber, and the function that it
 * returns runs once the last has left. `onNewContext` runs when another subscriber becomes the first.
 */
export function createPublisher<State extends object>(
  { review, session }: Pick<Owners, "review" | "session">,
  compute: () => State,
  start: () => () => void,
  onNewContext?: () => void,
): Publisher<State> {
  const subscribers = new Set<Subscriber<State>>();
  let snapshot: State | undefined;
  let stop: (() => void) | undefined;
  let context: AsyncContext | undefined;

  const getSnapshot = (): State => (snapshot = keepIfSame(snapshot, compute()));

  function publish(): void {
    for (const subscriber of [...subscribers]) {
      subscriber.context.enter(() => {
        if (!subscribers.has(subscriber)) return;
        // The state may depend on who asks. Looking must not count as a change of scope, or visitors
        // with scopes of their own would answer one another for ever.
        const state = keepIfSame(subscriber.told, review(getSnapshot));
        if (state === subscriber.told) return;
        subscriber.told = state;
        // A new scope may be why it differs, and then the client must notice.
        session();
        return subscriber.listener();
      });
    }
  }

  const publisher = {
    getSnapshot,
    publish,
    subscribed: false,
    context: {
      run: (work) => (context ? context.run(work) : work()),
      enter: (work) => (context ? context.enter(work) : void isolate(work)),
    } satisfies AsyncContext,

    isStopping(retry: () => void) {
      if (!stop || subscribers.size) return false;
      queueMicrotask(() => subscribers.size && publisher.context.enter(retry));
      return true;
    },

    subscribe(listener: () => void) {
      const subscriber = { listener, context: captureContext(), told: getSnapshot() };
      if (!subscribers.size) context = subscriber.context;
      subscribers.add(subscriber);
      publisher.subscribed = true;
      if (!stop) {
        // Set first, since starting may publish to a listener that subscribes again.
        stop = () => {};
        stop = start();
      }
      return () => {
        subscribers.delete(subscriber);
        publisher.subscribed = subscribers.size > 0;
        const [first] = subscribers;
        if (first && first.context !== context) {
          context = first.context;
          if (onNewContext) context.enter(onNewContext);
        }
        // StrictMode unsubscribes and subscribes again at once, which must not cost a request.
        queueMicrotask(() => {
          if (subscribers.size) return;
          stop?.();
          stop = context = undefined;
        });
      };
    },
  };
  return publisher;
}
