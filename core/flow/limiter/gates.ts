import type { Grant, LimitRules, LimitsPort } from "../../storage/limits-port";
import { Admission } from "./admission";
import type { Settings } from "./settings";
import type { Task } from "./task";

/** What a task takes from one gate. */
interface Demand {
  readonly admission: Admission;
  readonly rules: LimitRules;
  readonly amount: number;
}

/** What the gates need from their limiter. */
interface GateHost {
  /** What `task` spends of `unit`. */
  costOf(task: Task, unit: string): number;
  processQueue(): void;
  /** A shared gate has failed, or has not answered in time. */
  reportFault(cause: unknown): void;
}

function combine(grants: Grant[]): Grant {
  return {
    release: () => grants.forEach((grant) => grant.release()),
    refund: () => grants.forEach((grant) => grant.refund()),
  };
}

/**
 * Gets permission from a limiter's gates, all or none: one for each unit that has a rate, and last
 * the main one. A gate counts a single weight, so each unit needs its own.
 */
export class Gates {
  readonly main: Admission;
  /** The gate that the last task could not pass, or else the main one. */
  blocker: Admission;
  readonly #all: Admission[] = [];
  readonly #byUnit = new Map<string, Admission>();
  /** Grants that are kept while a later gate is being asked. */
  readonly #held = new Map<Admission, { amount: number; grant: Grant }>();

  /** @param port Shares the limits under `name`. */
  constructor(
    private readonly host: GateHost,
    private readonly name: string | undefined,
    private readonly port: LimitsPort | undefined,
  ) {
    this.main = this.#open(name!);
    this.blocker = this.main;
  }

  get canEvict(): boolean {
    return this.#all.every((admission) => admission.canEvict);
  }

  tryAdmit(task: Task, settings: Settings, time: number): Grant | undefined {
    this.blocker = this.main;
    if (settings.unitRules.size) return this.#tryAll(this.#listDemands(task, settings), time);
    return this.main.tryAdmit(settings.rules, task.weight, false, time) || undefined;
  }

  force(task: Task, settings: Settings): Grant {
    const demands = this.#listDemands(task, settings);
    return combine(demands.map(({ admission, rules, amount }) => admission.force(rules, amount)));
  }

  /** Gives back what no task has used, unless a gate is still being asked for the rest. */
  cancelUnclaimedGrants(): void {
    for (const admission of this.#all) admission.cancelUnclaimedGrant();
    if (!this.#held.size || this.blocker.pendingRequest) return;
    for (const admission of this.#held.keys()) this.#giveBack(admission);
  }

  invalidateRefusals(): void {
    for (const admission of this.#all) admission.invalidateRefusal();
  }

  stopWatching(): void {
    for (const admission of this.#all) admission.stopWatching();
  }

  #open(name: string): Admission {
    const admission = new Admission(
      this.port?.open(name),
      () => this.host.processQueue(),
      (cause) => this.host.reportFault(cause),
    );
    this.#all.push(admission);
    return admission;
  }

  #listDemands(task: Task, { rules, unitRules }: Settings): Demand[] {
    const demands = Array.from(unitRules, ([unit, rules]) => {
      if (!this.#byUnit.has(unit)) this.#byUnit.set(unit, this.#open(`${this.name}:unit:${unit}`));
      return { admission: this.#byUnit.get(unit)!, rules, amount: this.host.costOf(task, unit) };
    });
    return [...demands, { admission: this.main, rules, amount: task.weight }];
  }

  #tryAll(demands: Demand[], time: number): Grant | undefined {
    // Taking from one gate while another is known to refuse would only have to be undone.
    const refusing = demands.find(({ admission, amount }) => admission.isRefusing(amount, time));
    if (refusing) {
      this.blocker = refusing.admission;
      return undefined;
    }
    for (const { admission, rules, amount } of demands) {
      if (this.#held.get(admission)?.amount === amount) continue;
      this.#giveBack(admission);
      const grant = admission.tryAdmit(rules, amount, false, time);
      if (!grant) {
        this.blocker = admission;
        return undefined;
      }
      this.#held.set(admission, { amount, grant });
    }
    const grants = Array.from(this.#held.values(), ({ grant }) => grant);
    this.#held.clear();
    return combine(grants);
  }

  #giveBack(admission: Admission): void {
    const grant = this.#held.get(admission)?.grant;
    this.#held.delete(admission);
    grant?.refund();
    grant?.release();
  }
}
