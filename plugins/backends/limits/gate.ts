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
import { randomId } from "../random-id";
import { holdLease } from "./lease";

type Decide = StoredLimit["decide"];
type Question = Parameters<Decide>[0];

/** One task, as a shared engine knows it. */
export type Task = Parameters<Decide>[1] & {
  /** A reading of `now()`. */
  readonly askedAt: number;
};

/** The limits of one name in an engine that several tabs or processes share. */
export interface LimitEngine {
  decide(operation: Question, task: Task): ReturnType<Decide>;
  tell(operation: "renew" | "release" | "refund", task: Task): Awaitable<unknown>;
  /**
   * Calls `wake` at every release or refund, and `listening` whenever it begins to hear of them.
   * @returns A function that stops listening.
   */
  listen(wake: () => void, listening: () => void): () => void;
}

/** Milliseconds by which two answers about the same moment may differ. */
const SLACK = 5;

/** Every key expires, so no lease is endless. */
const LONGEST_LEASE = 2 ** 31;

/** A gate over `engine` whose slots are leases. Watchers also wake when a dead holder's lapses. */
export function openSharedGate(engine: LimitEngine): LimitGate {
  const gateId = randomId();
  const watchers = new Set<{ wake: () => void }>();
  let tasks = 0;
  let asking = 0;
  let refusal: { task: Task; until: number; lapsesAt: number } | undefined;
  let cancelAlarm: (() => void) | undefined;
  let stopListening: (() => void) | undefined;

  const wake = (): void => notifyAll(Array.from(watchers, (watcher) => watcher.wake));

  // In the foreground: it may be all that keeps a script alive while it waits for another's slot.
  const setAlarm = (): void => {
    cancelAlarm?.();
    if (refusal && watchers.size) cancelAlarm = startTimer(wake, refusal.lapsesAt - now());
  };

  const decide = (operation: Question, task: Task): Awaitable<number> => {
    asking++;
    const decision = guard(
      () => engine.decide(operation, task),
      (cause) => {
        asking--;
        throw cause;
      },
    );
    return after(decision, ({ wait, lapsesIn = Infinity }) => {
      asking--;
      refusal = wait ? { task, until: now() + wait, lapsesAt: now() + lapsesIn } : undefined;
      setAlarm();
      return wait;
    });
  };

  // refused ── released elsewhere, unheard ── listening
  const catchUp = async (): Promise<void> => {
    const [wasAsking, refused] = [asking, refusal];
    // Nobody is woken from inside `watch`.
    await undefined;
    if (wasAsking) return wake();
    if (!refused || refused !== refusal || asking || !watchers.size) return;
    const { task, until } = refused;
    const { wait } = await guard(
      () => engine.decide("peek", task),
      () => ({ wait: 0 }),
    );
    if (!wait || now() + wait + SLACK < until) wake();
  };

  const describe = (rules: LimitRules, weight: number): Task => ({
    id: `${gateId}-${(tasks++).toString(36)}`,
    weight,
    askedAt: now(),
    rules: rules.lease > LONGEST_LEASE ? { ...rules, lease: LONGEST_LEASE } : rules,
  });

  const grant = (task: Task): Grant =>
    holdLease(task.rules.lease, {
      renew: () => engine.tell("renew", task),
      release: () => engine.tell("release", task),
      refund: () => engine.tell("refund", task),
    });

  return {
    take(rules, weight, force) {
      const task = describe(rules, weight);
      return after(decide(force ? "force" : "take", task), (wait) => wait || grant(task));
    },
    peek: (rules, weight) => decide("peek", describe(rules, weight)),
    watch(wakeWatcher) {
      const watcher = { wake: wakeWatcher };
      watchers.add(watcher);
      stopListening ??= engine.listen(wake, () => void catchUp());
      setAlarm();
      return () => {
        if (!watchers.delete(watcher) || watchers.size) return;
        cancelAlarm?.();
        stopListening?.();
        stopListening = undefined;
      };
    },
  };
}
