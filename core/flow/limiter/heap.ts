/** An item knows its place, so that removing it takes no search. It is in one heap at a time. */
export interface HeapItem {
  place: number;
}

/** A binary heap. Adding, moving and removing any item cost O(log n). */
export class Heap<Item extends HeapItem> {
  private readonly items: Item[] = [];

  constructor(private readonly precedes: (one: Item, other: Item) => boolean) {}

  get first(): Item | undefined {
    return this.items[0];
  }

  add(item: Item): void {
    item.place = this.items.push(item) - 1;
    this.reorder(item);
  }

  remove(item: Item): void {
    const last = this.items.pop()!;
    if (last === item) return;
    last.place = item.place;
    this.reorder(last);
  }

  /** Moves `item` to where it now belongs. */
  reorder(item: Item): void {
    const { items, precedes } = this;
    let { place } = item;
    while (place > 0) {
      const above = (place - 1) >> 1;
      const parent = items[above]!;
      if (!precedes(item, parent)) break;
      items[(parent.place = place)] = parent;
      place = above;
    }
    for (let below = place * 2 + 1; below < items.length; below = place * 2 + 1) {
      if (below + 1 < items.length && precedes(items[below + 1]!, items[below]!)) below++;
      const child = items[below]!;
      if (!precedes(child, item)) break;
      items[(child.place = place)] = child;
      place = below;
    }
    items[(item.place = place)] = item;
  }
}
