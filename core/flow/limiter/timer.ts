import type { AsyncContext } from "../../platform/async-context";
import { now, startTimer } from "../../platform/time";

/** A limiter's one timer. */
export class Timer {
  /** When it fires, as a reading of `now`, or `Infinity` while it is not set. */
  at = Infinity;
  private context: AsyncContext | undefined;
  private cancel: (() => void) | undefined;

  constructor(private readonly onFire: () => void) {}

  /** Sets it for the time `at`, in `context` if there is one. */
  set(at: number, context: AsyncContext | undefined): void {
    const isCurrent = (): boolean => at === this.at && context === this.context;
    if (isCurrent()) return;
    this.cancel?.();
    this.at = at;
    this.context = context;
    const fire = (): void => {
      this.at = Infinity;
      this.onFire();
    };
    const start = (): void => {
      if (isCurrent()) this.cancel = startTimer(fire, at - now());
    };
    if (context) context.enter(start);
    else start();
  }
}
