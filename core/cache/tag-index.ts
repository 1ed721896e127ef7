import type { CoreEntry } from "./entry";
import { keyPatternOf, patternsOf } from "./tags";

/** For how many patterns the last invalidation is remembered. */
const MAX_PATTERNS = 1000;

/** Finds entries by tag pattern, and remembers when each pattern was last invalidated. */
export class TagIndex {
  // Most patterns match a single entry, which then needs no set.
  readonly #entries = new Map<string, CoreEntry | Set<CoreEntry>>();
  readonly #invalidations = new Map<string, number>();
  /** A pattern that is not remembered may have been invalidated as late as this tick. */
  #forgottenTick = 0;
  #hasKeys = false;

  add(entry: CoreEntry, tag: string): void {
    for (const pattern of patternsOf(tag)) this.#addUnder(pattern, entry);
  }

  /** From now on, finds entries by their key too. Most apps never ask, and so save the memory. */
  indexKeys(entries: Iterable<CoreEntry>): void {
    if (this.#hasKeys) return;
    this.#hasKeys = true;
    for (const entry of entries) this.addKey(entry);
  }

  /** Adds a new entry, and gives the tick of the last invalidation of its key, or 0. */
  addKey(entry: CoreEntry): number {
    if (!this.#hasKeys) return 0;
    const pattern = keyPatternOf(entry);
    this.#addUnder(pattern, entry);
    return this.#invalidations.get(pattern) ?? this.#forgottenTick;
  }

  remove(entry: CoreEntry): void {
    const patterns = entry.tags.flatMap(patternsOf);
    if (this.#hasKeys) patterns.push(keyPatternOf(entry));
    for (const pattern of patterns) {
      const found = this.#entries.get(pattern);
      if (found instanceof Set) found.delete(entry);
      const isEmpty = found instanceof Set ? !found.size : found === entry;
      if (isEmpty) this.#entries.delete(pattern);
    }
  }

  find(pattern: string): Iterable<CoreEntry> {
    const found = this.#entries.get(pattern);
    if (found instanceof Set) return found;
    return found ? [found] : [];
  }

  recordInvalidation(patterns: readonly string[], tick: number): void {
    if (this.#invalidations.size > MAX_PATTERNS) {
      this.#invalidations.clear();
      this.#forgottenTick = tick;
    }
    for (const pattern of patterns) this.#invalidations.set(pattern, tick);
  }

  /** The tick of the last invalidation that matches `tag`, or 0. */
  invalidationTick(tag: string): number {
    if (!this.#invalidations.size) return this.#forgottenTick;
    const ticks = patternsOf(tag).map(
      (pattern) => this.#invalidations.get(pattern) ?? this.#forgottenTick,
    );
    return Math.max(...ticks);
  }

  #addUnder(pattern: string, entry: CoreEntry): void {
    const found = this.#entries.get(pattern);
    if (found instanceof Set) found.add(entry);
    else this.#entries.set(pattern, found ? new Set([found, entry]) : entry);
  }
}
