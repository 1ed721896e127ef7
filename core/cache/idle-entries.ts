import { isWorkerd } from "../platform/runtime";
import { now, startTimer } from "../platform/time";
import type { CoreEntry } from "./entry";

/** The entries that nothing holds, oldest first. They are linked, so that eviction never searches. */
export class IdleEntries {
  /** Stands before the oldest entry and after the newest. */
  private readonly head = {} as CoreEntry;
  private size = 0;
  private cancelSweep: (() => void) | undefined;

  /** `evict` is given an entry after `gcTime` milliseconds, or past `maxSize`. It must `remove` it. */
  constructor(
    private readonly gcTime: number,
    private readonly maxSize: number,
    private readonly evict: (entry: CoreEntry) => void,
  ) {
    this.head.older = this.head;
    this.head.newer = this.head;
  }

  add(entry: CoreEntry): void {
    const { head } = this;
    // On workerd, the sweep's timer may have ended with the request that started it.
    if (isWorkerd()) this.evictExpired();
    entry.releasedAt = Math.floor(now());
    entry.older = head.older;
    entry.newer = head;
    head.older!.newer = entry;
    head.older = entry;
    this.size++;
    if (this.size > this.maxSize) this.evict(head.newer!);
    this.cancelSweep ??= this.scheduleSweep(this.gcTime);
  }

  remove(entry: CoreEntry): void {
    if (!entry.older) return;
    entry.older.newer = entry.newer;
    entry.newer!.older = entry.older;
    entry.older = undefined;
    entry.newer = undefined;
    this.size--;
  }

  /** Ends the timer, until an entry is added again. */
  stop(): void {
    this.cancelSweep?.();
    this.cancelSweep = undefined;
  }

  private timeUntilEviction(): number {
    return this.head.newer!.releasedAt + this.gcTime - now();
  }

  private evictExpired(): void {
    while (this.size && this.timeUntilEviction() <= 0) this.evict(this.head.newer!);
  }

  private scheduleSweep(delay: number): () => void {
    const sweep = (): void => {
      this.evictExpired();
      this.cancelSweep = this.size ? this.scheduleSweep(this.timeUntilEviction()) : undefined;
    };
    return startTimer(sweep, delay, true);
  }
}
