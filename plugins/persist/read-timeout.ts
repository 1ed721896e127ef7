import {
  captureContext,
  guard,
  isPromise,
  startTimer,
  type AsyncContext,
  type Awaitable,
} from "headgate/kit";
import { isWorkerd, watchIncomingRequest } from "../../core/internal";

/** Milliseconds that one storage lookup may take before reads stop waiting for the storage. */
const LOOKUP_TIMEOUT = 1000;
/** Longer on workerd, where a lookup may first wait for a write whose request has ended. */
const WORKERD_LOOKUP_TIMEOUT = 2500;
/** Further lookups are queued, untimed, so that a burst is not mistaken for a slow storage. */
const MAX_CONCURRENT_LOOKUPS = 16;

type Lookup = () => Awaitable<void>;

/**
 * Runs a storage lookup, and resolves when its read should go on: when the lookup ends or any lookup
 * times out. After a timeout no read waits, until a lookup ends in time again. `onTimeout` is called
 * for the lookup that timed out.
 */
export type ReadTimeout = (lookup: Lookup, onTimeout: () => void) => Awaitable<void>;

interface LookupTask {
  lookup: Lookup;
  onTimeout(): void;
  /** Lets the read that waits for this lookup go on. */
  resumeRead(): void;
}

/** Creates the {@link ReadTimeout} of one storage. */
export function createReadTimeout(): ReadTimeout {
  const waitingReads = new Set<() => void>();
  const queue = new Set<() => void>();
  let running = 0;
  let isStorageSlow = false;

  function startQueued(): void {
    for (const startOne of queue) {
      if (running >= MAX_CONCURRENT_LOOKUPS) break;
      queue.delete(startOne);
      startOne();
    }
  }

  /** Starts a lookup. Returns whether it is still running. */
  function start({ lookup, onTimeout, resumeRead }: LookupTask, context?: AsyncContext): boolean {
    let isFinished = false;
    let hasTimedOut = false;
    let cancelTimer: (() => void) | undefined;

    const timeOut = (): void => {
      hasTimedOut = true;
      isStorageSlow = true;
      queue.clear();
      for (const resume of waitingReads) resume();
      onTimeout();
    };
    const releaseSlot = (): void => {
      if (isFinished) return;
      isFinished = true;
      cancelTimer?.();
      stopWatching();
      running--;
      resumeRead();
    };
    const finish = (): void => {
      if (!hasTimedOut) isStorageSlow = false;
      releaseSlot();
      startQueued();
    };
    const run = (): void => {
      const result = guard(lookup, () => {});
      if (!isPromise(result)) {
        releaseSlot();
        // In a microtask, or a long queue of synchronous lookups would overflow the stack.
        if (queue.size > 0) queueMicrotask(startQueued);
        return;
      }
      const timeout = isWorkerd() ? WORKERD_LOOKUP_TIMEOUT : LOOKUP_TIMEOUT;
      // While the storage is slow no read waits, so the timer need not keep Node alive.
      cancelTimer = startTimer(timeOut, timeout, isStorageSlow);
      void result.then(finish);
    };

    const stopWatching = watchIncomingRequest({ context, onEnd: finish });
    running++;
    if (context) context.enter(run);
    else run();
    return !isFinished;
  }

  return (lookup, onTimeout) => {
    let resolveRead: () => void;
    const resumeRead = (): void => {
      const wasWaiting = waitingReads.delete(resumeRead);
      if (wasWaiting) resolveRead();
    };
    const task = { lookup, onTimeout, resumeRead };

    if (running < MAX_CONCURRENT_LOOKUPS) {
      const isRunning = start(task);
      if (!isRunning) return;
    } else if (!isStorageSlow) {
      const context = captureContext();
      queue.add(() => start(task, context));
    }
    if (isStorageSlow) return;
    waitingReads.add(resumeRead);
    return new Promise((resolve) => {
      resolveRead = resolve;
    });
  };
}
