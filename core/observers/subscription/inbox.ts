interface Link<Item> {
  readonly item: Item;
  next?: Link<Item>;
}

/** Holds what is pushed until it is pulled. It has no limit: whoever pushes must keep one. */
export class Inbox<Item> {
  // Linked, since `shift` on a long array takes linear time.
  #first: Link<Item> | undefined;
  #last: Link<Item> | undefined;
  #ending: { error?: unknown } | undefined;
  readonly #waiters: (() => void)[] = [];

  get isEmpty(): boolean {
    return !this.#first;
  }

  get isEnded(): boolean {
    return !!this.#ending;
  }

  /** Whether a `next` is waiting for an item. */
  get isAwaited(): boolean {
    return this.#waiters.length > 0;
  }

  push(item: Item): void {
    if (this.#ending) return;
    const link = { item };
    if (this.#first) this.#last!.next = link;
    else this.#first = link;
    this.#last = link;
    this.#wake();
  }

  /** Takes no more. What it holds is still given, and then `error`, if there is one, is thrown. */
  end(error?: unknown): void {
    this.#ending ??= { error };
    this.#wake();
  }

  /** Like `end`, but drops what it holds, and an earlier error. */
  discard(error?: unknown): void {
    this.#first = undefined;
    this.#last = undefined;
    this.#ending = { error };
    this.#wake();
  }

  async next(): Promise<IteratorResult<Item, undefined>> {
    while (!this.#first && !this.#ending)
      await new Promise<void>((wake) => this.#waiters.push(wake));
    const first = this.#first;
    const ending = this.#ending;
    if (first) {
      this.#first = first.next;
      if (!first.next) this.#last = undefined;
      return { done: false, value: first.item };
    }
    this.#ending = {};
    if (ending?.error !== undefined) throw ending.error;
    return { done: true, value: undefined };
  }

  #wake(): void {
    for (const wake of this.#waiters.splice(0)) wake();
  }
}
