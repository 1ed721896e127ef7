import type { Heap, HeapItem } from "./heap";
import type { Pacer } from "./pacer";

// The inner structure of a `TaskQueue`. It has one subqueue per pacer, and each subqueue has one
// FIFO list per priority. The types are generic so that `Task` can refer to its level without an
// import cycle.

/** The tasks of one subqueue that have the same priority, as a linked list in FIFO order. */
export interface PriorityLevel<Item> extends HeapItem {
  readonly subqueue: Subqueue<Item>;
  readonly priority: number;
  first: Item | undefined;
  last: Item | undefined;
}

/** The tasks that share a pacer. Blocking one subqueue does not block the others. */
export interface Subqueue<Item> extends HeapItem {
  readonly pacer: Pacer | undefined;
  /** Highest priority first. */
  readonly levels: Heap<PriorityLevel<Item>>;
  readonly levelsByPriority: Map<number, PriorityLevel<Item>>;
  /** When it unblocks, or `undefined` if it is not blocked. */
  blockedUntil: number | undefined;
}
