/** Values made on demand under names, and forgotten once they no longer matter. */
export class Registry<Value> extends Map<string, Value> {
  private sweepAt = 64;

  /**
   * @param isSpent Whether a value can be forgotten with no loss.
   * @param most Past this many, the oldest are forgotten even so. Default: no limit.
   */
  constructor(
    private readonly isSpent: (value: Value) => boolean,
    private readonly most = Infinity,
  ) {
    super();
  }

  /** The value under `name`, made with `create` if there is none. */
  obtain(name: string, create: () => Value): Value {
    let value = this.get(name);
    if (value === undefined) {
      if (this.size >= this.sweepAt) this.sweep();
      this.set(name, (value = create()));
    }
    return value;
  }

  /** Sweeping only after the size has grown by a share keeps the cost per value constant. */
  private sweep(): void {
    for (const [name, value] of this) if (this.isSpent(value)) this.delete(name);
    for (const name of this.keys()) {
      if (this.size <= this.most * 0.9) break;
      this.delete(name);
    }
    this.sweepAt = Math.min(this.most, Math.max(64, this.size * 2));
  }
}
