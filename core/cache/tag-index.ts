import type { CoreEntry } from "./entry";
import { patternsOf } from "./tags";

/** For how many patterns the last invalidation is remembered. */
const MAX_PATTERNS = 1000;

/** Finds entries by tag pattern, and remembers when each pattern was last invalidated. */
export class TagIndex {
  // Most patterns match a single entry, which then needs no set.
  private readonly entries = new Map<string, CoreEntry | Set<CoreEntry>>();
  private readonly invalidations = new Map<string, number>();
  /** A pattern that is not remembered may have been invalidated as late as this tick. */
  private forgottenTick = 0;

  add(entry: CoreEntry, tag: string): void {
    for (const pattern of patternsOf(tag)) {
      const found = this.entries.get(pattern);
      if (found instanceof Set) found.add(entry);
      else this.entries.set(pattern, found ? new Set([found, entry]) : entry);
    }
  }

  remove(entry: CoreEntry): void {
    for (const pattern of entry.tags.flatMap(patternsOf)) {
      const found = this.entries.get(pattern);
      if (found instanceof Set) found.delete(entry);
      const isEmpty = found instanceof Set ? !found.size : found === entry;
      if (isEmpty) this.entries.delete(pattern);
    }
  }

  find(pattern: string): Iterable<CoreEntry> {
    const found = this.entries.get(pattern);
    if (found instanceof Set) return found;
    return found ? [found] : [];
  }

  recordInvalidation(patterns: readonly string[], tick: number): void {
    if (this.invalidations.size > MAX_PATTERNS) {
      this.invalidations.clear();
      this.forgottenTick = tick;
    }
    for (const pattern of patterns) this.invalidations.set(pattern, tick);
  }

  /** The tick of the last invalidation that matches `tag`, or 0. */
  invalidationTick(tag: string): number {
    const ticks = patternsOf(tag).map(
      (pattern) => this.invalidations.get(pattern) ?? this.forgottenTick,
    );
    return Math.max(...ticks);
  }
}
