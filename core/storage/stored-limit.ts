import { after, type Awaitable } from "../platform/awaitable";
import { createAlias } from "../platform/key";
import type { LimitRules } from "./limits-port";
import {
  createRateHistory,
  recordFinish,
  recordRefund,
  recordStart,
  waitToStart,
  type RateHistory,
  type StartReceipt,
} from "./rate-history";
import { decodeRecord, encodeRecord, type RecordFormat } from "./records/codec";

/** One task. Pass the same object for every operation on it. */
interface Task {
  /** Unique across all processes. */
  readonly id: string;
  /** How much of each rate it uses. */
  readonly weight: number;
  /** The limits that apply to it. */
  readonly rules: LimitRules;
}

interface Decision {
  /** Milliseconds to wait: 0 to start now, and `Infinity` when every slot is taken. */
  readonly wait: number;
  /** When every slot is taken: milliseconds until the first lease expires, unless it is renewed. */
  readonly lapsesIn?: number;
}

/** A limit whose state is stored as text. Each method fails if a newer version wrote the text. */
export interface StoredLimit {
  /**
   * How long `task` must wait. `take` records its start if there is no wait, and `force` always.
   */
  decide(operation: "take" | "force" | "peek", task: Task): Awaitable<Decision>;
  /**
   * Updates a started task. Returns whether that freed capacity which others may be waiting for.
   */
  tell(operation: "renew" | "release" | "refund", task: Task): Awaitable<boolean>;
}

/** One limit's stored state (a stored format). Times are epoch milliseconds plus `offset`. */
interface State {
  ledger: RateHistory;
  /** When the lease of each running task expires, by task id. */
  slots: Record<string, number>;
  /** The time of the last change. */
  time: number;
  /** How far the system clock has been set back. Adding it keeps the state's time monotonic. */
  offset: number;
  /** The id of the gate that was refused a slot since the last release, or `"several"`. */
  waiting?: string;
  /** The gate that must leave the last free slot to others, and until when. */
  yielding?: [gateId: string, until: number];
}

/** After a release, a gate lets waiting gates go first for this long, or it would starve them. */
const YIELD_MS = 25;

const allFinite = (values: unknown[]): boolean => values.every(Number.isFinite);

const FORMAT: RecordFormat<State> = {
  kind: "limits",
  version: 1,
  accepts: ({ ledger, slots, time, offset }) =>
    allFinite([time, offset, ledger.expires, ledger.lastStart ?? 0, ledger.lastFinish ?? 0]) &&
    allFinite(Object.values(slots)) &&
    Object.values(ledger.buckets).every(({ level, at }) => allFinite([level, at])) &&
    Object.values(ledger.windows).every(
      ({ ends, weights, head, total }) =>
        ends.length === weights.length && allFinite([head, total, ...ends, ...weights]),
    ),
};

/** Whether the state in `text` no longer affects any decision, and so may be removed. */
export function isSpentState(text: string | undefined): boolean {
  const record = decodeRecord(FORMAT, text ?? "");
  if (!record.ok) return record.reason === "corrupt";
  const { ledger, slots, offset } = record.value;
  return [ledger.expires, ...Object.values(slots)].every((end) => end <= Date.now() + offset);
}

/** The state in `text` without the slots whose task id `matches`. Unreadable text is left as it is. */
export function withoutSlots(text: string, matches: (id: string) => boolean): string {
  const record = decodeRecord(FORMAT, text);
  if (!record.ok) return text;
  const ids = Object.keys(record.value.slots).filter(matches);
  for (const id of ids) delete record.value.slots[id];
  return ids.length > 0 ? (encodeRecord(FORMAT, record.value) as string) : text;
}

/** Missing or corrupt text gives an empty state. */
function parseState(text: string | undefined, name: string): State {
  const record = decodeRecord(FORMAT, text ?? "");
  if (record.ok) return record.value;
  if (record.reason === "newer-version") {
    throw new Error(
      `Headgate: the limits of ${name} were written by a newer version. Upgrade Headgate, or use another name.`,
    );
  }
  return { ledger: createRateHistory(), slots: {}, time: 0, offset: 0 };
}

