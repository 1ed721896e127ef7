import type { AsyncContext } from "../../platform/async-context";
import { now, startTimer } from "../../platform/time";

/** A timer that can be rescheduled. Each limiter has one. */
export class Timer {
  /** When it fires, as a reading of `now`, or `Infinity` while it is not set. */
  firesAt = Infinity;
  #context: AsyncContext | undefined;
  #cancel: (() => void) | undefined;

  constructor(private readonly onFire: () => void) {}

  /** Schedules it for `time` (`Infinity` cancels it), inside `context` if there is one. */
  set(time: number, context: AsyncContext | undefined): void {
    const isCurrent = (): boolean => time === this.firesAt && context === this.#context;
    if (isCurrent()) return;
    this.#cancel?.();
    this.firesAt = time;
    this.#context = context;
    const fire = (): void => {
      this.firesAt = Infinity;
      this.onFire();
    };
    const start = (): void => {
      // Entering a context can take a microtask, and `set` may have been called again by then.
      if (isCurrent()) this.#cancel = startTimer(fire, time - now());
    };
    if (context) context.enter(start);
    else start();
  }
}
