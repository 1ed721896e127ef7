/** This many slowdowns in a row, to this share of the pace, suggest that the pace is not the cause. */
const FUTILE_SLOWDOWNS = 4;
const FUTILE_SHARE = 0.55;
/** Ceilings that differ by less than this share are the same. */
const CEILING_NOISE = 0.04;
/** Under a real limit, about this many calls succeed before the same ceiling is met again. */
const RELIEF_CALLS = 15;
/** Refusals allowed for each success, as a multiple of those seen so far, and its bounds. */
const HEADROOM = 2.5;
const MIN_ALLOWANCE = 0.12;
const MAX_ALLOWANCE = 1.2;
/** How many refusals beyond that allowance show a real limit, during the trial and after it. */
const MAX_TRIAL_EXCESS = 3;
const MAX_EXCESS = 6;
/** How many successes end the trial. */
const TRIAL_CALLS = 20;

/**
 * Tells refusals that come at random from those of a limit. Slowing down for each of them would
 * bring a job to a halt, so on suspicion they are ignored, for as long as their share stays the same.
 */
export class RandomRefusals {
  /** Refusals allowed for each success. 0 while they are taken for a limit. */
  #allowance = 0;
  #excess = 0;
  #acceptedCount = 0;
  #futileSlowdowns = 0;
  /** The ceiling after the first of those slowdowns. */
  #firstCeiling = 0;
  #hasTrialFailed = false;

  /** Whether a weak sign is reason enough to `tolerate`. */
  get isLikely(): boolean {
    return !this.#hasTrialFailed;
  }

  /** Whether they have been ignored for long enough to be sure. */
  get isConfirmed(): boolean {
    return this.#allowance > 0 && this.#acceptedCount >= TRIAL_CALLS;
  }

  /** Records a new ceiling, after `accepted` successes. Returns whether slowing down has had no effect. */
  isFutile(ceiling: number, previous: number, accepted: number): boolean {
    const least = accepted >= RELIEF_CALLS ? 1 - CEILING_NOISE : 1 + CEILING_NOISE;
    const hasHeld = ceiling / previous > least;
    if (!this.#futileSlowdowns) this.#firstCeiling = ceiling;
    this.#futileSlowdowns = hasHeld
      ? Math.floor(this.#futileSlowdowns / 2)
      : this.#futileSlowdowns + 1;
    return this.#futileSlowdowns >= FUTILE_SLOWDOWNS && ceiling < this.#firstCeiling * FUTILE_SHARE;
  }

  /** Begins to ignore them. `share` is that of the latest calls that were refused. */
  tolerate(share: number): void {
    const allowance = (HEADROOM * share) / (1 - share);
    this.#allowance = Math.min(MAX_ALLOWANCE, Math.max(MIN_ALLOWANCE, allowance));
    this.#excess = 0;
    this.#acceptedCount = 0;
    this.#futileSlowdowns = 0;
  }

  accept(): void {
    this.#acceptedCount++;
    this.#excess = Math.max(0, this.#excess - this.#allowance);
  }

  /** Returns whether a refusal can be ignored. One that names a wait never can. */
  excuse(namesWait: boolean): boolean {
    if (!this.#allowance) return false;
    const { isConfirmed } = this;
    if (!namesWait && ++this.#excess <= (isConfirmed ? MAX_EXCESS : MAX_TRIAL_EXCESS)) return true;
    this.#allowance = 0;
    this.#hasTrialFailed = !isConfirmed;
    return false;
  }
}
