import type { StoredWrite, WriteState } from "./formats";
import type { Logged } from "./log";
import { missingIds, urlWithRealIds } from "./temp-ids";

/** How many holders are looked for in storage before a send, which must not cost more as they pile up. */
const MAX_HOLDERS = 16;

/** Whether a write will be sent without anyone's help, unless another holds it. */
export function isActive({ status }: WriteState): boolean {
  return status === "waiting" || status === "sending";
}

/** The id by which later writes name what `write` creates. */
export function tempIdOf(write: StoredWrite): string {
  return write.tempId ?? write.id;
}

/**
 * Finds the write to send next. A failed or uncertain one holds the later writes to its URL or its
 * temporary id, and so do those in turn. Each write is looked at once, until a held one changes.
 */
export class SendOrder {
  /** The held writes that keep an active one waiting, in order. */
  private readonly holders = new Set<Logged>();
  private unchecked: Logged[] = [];
  private position = 0;
  private readonly held = new Set<Logged>();
  /** Each with the first write that holds it. */
  private readonly heldUrls = new Map<string, Logged>();
  private readonly heldIds = new Map<string, Logged>();
  private readonly heldSerials = new Map<string | undefined, Logged>();

  constructor(private readonly writes: ReadonlyMap<number, Logged>) {}

  onAdd(logged: Logged): void {
    this.unchecked.push(logged);
  }

  /** Call it when a write has changed or gone. */
  onChange(logged: Logged): void {
    if (!this.held.has(logged)) return;
    for (const set of [this.held, this.holders, this.heldUrls, this.heldIds, this.heldSerials])
      set.clear();
    this.unchecked = [...this.writes.values()];
    this.position = 0;
  }

  next(): Logged | undefined {
    for (; this.position < this.unchecked.length; this.position++) {
      const logged = this.unchecked[this.position]!;
      if (this.writes.get(logged.number) === logged && !this.holds(logged)) break;
    }
    if (this.position > this.unchecked.length / 2) {
      this.unchecked = this.unchecked.slice(this.position);
      this.position = 0;
    }
    return this.unchecked[this.position];
  }

  /** The first of the writes that keep others waiting. If one has gone, `next` may not be the next. */
  someHolders(): Logged[] {
    const first: Logged[] = [];
    for (const holder of this.holders) if (first.push(holder) === MAX_HOLDERS) break;
    return first;
  }

  /** Whether `logged` must wait for a person. If so, it holds later writes too. */
  private holds(logged: Logged): boolean {
    const { write, state } = logged;
    const url = urlWithRealIds(write.url, state.ids);
    if (isActive(state)) {
      const holder =
        this.heldUrls.get(url) ??
        this.heldSerials.get(write.serial) ??
        missingIds(state)
          .map((id) => this.heldIds.get(id))
          .find(Boolean);
      if (!holder) return false;
      this.holders.add(holder);
      // A failed write has had its turn, as without an outbox. One that is held has not.
      if (write.serial !== undefined && !this.heldSerials.has(write.serial))
        this.heldSerials.set(write.serial, logged);
    }
    this.held.add(logged);
    if (!this.heldUrls.has(url)) this.heldUrls.set(url, logged);
    if (!this.heldIds.has(tempIdOf(write))) this.heldIds.set(tempIdOf(write), logged);
    return true;
  }
}
