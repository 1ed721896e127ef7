/** An item stores its own index, so removing it needs no search. It can be in only one heap. */
export interface HeapItem {
  heapIndex: number;
}

/** A binary heap. Adding, reordering and removing any item cost O(log n). */
export class Heap<Item extends HeapItem> {
  readonly #items: Item[] = [];

  constructor(private readonly precedes: (a: Item, b: Item) => boolean) {}

  get first(): Item | undefined {
    return this.#items[0];
  }

  add(item: Item): void {
    item.heapIndex = this.#items.length;
    this.#items.push(item);
    this.reorder(item);
  }

  remove(item: Item): void {
    const last = this.#items.pop()!;
    if (last === item) return;
    last.heapIndex = item.heapIndex;
    this.reorder(last);
  }

  /** Moves `item` to its correct position after its sort key has changed. */
  reorder(item: Item): void {
    const index = this.#siftDown(item, this.#siftUp(item, item.heapIndex));
    this.#put(item, index);
  }

  /** Moves down the ancestors that `item` precedes, and returns the index this leaves free. */
  #siftUp(item: Item, index: number): number {
    while (index > 0) {
      const parentIndex = (index - 1) >> 1;
      const parent = this.#items[parentIndex]!;
      if (!this.precedes(item, parent)) break;
      this.#put(parent, index);
      index = parentIndex;
    }
    return index;
  }

  /** Moves up the descendants that precede `item`, and returns the index this leaves free. */
  #siftDown(item: Item, index: number): number {
    const { precedes } = this;
    const items = this.#items;
    while (index * 2 + 1 < items.length) {
      const left = index * 2 + 1;
      const right = left + 1;
      const childIndex =
        right < items.length && precedes(items[right]!, items[left]!) ? right : left;
      const child = items[childIndex]!;
      if (!precedes(child, item)) break;
      this.#put(child, index);
      index = childIndex;
    }
    return index;
  }

  #put(item: Item, index: number): void {
    item.heapIndex = index;
    this.#items[index] = item;
  }
}
