/** A number as the lossless-json package keeps it. */
export class LosslessNumber {
  readonly isLosslessNumber = true;
  constructor(readonly value: string) {}
  toString() {
    return this.value;
  }
}
