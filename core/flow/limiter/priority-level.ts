import type { Partition } from "../pacing/wait";
import type { Heap, HeapItem } from "./heap";

// The inner structure of a `TaskQueue`. It has one subqueue per partition, and each subqueue has one
// FIFO list per priority. The types are generic so that `Task` can refer to its level without an
// import cycle.

/** The tasks of one subqueue that have the same priority, as a linked list in FIFO order. */
export interface PriorityLevel<Item> extends HeapItem {
  readonly subqueue: Subqueue<Item>;
  readonly priority: number;
  first: Item | undefined;
  last: Item | undefined;
  /** The last task that was put anywhere but at the end. The next is likely to go just behind it. */
  lastInserted?: Item | undefined;
}

/** The tasks of one partition. Blocking one subqueue does not block the others. */
export interface Subqueue<Item> extends HeapItem {
  readonly partition: Partition | undefined;
  /** Highest priority first. */
  readonly levels: Heap<PriorityLevel<Item>>;
  readonly levelsByPriority: Map<number, PriorityLevel<Item>>;
  /** When it unblocks, or `undefined` if it is not blocked. */
  blockedUntil: number | undefined;
}
