import type { Grant, LimitGate, LimitRules } from "../../storage/limits-port";
import { Admission } from "./admission";

/** What a task takes from one gate. */
interface Demand {
  readonly admission: Admission;
  readonly rules: LimitRules;
  readonly amount: number;
}

/**
 * Gets permission from several gates, all or none: one for each unit that has a rate, and last the
 * limiter's main gate. A gate counts a single weight, so each unit needs its own.
 */
export class UnitAdmission {
  /** The gate that the last task could not pass. */
  blocker: Admission | undefined;
  private readonly byUnit = new Map<string, Admission>();
  /** Grants that are kept while a later gate is being asked. */
  private readonly held = new Map<Admission, { amount: number; grant: Grant }>();

  constructor(
    private readonly main: Admission,
    private readonly openGate: ((unit: string) => LimitGate) | undefined,
    private readonly onChange: () => void,
  ) {}

  /** The gates of the units. */
  get all(): Iterable<Admission> {
    return this.byUnit.values();
  }

  admissionFor(unit: string): Admission {
    if (!this.byUnit.has(unit)) {
      this.byUnit.set(unit, new Admission(this.openGate?.(unit), this.onChange));
    }
    return this.byUnit.get(unit)!;
  }

  /** What a task takes from each gate. */
  listDemands(
    { rules, unitRules }: { rules: LimitRules; unitRules: ReadonlyMap<string, LimitRules> },
    weight: number,
    costOf: (unit: string) => number,
  ): Demand[] {
    const demands = Array.from(unitRules, ([unit, rules]) => ({
      admission: this.admissionFor(unit),
      rules,
      amount: costOf(unit),
    }));
    return [...demands, { admission: this.main, rules, amount: weight }];
  }

  tryAdmit(demands: Demand[], time: number): Grant | undefined {
    // Taking from one gate while another is known to refuse would only have to be undone.
    this.blocker = demands.find(({ admission, amount }) =>
      admission.isRefusing(amount, time),
    )?.admission;
    if (this.blocker) return undefined;
    for (const { admission, rules, amount } of demands) {
      if (this.held.get(admission)?.amount === amount) continue;
      this.giveBack(admission);
      const grant = admission.tryAdmit(rules, amount, false, time);
      if (!grant) {
        this.blocker = admission;
        return undefined;
      }
      this.held.set(admission, { amount, grant });
    }
    const grants = Array.from(this.held.values(), ({ grant }) => grant);
    this.held.clear();
    return combine(grants);
  }

  force(demands: Demand[]): Grant {
    return combine(demands.map(({ admission, rules, amount }) => admission.force(rules, amount)));
  }

  /** Gives back what no task has used, unless a gate is still being asked for the rest. */
  cancelUnclaimedGrants(): void {
    for (const admission of this.all) admission.cancelUnclaimedGrant();
    if (this.blocker?.pendingRequest) return;
    for (const admission of this.held.keys()) this.giveBack(admission);
  }

  private giveBack(admission: Admission): void {
    const grant = this.held.get(admission)?.grant;
    this.held.delete(admission);
    grant?.refund();
    grant?.release();
  }
}

function combine(grants: Grant[]): Grant {
  return {
    release: () => grants.forEach((grant) => grant.release()),
    refund: () => grants.forEach((grant) => grant.refund()),
  };
}
