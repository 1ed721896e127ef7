import type { Grant } from "headgate/flow";
import { after, guard, now, startTimer, type Awaitable } from "headgate/kit";

/** Milliseconds between retries while the backend is unreachable. */
const RETRY_DELAY = 250;
const RENEWALS_PER_LEASE = 3;

/** What the holder of a slot reports to the backend. Each fails if the backend is unreachable. */
export interface LeaseActions {
  renew(): Awaitable<unknown>;
  release(): Awaitable<unknown>;
  refund(): Awaitable<unknown>;
}

/** Runs `action`, and retries it until it succeeds or `timeout` milliseconds have passed. */
export function retryInBackground(action: () => Awaitable<unknown>, timeout: number): void {
  const deadline = now() + timeout;
  function attempt(): void {
    void guard(action, () => {
      if (now() < deadline) startTimer(attempt, RETRY_DELAY, true);
    });
  }
  attempt();
}

/** A grant that renews its lease of `lease` milliseconds until it is released. */
export function holdLease(lease: number, actions: LeaseActions): Grant {
  const renewalInterval = lease / RENEWALS_PER_LEASE;
  let isReleased = false;
  let isRefunded = false;
  let cancelRenewal: () => void;

  function scheduleRenewal(delay: number): void {
    if (!isReleased) cancelRenewal = startTimer(renew, delay, true);
  }

  function renew(): void {
    void guard(
      () => after(actions.renew(), () => scheduleRenewal(renewalInterval)),
      () => scheduleRenewal(Math.min(RETRY_DELAY, renewalInterval)),
    );
  }

  scheduleRenewal(renewalInterval);

  return {
    release() {
      if (isReleased) return;
      isReleased = true;
      cancelRenewal();
      retryInBackground(actions.release, lease);
    },
    refund() {
      if (isRefunded) return;
      isRefunded = true;
      // Not retried: a refund that arrived twice would let an extra task through.
      void guard(actions.refund, () => {});
    },
  };
}
