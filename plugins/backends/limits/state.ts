import type { LimitsPort } from "headgate/flow";
import {
  after,
  createLedger,
  decodeRecord,
  encodeRecord,
  recordFinish,
  recordRefund,
  recordStart,
  waitToStart,
  type Awaitable,
  type Ledger,
  type Receipt,
  type RecordFormat,
} from "headgate/kit";
import { randomId } from "../random-id";
import { openSharedGate, type Decision, type LimitEngine, type Task } from "./gate";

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

/** Where states are kept as text, one for each name. */
export interface StateStore {
  /**
   * Atomically replaces the text of `name` with what `edit` answers, unless that is `undefined`.
   * `edit` may be called more than once, and then only its last answer counts.
   */
  change(name: string, edit: (text: string | undefined) => string | undefined): Awaitable<void>;
  /** Calls everyone who listens to `name`, here or elsewhere. */
  announce(name: string): void;
  /** @returns A function that stops listening. */
  listen(name: string, wake: () => void): () => void;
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

function openEngine(store: StateStore, name: string): LimitEngine {
  const gate = randomId();
  const receipts = new WeakMap<Task, Receipt>();

  /** Runs `step` on the current state, which is written back if `step` calls `save`. */
  const transact = <Answer>(
    step: (state: State, time: number, save: () => void) => Answer,
  ): Awaitable<Answer> => {
    let answer: Answer;
    const changed = store.change(name, (text) => {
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

    tell(operation, task) {
      const madeRoom = transact((state, time, save) => {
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
      });
      return after(madeRoom, (room) => room && store.announce(name));
    },

    listen(wake, listening) {
      const stop = store.listen(name, wake);
      listening();
      return stop;
    },
  };
}

/** The limits port for an engine that can change a text atomically, on the machine's own clock. */
export function limitThroughStates(store: StateStore): LimitsPort {
  return { open: (name) => openSharedGate(openEngine(store, name)) };
}
