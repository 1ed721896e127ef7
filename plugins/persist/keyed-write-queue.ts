import { captureContext, isPromise, type AsyncContext, type Awaitable } from "headgate/kit";
import { watchIncomingRequest } from "../../core/internal";

type Write = () => Awaitable<unknown>;

/** The state of a key that has a write in flight. */
interface KeyState {
  /** Starts the queued write. */
  startNext?: (() => void) | undefined;
  readonly idleListeners: (() => void)[];
}

/**
 * Runs one write at a time for each key, and queues only the latest of the rest. A synchronous
 * write stays synchronous. Writes must not throw.
 */
export interface KeyedWriteQueue {
  /** Runs `write` in its caller's async context once `key` is free. It replaces any queued write. */
  enqueue(key: string, write: Write): void;
  /** Whether `key` has a write in flight. */
  isBusy(key: string): boolean;
  /** Resolves when `key` has no writes left. */
  whenIdle(key: string): Awaitable<void>;
  /** Resolves when every key that is busy now has become idle. */
  flush(): Promise<unknown>;
}

/** Creates an empty queue. */
export function createKeyedWriteQueue(): KeyedWriteQueue {
  const busyKeys = new Map<string, KeyState>();

  function advance(key: string, state: KeyState): void {
    const { startNext } = state;
    state.startNext = undefined;
    if (startNext) {
      startNext();
      return;
    }
    busyKeys.delete(key);
    for (const listener of state.idleListeners) listener();
  }

  function run(key: string, state: KeyState, write: Write, context?: AsyncContext): void {
    let isFinished = false;
    const finish = (): void => {
      if (isFinished) return;
      isFinished = true;
      stopWatching();
      advance(key, state);
    };
    // On Cloudflare Workers, a write never settles if its request ends first.
    const stopWatching = watchIncomingRequest({ context, onEnd: finish });
    const start = (): void => {
      const result = write();
      if (isPromise(result)) void result.then(finish, finish);
      else finish();
    };
    if (context) context.enter(start);
    else start();
  }

  function whenIdle(key: string): Awaitable<void> {
    const state = busyKeys.get(key);
    if (!state) return;
    return new Promise((resolve) => {
      const stopWatching = watchIncomingRequest();
      state.idleListeners.push(stopWatching, resolve);
    });
  }

  return {
    enqueue(key, write) {
      const busy = busyKeys.get(key);
      if (busy) {
        const context = captureContext();
        busy.startNext = () => run(key, busy, write, context);
        return;
      }
      const state: KeyState = { idleListeners: [] };
      busyKeys.set(key, state);
      run(key, state, write);
    },
    isBusy: (key) => busyKeys.has(key),
    whenIdle,
    flush: () => Promise.all([...busyKeys.keys()].map(whenIdle)),
  };
}
