import { after, type Awaitable } from "../../platform/awaitable";
import { createAlias } from "../../platform/key";
import type { LimitRules } from "../../storage/limits-port";
import { decodeRecord, encodeRecord, type RecordFormat } from "../../storage/records/codec";
import {
  createLedger,
  recordFinish,
  recordRefund,
  recordStart,
  waitToStart,
  type Ledger,
  type Receipt,
} from "./ledger";

/** One task. The same object must stand for it from its start to its end. */
interface Task {
  /** No other task of any process has it. */
  readonly id: string;
  /** How much of each rate it uses. */
  readonly weight: number;
  /** The limits that it keeps to. */
  readonly rules: LimitRules;
}

interface Decision {
  /** Milliseconds; 0 for yes, and `Infinity` when every slot is held. */
  readonly wait: number;
  /** When every slot is held: milliseconds until the first lease lapses, unless it is renewed. */
  readonly lapsesIn?: number;
}

/** The decisions of a limit that is kept as text. Each fails if a newer version wrote the text. */
export interface StoredLimit {
  /** Says how long `task` must wait. `take` counts it if it need not, and `force` in any case. */
  decide(operation: "take" | "force" | "peek", task: Task): Awaitable<Decision>;
  /** Answers whether it has made room that others may be waiting for. */
  tell(operation: "renew" | "release" | "refund", task: Task): Awaitable<boolean>;
}

/** One limit's whole state. Times are epoch milliseconds plus `offset`. */
interface State {
  ledger: Ledger;
  /** For each running task, when its lease lapses. */
  slots: Record<string, number>;
  /** The time of the last change. */
  time: number;
  /** How far the clock has been set back since the state was made. */
  offset: number;
  /** The gate that was refused a slot since the last release, or `"several"`. */
  waiting?: string;
  /** The gate that leaves the last free slot to others, and until when. */
  yielding?: [gate: string, until: number];
}

/** Milliseconds for which a releaser lets others go first. It would otherwise starve them. */
const COURTESY = 25;

const allFinite = (values: unknown[]): boolean => values.every(Number.isFinite);

const format: RecordFormat<State> = {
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
  const record = decodeRecord(format, text ?? "");
  if (!record.ok) return record.reason === "corrupt";
  const { ledger, slots, offset } = record.value;
  return [ledger.expires, ...Object.values(slots)].every((end) => end <= Date.now() + offset);
}

/**
 * One holder's view of the limit `name`, whose whole state is a versioned text, on the machine's
 * own clock. `change` atomically replaces that text with what `edit` answers, unless that is
 * `undefined`. It may call `edit` more than once, and then only the last answer counts.
 */
export function openStoredLimit(
  name: string,
  change: (edit: (text: string | undefined) => string | undefined) => Awaitable<void>,
): StoredLimit {
  const gate = createAlias();
  const receipts = new WeakMap<Task, Receipt>();

  /** Runs `step` on the current state, which is written back if `step` calls `save`. */
  const transact = <Answer>(
    step: (state: State, time: number, save: () => void) => Answer,
  ): Awaitable<Answer> => {
    let answer: Answer;
    const changed = change((text) => {
      const record = decodeRecord(format, text ?? "");
      if (!record.ok && record.reason === "newer-version") {
        throw new Error(`Headgate: the limits of ${name} were written by a newer version`);
      }
      const state = record.ok
        ? record.value
        : { ledger: createLedger(), slots: {}, time: 0, offset: 0 };
      const clock = Date.now();
      let mustSave = clock + state.offset < state.time;
      if (mustSave) state.offset = state.time - clock;
      const time = (state.time = clock + state.offset);
      state.slots = Object.fromEntries(Object.entries(state.slots).filter(([, end]) => end > time));
      answer = step(state, time, () => (mustSave = true));
      return mustSave ? (encodeRecord(format, state) as string) : undefined;
    });
    return after(changed, () => answer);
  };

  return {
    decide: (operation, task) =>
      transact((state, time, save): Decision => {
        const { rules, weight } = task;
        const leases = Object.values(state.slots);
        const waitBeside = (running: number): number =>
          waitToStart(state.ledger, rules, weight, running, time);
        const [yielder, until = 0] = state.yielding ?? [];
        if (operation !== "force") {
          let wait = waitBeside(leases.length);
          if (wait === Infinity) {
            if (state.waiting !== gate && state.waiting !== "several") {
              state.waiting = state.waiting ? "several" : gate;
              save();
            }
            return { wait, lapsesIn: leases.reduce((a, b) => Math.min(a, b), Infinity) - time };
          }
          if (yielder === gate && waitBeside(leases.length + 1) === Infinity) {
            wait = Math.max(wait, until - time);
          }
          if (wait || operation === "peek") return { wait };
        }
        if (yielder !== gate) delete state.yielding;
        state.slots[task.id] = time + rules.lease;
        receipts.set(task, recordStart(state.ledger, rules, weight, time));
        save();
        return { wait: 0 };
      }),

    tell: (operation, task) =>
      transact((state, time, save) => {
        save();
        if (operation === "renew") {
          state.slots[task.id] = time + task.rules.lease;
          return false;
        }
        if (operation === "refund") {
          recordRefund(state.ledger, receipts.get(task)!, time);
          return true;
        }
        const { waiting } = state;
        delete state.slots[task.id];
        delete state.waiting;
        recordFinish(state.ledger, task.rules, time);
        if (waiting && waiting !== gate) state.yielding = [gate, time + COURTESY];
        return !!waiting || task.rules.concurrency < Infinity;
      }),
  };
}
