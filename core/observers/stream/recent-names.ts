/** For how many event names a reader keeps the latest event. */
const MAX_NAMES = 10_000;
/** How many characters those events may have in all: 16 Mi. */
const MAX_CHARACTERS = 16_777_216;
/** This many names are kept, however large their events. */
const MIN_NAMES = 100;
/** Past a limit it shrinks to this fraction, so that the next event does not drop another. */
const SHRINK_FACTOR = 0.9;

/** Bounds the events that a reader keeps, since the server picks the names and may put an id in each. */
export class RecentNames {
  /** The name that has gone longest without an event comes first. */
  readonly #sizes = new Map<string, number>();
  #total = 0;

  /** Notes an event of `size` characters. Returns the names to drop for it. */
  add(name: string, size: number): string[] {
    this.delete(name);
    this.#sizes.set(name, size);
    this.#total += size;
    const dropped: string[] = [];
    if (!this.#isOver(1)) return dropped;
    for (const oldest of this.#sizes.keys()) {
      if (!this.#isOver(SHRINK_FACTOR)) break;
      this.delete(oldest);
      dropped.push(oldest);
    }
    return dropped;
  }

  delete(name: string): void {
    this.#total -= this.#sizes.get(name) ?? 0;
    this.#sizes.delete(name);
  }

  #isOver(fraction: number): boolean {
    const count = this.#sizes.size;
    const isLarge = count > MIN_NAMES && this.#total > MAX_CHARACTERS * fraction;
    return isLarge || count > MAX_NAMES * fraction;
  }
}
