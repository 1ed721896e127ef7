import { now, startTimer } from "../platform/time";

/** A timer that is this many milliseconds late waits as long again. */
const LATE_MS = 10;

/** Keeps a call's `idleTimeout`. It does not keep Node alive: the connection does that. */
export interface IdleTimer {
  /** Counts from now. Call it when a body begins, and whenever some of it arrives. */
  restart(): void;
  /** Stops counting until the next `restart`. */
  stop(): void;
}

/** Calls `onIdle`, with the reason, after `limit` milliseconds without a `restart` or a `stop`. */
export function createIdleTimer(limit: number, onIdle: (reason: Error) => void): IdleTimer {
  let cancel: (() => void) | undefined;
  const expire = (): void => {
    const reason = new Error(`nothing arrived for ${limit} ms (idleTimeout)`);
    reason.name = "TimeoutError";
    onIdle(reason);
  };
  return {
    restart() {
      cancel?.();
      const dueAt = now() + limit;
      cancel = startTimer(
        () => {
          // A thread that was busy runs its timers before it reads what has arrived meanwhile.
          if (now() - dueAt > LATE_MS) cancel = startTimer(expire, LATE_MS, true);
          else expire();
        },
        limit,
        true,
      );
    },
    stop: () => cancel?.(),
  };
}
