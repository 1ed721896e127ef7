import { captureContext, type AsyncContext } from "../async-context";
import { notifyAll } from "../listeners";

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
   * Runs `work` in the async context of the first subscriber. What the store or a plugin sets off
   * must pass through this, or the observer would load, and show data, as whoever caused it.
   */
  asSubscriber: AsyncContext["run"];
}

/** `next`, or `previous` when all their fields are the same. */
export function keepIfSame<State extends object>(previous: State | undefined, next: State): State {
  if (!previous || previous === next) return next;
  for (const field in next) if (!Object.is(previous[field], next[field])) return next;
  return previous;
}

/**
 * Publishes what `compute` returns. `start` runs for the first subscriber, and the function that it
 * returns runs once the last has left.
 */
export function createPublisher<State extends object>(
  compute: () => State,
  start: () => () => void,
): Publisher<State> {
  const listeners = new Set<() => void>();
  let snapshot: State | undefined;
  let published: State | undefined;
  let stop: (() => void) | undefined;
  let context: AsyncContext | undefined;

  const getSnapshot = (): State => (snapshot = keepIfSame(snapshot, compute()));

  function publish(): void {
    if (listeners.size && published !== (published = getSnapshot())) notifyAll(listeners);
  }

  const publisher = {
    getSnapshot,
    publish,
    subscribed: false,
    asSubscriber: ((work) => (context ? context.run(work) : work())) as AsyncContext["run"],
    subscribe(listener: () => void) {
      const call = (): void => listener();
      if (!listeners.size) published = getSnapshot();
      listeners.add(call);
      publisher.subscribed = true;
      if (!stop) {
        // Set first, since starting may publish to a listener that subscribes again.
        stop = () => {};
        context = captureContext();
        stop = start();
      }
      return () => {
        listeners.delete(call);
        publisher.subscribed = listeners.size > 0;
        // StrictMode unsubscribes and subscribes again at once, which must not cost a request.
        queueMicrotask(() => {
          if (listeners.size) return;
          stop?.();
          stop = context = undefined;
        });
      };
    },
  };
  return publisher;
}
