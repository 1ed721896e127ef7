/** A registry smaller than this is not worth sweeping. */
const MIN_SWEEP_SIZE = 64;
/**
 * A full registry shrinks to this fraction of `maxSize`, so the next insert does not sweep again.
 */
const SHRINK_FACTOR = 0.9;

/** A map that creates values on demand, and evicts unused ones as it grows. It needs no timer. */
export class Registry<Value> extends Map<string, Value> {
  #nextSweepSize = MIN_SWEEP_SIZE;

  /**
   * @param canEvict Whether a value can be dropped without losing anything.
   * @param maxSize Beyond this size, the oldest values are evicted regardless. Default: no limit.
   */
  constructor(
    private readonly canEvict: (value: Value) => boolean,
    private readonly maxSize = Infinity,
  ) {
    super();
  }

  /** The value under `name`. If there is none, `create` makes it. */
  getOrCreate(name: string, create: () => Value): Value {
    let value = this.get(name);
    if (value === undefined) {
      if (this.size >= this.#nextSweepSize) this.#sweep();
      value = create();
      this.set(name, value);
    }
    return value;
  }

  #sweep(): void {
    for (const [name, value] of this) {
      if (this.canEvict(value)) this.delete(name);
    }
    for (const name of this.keys()) {
      if (this.size <= this.maxSize * SHRINK_FACTOR) break;
      this.delete(name);
    }
    // Waiting until the size has doubled keeps the amortized cost of an insert constant.
    this.#nextSweepSize = Math.min(this.maxSize, Math.max(MIN_SWEEP_SIZE, this.size * 2));
  }
}
