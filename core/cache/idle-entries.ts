import { isWorkerd } from "../platform/runtime";
import { now, startTimer } from "../platform/time";
import type { CoreEntry } from "./entry";
import { estimateSize } from "./size";

/** How long idle entries are kept, and how many. See the client's options of these names. */
export interface IdleLimits {
  readonly gcTime: number;
  readonly maxEntries: number;
  readonly maxCacheBytes: number;
}

/** The entries that nothing holds, oldest first. They are linked, so that eviction never searches. */
export class IdleEntries {
  /** Stands before the oldest entry and after the newest. */
  readonly #head = {} as CoreEntry;
  #size = 0;
  #bytes = 0;
  #cancelSweep: (() => void) | undefined;

  /** `evict` is given each entry that is past one of the limits. It must `remove` it. */
  constructor(
    private readonly limits: IdleLimits,
    private readonly evict: (entry: CoreEntry) => void,
  ) {
    this.#head.older = this.#head;
    this.#head.newer = this.#head;
  }

  add(entry: CoreEntry, time = now()): void {
    const head = this.#head;
    const { gcTime, maxEntries } = this.limits;
    // On workerd, the sweep's timer may have ended with the request that started it.
    if (isWorkerd()) this.#evictExpired();
    // However short `gcTime` is, what `client.read` has loaded waits for its readers.
    entry.releasedAt = Math.floor(Math.max(time, (entry.freshUntil ?? 0) - gcTime));
    entry.size = this.#knownSize(entry, entry.size);
    entry.older = head.older;
    entry.newer = head;
    head.older!.newer = entry;
    head.older = entry;
    this.#size++;
    this.#bytes += entry.size;
    if (this.#size > maxEntries) this.evict(head.newer!);
    if (entry.size) this.#evictPastMaxBytes(entry);
    this.#cancelSweep ??= this.#scheduleSweep(gcTime);
  }

  remove(entry: CoreEntry): void {
    if (!entry.older) return;
    entry.older.newer = entry.newer;
    entry.newer!.older = entry.older;
    entry.older = undefined;
    entry.newer = undefined;
    this.#size--;
    this.#bytes -= entry.size;
  }

  /** Gives `entry`, idle or not, a new size in bytes. -1 means that it is not known. */
  resize(entry: CoreEntry, size: number): void {
    if (entry.older) {
      size = this.#knownSize(entry, size);
      this.#bytes += size - entry.size;
    }
    entry.size = size;
  }

  /** Ends the timer, until an entry is added again. */
  stop(): void {
    this.#cancelSweep?.();
    this.#cancelSweep = undefined;
  }

  #knownSize({ data }: CoreEntry, size: number): number {
    if (size >= 0) return size;
    return this.limits.maxCacheBytes < Infinity ? estimateSize(data) : 0;
  }

  #evictPastMaxBytes(newest: CoreEntry): void {
    while (this.#bytes > this.limits.maxCacheBytes) {
      let oldest = this.#head.newer!;
      while (!oldest.size) oldest = oldest.newer!;
      if (oldest === newest) return;
      this.evict(oldest);
    }
  }

  #timeUntilEviction(): number {
    return this.#head.newer!.releasedAt + this.limits.gcTime - now();
  }

  #evictExpired(): void {
    while (this.#size && this.#timeUntilEviction() <= 0) this.evict(this.#head.newer!);
  }

  #scheduleSweep(delay: number): () => void {
    const sweep = (): void => {
      this.#evictExpired();
      this.#cancelSweep = this.#size ? this.#scheduleSweep(this.#timeUntilEviction()) : undefined;
    };
    return startTimer(sweep, delay, true);
  }
}
