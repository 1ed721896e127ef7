import { isPromise, startTimer, type Awaitable } from "headgate/kit";

/** Milliseconds that one look-up may take before reads stop waiting for the storage. */
const PATIENCE = 1000;
/** Look-ups take turns, so that a long line of them is not mistaken for a slow storage. */
const AT_ONCE = 16;

type LookUp = () => Awaitable<void>;

/**
 * Makes a function that runs a look-up, and says how long to wait for it. After a slow one nobody
 * waits, until another ends in time. `onSlow` is called for the look-up that was slow.
 */
export function createPatience(): (lookUp: LookUp, onSlow: () => void) => Awaitable<void> {
  const waiting = new Set<() => void>();
  const line = new Set<() => void>();
  let running = 0;
  let isSlow = false;

  function start(lookUp: LookUp, onSlow: () => void, release: () => void): boolean {
    const work = lookUp();
    if (!isPromise(work)) return false;
    let isLate = false;
    const giveUp = (): void => {
      isLate = isSlow = true;
      line.clear();
      waiting.forEach((releaseOne) => releaseOne());
      onSlow();
    };
    const cancelTimer = startTimer(giveUp, PATIENCE, isSlow);
    const finish = (): void => {
      cancelTimer();
      running--;
      isSlow &&= isLate;
      release();
      for (const next of line) {
        if (running >= AT_ONCE) break;
        line.delete(next);
        next();
      }
    };
    running++;
    void work.then(finish, finish);
    return true;
  }

  return (lookUp, onSlow) => {
    let wake: () => void;
    const release = (): unknown => waiting.delete(release) && wake();
    if (running < AT_ONCE) {
      if (!start(lookUp, onSlow, release)) return;
    } else if (!isSlow) line.add(() => start(lookUp, onSlow, release) || release());
    if (isSlow) return;
    waiting.add(release);
    return new Promise((resolve) => (wake = resolve));
  };
}
