import {
  captureContext,
  guard,
  isPromise,
  startTimer,
  type AsyncContext,
  type Awaitable,
} from "headgate/kit";
import { isWorkerd, watchRequest } from "../../core/internal";

/** Milliseconds that one look-up may take before reads stop waiting for the storage. */
const PATIENCE = 1000;
/** On workerd, a look-up may first wait for a write whose request is found to have ended. */
const WORKERD_PATIENCE = 2500;
/** Look-ups take turns, so that a long line of them is not mistaken for a slow storage. */
const AT_ONCE = 16;

type LookUp = () => Awaitable<void>;

/** One look-up. `release` lets its read go on. */
interface Turn {
  lookUp: LookUp;
  onSlow(): void;
  release(): unknown;
}

/**
 * Makes a function that runs a look-up, and says how long to wait for it. After a slow one nobody
 * waits, until another ends in time. `onSlow` is called for the look-up that was slow.
 */
export function createPatience(): (lookUp: LookUp, onSlow: () => void) => Awaitable<void> {
  const waiting = new Set<() => void>();
  const line = new Set<() => void>();
  let running = 0;
  let isSlow = false;

  function startNext(): void {
    for (const next of line) {
      if (running >= AT_ONCE) break;
      line.delete(next);
      next();
    }
  }

  /** Runs a look-up in a turn of its own, and says whether it is still under way. */
  function start({ lookUp, onSlow, release }: Turn, context?: AsyncContext): boolean {
    let isOver = false;
    let isLate = false;
    let cancelTimer: (() => void) | undefined;
    const giveUp = (): void => {
      isLate = isSlow = true;
      line.clear();
      waiting.forEach((releaseOne) => releaseOne());
      onSlow();
    };
    const leave = (): void => {
      if (isOver) return;
      isOver = true;
      cancelTimer?.();
      stopWatching();
      running--;
      release();
    };
    const finish = (): void => {
      isSlow &&= isLate;
      leave();
      startNext();
    };
    const begin = (): void => {
      const work = guard(lookUp, () => {});
      if (!isPromise(work)) {
        leave();
        // Later, or a long line of these would overflow the stack.
        if (line.size) queueMicrotask(startNext);
        return;
      }
      cancelTimer = startTimer(giveUp, isWorkerd() ? WORKERD_PATIENCE : PATIENCE, isSlow);
      void work.then(finish);
    };
    const stopWatching = watchRequest({ context, onEnd: finish });
    running++;
    if (context) context.enter(begin);
    else begin();
    return !isOver;
  }

  return (lookUp, onSlow) => {
    let wake: () => void;
    const release = (): unknown => waiting.delete(release) && wake();
    const turn = { lookUp, onSlow, release };
    if (running < AT_ONCE) {
      if (!start(turn)) return;
    } else if (!isSlow) {
      const context = captureContext();
      line.add(() => start(turn, context));
    }
    if (isSlow) return;
    waiting.add(release);
    return new Promise((resolve) => (wake = resolve));
  };
}
