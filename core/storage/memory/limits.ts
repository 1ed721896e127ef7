import { listen, notifyAll } from "../../platform/listeners";
import { Registry } from "../../platform/registry";
import { now } from "../../platform/time";
import type { Grant, LimitGate, LimitRules, LimitsPort } from "../limits-port";
import {
  createRateHistory,
  recordFinish,
  recordRefund,
  recordStart,
  waitToStart,
  type RateHistory,
  type StartReceipt,
} from "../rate-history";

class MemoryGrant implements Grant {
  #isReleased = false;

  constructor(
    private readonly gate: MemoryGate,
    private readonly rules: LimitRules,
    private receipt: StartReceipt | undefined,
  ) {}

  release(): void {
    if (this.#isReleased) return;
    this.#isReleased = true;
    this.gate.running--;
    if (this.rules.interval) recordFinish(this.gate.history, this.rules, now());
    this.gate.notifyWatchers();
  }

  refund(): void {
    if (!this.receipt) return;
    recordRefund(this.gate.history, this.receipt, now());
    this.receipt = undefined;
    this.gate.notifyWatchers();
  }
}

/** One set of limits in this process. Every decision is synchronous. */
export class MemoryGate implements LimitGate {
  readonly history: RateHistory = createRateHistory();
  readonly watchers = new Set<() => void>();
  running = 0;

  take(rules: LimitRules, weight: number, force?: boolean, time = now()): Grant | number {
    const wait = force ? 0 : waitToStart(this.history, rules, weight, this.running, time);
    if (wait) return wait;
    this.running++;
    const needsHistory = rules.interval > 0 || rules.rates.length > 0;
    const receipt = needsHistory ? recordStart(this.history, rules, weight, time) : undefined;
    return new MemoryGrant(this, rules, receipt);
  }

  peek(rules: LimitRules, weight: number): number {
    return waitToStart(this.history, rules, weight, this.running, now());
  }

  watch(wake: () => void): () => void {
    return listen(this.watchers, wake);
  }

  /** Tells the watchers that capacity may be free. The order rotates, so that none starves. */
  notifyWatchers(): void {
    if (!this.watchers.size) return;
    const watchers = [...this.watchers];
    this.watchers.delete(watchers[0]!);
    this.watchers.add(watchers[0]!);
    notifyAll(watchers);
  }
}

/**
 * Named limits in this process. A name is evicted once it is unused and its history has expired.
 */
export function memoryLimits(): LimitsPort {
  const gates = new Registry<MemoryGate>(
    (gate) => !gate.running && !gate.watchers.size && gate.history.expires <= now(),
  );
  return {
    open(name) {
      // Looked up on every call, because the gate may have been evicted in between.
      const gate = (): MemoryGate => gates.getOrCreate(name, () => new MemoryGate());
      return {
        take: (rules, weight, force) => gate().take(rules, weight, force),
        peek: (rules, weight) => gate().peek(rules, weight),
        watch: (wake) => gate().watch(wake),
      };
    },
  };
}