/**
 * Moves `state` to the present and drops expired leases. Returns whether the clock was set back.
 */
function advanceState(state: State): boolean {
  const clock = Date.now();
  const wasSetBack = clock + state.offset < state.time;
  if (wasSetBack) state.offset = state.time - clock;
  state.time = clock + state.offset;
  const liveSlots = Object.entries(state.slots).filter(([, expiresAt]) => expiresAt > state.time);
  state.slots = Object.fromEntries(liveSlots);
  return wasSetBack;
}

/** How long `task` must wait if it comes through the gate `gateId`. */
function computeWait(state: State, { rules, weight }: Task, gateId: string): number {
  const { ledger, time } = state;
  const running = Object.keys(state.slots).length;
  const wait = waitToStart(ledger, rules, weight, running, time);
  const [yieldingGate, yieldUntil = 0] = state.yielding ?? [];
  if (wait === Infinity || yieldingGate !== gateId) return wait;
  const isLastSlot = waitToStart(ledger, rules, weight, running + 1, time) === Infinity;
  return isLastSlot ? Math.max(wait, yieldUntil - time) : wait;
}

/**
 * Opens a gate on the limit `name`, whose whole state is one versioned text. It uses the machine's
 * own clock.
 * @param change Atomically replaces the text with what `edit` returns, unless that is `undefined`.
 * It may call `edit` more than once, and then only the last result counts.
 */
export function openStoredLimit(
  name: string,
  change: (edit: (text: string | undefined) => string | undefined) => Awaitable<void>,
): StoredLimit {
  const gateId = createAlias();
  const receipts = new WeakMap<Task, StartReceipt>();

  /** Runs `update` on the current state, and writes the state back if `update` calls `save`. */
  function transact<Result>(update: (state: State, save: () => void) => Result): Awaitable<Result> {
    let result: Result;
    const changed = change((text) => {
      const state = parseState(text, name);
      let mustSave = advanceState(state);
      result = update(state, () => {
        mustSave = true;
      });
      return mustSave ? (encodeRecord(FORMAT, state) as string) : undefined;
    });
    return after(changed, () => result);
  }

  function waitForSlot(state: State, save: () => void): Decision {
    if (state.waiting !== gateId && state.waiting !== "several") {
      state.waiting = state.waiting ? "several" : gateId;
      save();
    }
    const firstExpiry = Object.values(state.slots).reduce((a, b) => Math.min(a, b), Infinity);
    return { wait: Infinity, lapsesIn: firstExpiry - state.time };
  }

  function takeSlot(state: State, task: Task): void {
    const [yieldingGate] = state.yielding ?? [];
    if (yieldingGate !== gateId) delete state.yielding;
    state.slots[task.id] = state.time + task.rules.lease;
    receipts.set(task, recordStart(state.ledger, task.rules, task.weight, state.time));
  }

  /** Returns whether another gate may be waiting for the slot. */
  function releaseSlot(state: State, task: Task): boolean {
    const { waiting, time } = state;
    delete state.slots[task.id];
    delete state.waiting;
    recordFinish(state.ledger, task.rules, time);
    if (waiting && waiting !== gateId) state.yielding = [gateId, time + YIELD_MS];
    return Boolean(waiting) || task.rules.concurrency < Infinity;
  }

  return {
    decide: (operation, task) =>
      transact((state, save): Decision => {
        const wait = operation === "force" ? 0 : computeWait(state, task, gateId);
        if (wait === Infinity) return waitForSlot(state, save);
        if (wait || operation === "peek") return { wait };
        takeSlot(state, task);
        save();
        return { wait: 0 };
      }),

    tell: (operation, task) =>
      transact((state, save) => {
        save();
        if (operation === "renew") {
          state.slots[task.id] = state.time + task.rules.lease;
          return false;
        }
        if (operation === "refund") {
          recordRefund(state.ledger, receipts.get(task)!, state.time);
          return true;
        }
        return releaseSlot(state, task);
      }),
  };
}
