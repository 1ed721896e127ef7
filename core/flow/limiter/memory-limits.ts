import { listen, notifyAll } from "../../platform/listeners";
import { now } from "../../platform/time";
import type { Grant, LimitGate, LimitRules, LimitsPort } from "../../storage/limits-port";
import { Registry } from "../../platform/registry";
import {
  createLedger,
  recordFinish,
  recordRefund,
  recordStart,
  waitToStart,
  type Ledger,
  type Receipt,
} from "./ledger";

class MemoryGrant implements Grant {
  private released = false;

  constructor(
    private readonly gate: MemoryGate,
    private readonly rules: LimitRules,
    private receipt: Receipt | undefined,
  ) {}

  release(): void {
    if (this.released) return;
    this.released = true;
    this.gate.running--;
    if (this.rules.interval) recordFinish(this.gate.ledger, this.rules, now());
    this.gate.wake();
  }

  refund(): void {
    if (!this.receipt) return;
    recordRefund(this.gate.ledger, this.receipt, now());
    this.receipt = undefined;
    this.gate.wake();
  }
}

/** One set of limits in this process. Every decision is synchronous. */
export class MemoryGate implements LimitGate {
  readonly ledger: Ledger = createLedger();
  readonly watchers = new Set<() => void>();
  running = 0;

  take(rules: LimitRules, weight: number, force?: boolean, time = now()): Grant | number {
    const wait = force ? 0 : waitToStart(this.ledger, rules, weight, this.running, time);
    if (wait) return wait;
    this.running++;
    const isTimed = rules.interval || rules.rates.length;
    const receipt = isTimed ? recordStart(this.ledger, rules, weight, time) : undefined;
    return new MemoryGrant(this, rules, receipt);
  }

  peek(rules: LimitRules, weight: number): number {
    return waitToStart(this.ledger, rules, weight, this.running, now());
  }

  watch(wake: () => void): () => void {
    return listen(this.watchers, wake);
  }

  /** Tells the watchers that there may be room. They take turns at hearing it first. */
  wake(): void {
    if (!this.watchers.size) return;
    const turn = [...this.watchers];
    this.watchers.delete(turn[0]!);
    this.watchers.add(turn[0]!);
    notifyAll(turn);
  }
}

/** Named limits in this process. A name is forgotten once its history no longer counts. */
export function memoryLimits(): LimitsPort {
  const gates = new Registry<MemoryGate>(
    (gate) => !gate.running && !gate.watchers.size && gate.ledger.expires <= now(),
  );
  return {
    open(name) {
      const gate = (): MemoryGate => gates.obtain(name, () => new MemoryGate());
      return {
        take: (rules, weight, force) => gate().take(rules, weight, force),
        peek: (rules, weight) => gate().peek(rules, weight),
        watch: (wake) => gate().watch(wake),
      };
    },
  };
}
