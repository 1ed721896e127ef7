import type { Grant, LimitGate, LimitRules } from "headgate/flow";
import {
  after,
  guard,
  notifyAll,
  now,
  startTimer,
  type Awaitable,
  type StoredLimit,
} from "headgate/kit";
import { randomId } from "../../internal/random-id";
import { holdLease } from "./lease";

type Decide = StoredLimit["decide"];
type DecideOperation = Parameters<Decide>[0];

/** One task that asks to start. */
export type Task = Parameters<Decide>[1] & {
  /** In milliseconds, on the monotonic clock. */
  readonly createdAt: number;
};

/** One named limit whose state is shared by several tabs or processes. */
export interface SharedLimit {
  /** Gives the end of each task's id, which may say who holds its slot. */
  readonly idSuffix?: () => string;
  /** How long `task` must wait. `take` counts it if it need not wait, and `force` in any case. */
  decide(operation: DecideOperation, task: Task): ReturnType<Decide>;
  /** Reports on a task that has started. */
  report(operation: "renew" | "release" | "refund", task: Task): Awaitable<unknown>;
  /**
   * Calls `onCapacityFreed` at every release or refund, and `onSubscribed` whenever the
   * subscription becomes active.
   * @returns A function that unsubscribes.
   */
  subscribe(onCapacityFreed: () => void, onSubscribed: () => void): () => void;
}

/** A task that was told to wait. Times are on the monotonic clock. */
interface Refusal {
  task: Task;
  /** When its wait ends. */
  retryAt: number;
  /** When the first lease expires, if every slot is held. */
  leaseExpiresAt: number;
}

/** Milliseconds by which two decisions about the same moment may differ. */
const TIMING_TOLERANCE = 5;

/** In milliseconds. Every stored key expires, so a lease cannot be infinite. */
const MAX_LEASE = 2 ** 31;

/**
 * The limits port's gate for a shared limit. Slots are leases, so that a holder that dies frees its
 * slot. Watchers are also woken when such a lease expires.
 */
export function openSharedGate(limit: SharedLimit): LimitGate {
  const gateId = randomId();
  const watchers = new Set<{ wake: () => void }>();
  let taskCount = 0;
  let pendingDecisions = 0;
  let lastRefusal: Refusal | undefined;
  let cancelExpiryTimer: (() => void) | undefined;
  let unsubscribe: (() => void) | undefined;

  function wakeWatchers(): void {
    notifyAll(Array.from(watchers, (watcher) => watcher.wake));
  }

  function restartExpiryTimer(): void {
    cancelExpiryTimer?.();
    if (!lastRefusal || watchers.size === 0) return;
    // Not a background timer: it may be all that keeps a script alive while it waits for a slot.
    cancelExpiryTimer = startTimer(wakeWatchers, lastRefusal.leaseExpiresAt - now());
  }

  /** Resolves to the milliseconds that `task` must wait. */
  function decide(operation: DecideOperation, task: Task): Awaitable<number> {
    pendingDecisions++;
    const decision = guard(
      () => limit.decide(operation, task),
      (cause) => {
        pendingDecisions--;
        throw cause;
      },
    );
    return after(decision, ({ wait, lapsesIn = Infinity }) => {
      pendingDecisions--;
      lastRefusal = wait
        ? { task, retryAt: now() + wait, leaseExpiresAt: now() + lapsesIn }
        : undefined;
      restartExpiryTimer();
      return wait;
    });
  }

  // this gate    ── refused ──────────────────── subscribed ──
  // another one  ───────────── release (missed) ──────────────
  async function checkForMissedRelease(): Promise<void> {
    const wasDeciding = pendingDecisions > 0;
    const refusal = lastRefusal;
    // Yields, so that no watcher is woken from inside `watch`.
    await undefined;
    if (wasDeciding) {
      wakeWatchers();
      return;
    }
    if (!refusal || refusal !== lastRefusal || pendingDecisions > 0 || watchers.size === 0) return;
    const { wait } = await guard(
      () => limit.decide("peek", refusal.task),
      () => ({ wait: 0 }),
    );
    if (!wait || now() + wait + TIMING_TOLERANCE < refusal.retryAt) wakeWatchers();
  }

  function createTask(rules: LimitRules, weight: number): Task {
    const id = `${gateId}-${taskCount.toString(36)}${limit.idSuffix?.() ?? ""}`;
    taskCount++;
    return {
      id,
      weight,
      createdAt: now(),
      rules: rules.lease > MAX_LEASE ? { ...rules, lease: MAX_LEASE } : rules,
    };
  }

  function createGrant(task: Task): Grant {
    return holdLease(task.rules.lease, {
      renew: () => limit.report("renew", task),
      release: () => limit.report("release", task),
      refund: () => limit.report("refund", task),
    });
  }

  return {
    take(rules, weight, force) {
      const task = createTask(rules, weight);
      const decision = decide(force ? "force" : "take", task);
      return after(decision, (wait) => (wait ? wait : createGrant(task)));
    },

    peek: (rules, weight) => decide("peek", createTask(rules, weight)),

    watch(wake) {
      const watcher = { wake };
      watchers.add(watcher);
      unsubscribe ??= limit.subscribe(wakeWatchers, () => {
        void checkForMissedRelease();
      });
      restartExpiryTimer();
      return () => {
        const wasWatching = watchers.delete(watcher);
        if (!wasWatching || watchers.size > 0) return;
        cancelExpiryTimer?.();
        unsubscribe?.();
        unsubscribe = undefined;
      };
    },
  };
}
