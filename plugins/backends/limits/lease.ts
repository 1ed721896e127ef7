import type { Grant } from "headgate/flow";
import { after, guard, now, startTimer, type Awaitable } from "headgate/kit";

/** Milliseconds between tries while the engine is away. */
const RETRY_DELAY = 250;

/** What a holder tells the engine. Each fails when the engine is away. */
export interface LeaseActions {
  renew(): Awaitable<unknown>;
  release(): Awaitable<unknown>;
  refund(): Awaitable<unknown>;
}

/** Tries `action` in the background until it succeeds, for at most `patience` milliseconds. */
export function insist(action: () => Awaitable<unknown>, patience: number): void {
  const deadline = now() + patience;
  const attempt = (): void =>
    void guard(action, () => now() < deadline && startTimer(attempt, RETRY_DELAY, true));
  attempt();
}

/** A grant whose slot is renewed three times in every `lease` milliseconds until it is released. */
export function holdLease(lease: number, actions: LeaseActions): Grant {
  let released = false;
  let refunded = false;
  let cancelRenewal: () => void;

  const renewAfter = (delay: number): void => {
    if (!released) cancelRenewal = startTimer(renew, Math.min(delay, lease / 3), true);
  };
  const renew = (): void =>
    void guard(
      () => after(actions.renew(), () => renewAfter(Infinity)),
      () => renewAfter(RETRY_DELAY),
    );
  renewAfter(Infinity);

  return {
    release() {
      if (released) return;
      released = true;
      cancelRenewal();
      insist(actions.release, lease);
    },
    refund() {
      if (refunded) return;
      refunded = true;
      // Once only: a refund that arrived twice would let an extra task through.
      void guard(actions.refund, () => {});
    },
  };
}
