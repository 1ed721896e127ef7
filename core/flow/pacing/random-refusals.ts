/** This many slowdowns in a row, each to a lower ceiling, suggest that the pace is not the cause. */
const FUTILE_SLOWDOWNS = 4;
/** Ceilings that differ by less than this share are the same. */
const CEILING_NOISE = 0.04;
/** Under a real limit, about this many calls succeed before the same ceiling is met again. */
const RELIEF_CALLS = 15;
/** Refusals allowed for each success, as a multiple of those seen so far, and its bounds. */
const HEADROOM = 2.5;
const MIN_ALLOWANCE = 0.12;
const MAX_ALLOWANCE = 1.2;
/** How many refusals beyond that allowance show a real limit. */
const MAX_EXCESS = 6;
/** A trial that ends within this many successes was a mistake. */
const MIN_TRIAL_CALLS = 30;

/**
 * Tells refusals that come at random from those of a limit. Slowing down for each of them would
 * bring a job to a halt, so on suspicion they are ignored, for as long as their share stays the same.
 */
export class RandomRefusals {
  /** Refusals allowed for each success. 0 while they are taken for a limit. */
  private allowance = 0;
  private excess = 0;
  private acceptedCount = 0;
  private futileSlowdowns = 0;
  private mistakes = 0;

  /** Whether a lone refusal is reason enough to `tolerate`. */
  get isLikely(): boolean {
    return !this.mistakes;
  }

  /**
   * Records that the ceiling changed by `factor`, after `accepted` successes. Returns whether
   * slowing down has had no effect.
   */
  isFutile(factor: number, accepted: number): boolean {
    const hasHeld = factor > (accepted >= RELIEF_CALLS ? 1 - CEILING_NOISE : 1 + CEILING_NOISE);
    this.futileSlowdowns = hasHeld
      ? Math.floor(this.futileSlowdowns / 2)
      : this.futileSlowdowns + 1;
    return this.futileSlowdowns >= FUTILE_SLOWDOWNS * (1 + this.mistakes);
  }

  /** Begins to ignore them. `share` is that of the latest calls that were refused. */
  tolerate(share: number): void {
    const allowance = (HEADROOM * share) / (1 - share);
    this.allowance = Math.min(MAX_ALLOWANCE, Math.max(MIN_ALLOWANCE, allowance));
    this.excess = 0;
    this.acceptedCount = 0;
    this.futileSlowdowns = 0;
  }

  accept(): void {
    this.acceptedCount++;
    this.excess = Math.max(0, this.excess - this.allowance);
  }

  /** Returns whether a refusal can be ignored. One that names a wait never can. */
  excuse(namesWait: boolean): boolean {
    if (!this.allowance) return false;
    if (!namesWait && ++this.excess <= MAX_EXCESS) return true;
    this.allowance = 0;
    this.mistakes = this.acceptedCount < MIN_TRIAL_CALLS ? this.mistakes + 1 : 0;
    return false;
  }
}
