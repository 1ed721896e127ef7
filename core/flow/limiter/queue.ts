import type { Partition } from "../pacing/wait";
import { Heap } from "./heap";
import type { PriorityLevel, Subqueue } from "./priority-level";
import type { Task } from "./task";

function hasEarlierTask(a: Subqueue<Task>, b: Subqueue<Task>): boolean {
  const taskA = a.levels.first!.first!;
  const taskB = b.levels.first!.first!;
  if (taskA.priority === taskB.priority) return taskA.order < taskB.order;
  return taskA.priority > taskB.priority;
}

function unblocksEarlier(a: Subqueue<Task>, b: Subqueue<Task>): boolean {
  return a.blockedUntil! < b.blockedUntil!;
}

function hasHigherPriority(a: PriorityLevel<Task>, b: PriorityLevel<Task>): boolean {
  return a.priority > b.priority;
}

/**
 * Queued tasks, in two orders: by priority, to pick the next one, and by arrival, to enforce
 * `maxWait` and `maxQueue`. A change costs O(log n) in the number of priorities and partitions in use.
 */
export class TaskQueue {
  size = 0;
  oldest: Task | undefined;
  newest: Task | undefined;
  #lastOrder = 0;
  readonly #subqueues = new Map<Partition | undefined, Subqueue<Task>>();
  /** Every subqueue that has tasks is in exactly one of these two heaps. */
  readonly #ready = new Heap(hasEarlierTask);
  readonly #blocked = new Heap(unblocksEarlier);

  /** The task to start next, ignoring blocked subqueues. */
  get next(): Task | undefined {
    return this.#ready.first?.levels.first!.first;
  }

  /** When the first blocked subqueue unblocks, or `Infinity` if none is blocked. */
  get nextUnblockAt(): number {
    return this.#blocked.first?.blockedUntil ?? Infinity;
  }

  add(task: Task, time: number): void {
    task.queuedAt = time;
    task.older = this.newest;
    if (this.newest) this.newest.newer = task;
    else this.oldest = task;
    this.newest = task;
    this.size++;
    task.order = task.details?.place ?? ++this.#lastOrder;
    this.#addToLevel(task, task.call?.pacer.partition);
  }

  remove(task: Task): void {
    const { older, newer } = task;
    if (older) older.newer = newer;
    else this.oldest = newer;
    if (newer) newer.older = older;
    else this.newest = older;
    task.older = undefined;
    task.newer = undefined;
    this.size--;
    this.#removeFromLevel(task);
  }

  /**
   * Raises the priority of `task`, but never lowers it. A queued task goes last in its new
   * priority.
   * @returns Whether the order of the queue may have changed.
   */
  raise(task: Task, priority: number): boolean {
    const isHigher = priority > task.priority;
    if (!isHigher) return false;
    task.priority = priority;
    return this.moveToBack(task);
  }

  /** Puts `task` last in its priority. Returns whether it is queued. */
  moveToBack(task: Task): boolean {
    if (!task.level) return false;
    const { partition } = task.level.subqueue;
    this.#removeFromLevel(task);
    task.order = ++this.#lastOrder;
    this.#addToLevel(task, partition);
    return true;
  }

  /** Moves a queued task to `partition`, and keeps its order. Returns false if it was there. */
  moveTo(task: Task, partition: Partition): boolean {
    if (task.level!.subqueue.partition === partition) return false;
    this.#removeFromLevel(task);
    this.#addToLevel(task, partition);
    return true;
  }

  /** Blocks the subqueue of `task`, which was `next`, until `time`. */
  block(task: Task, time: number): void {
    const { subqueue } = task.level!;
    this.#ready.remove(subqueue);
    subqueue.blockedUntil = time;
    this.#blocked.add(subqueue);
    const { partition } = subqueue;
    if (partition) partition.unblock ??= () => this.unblock(partition);
  }

  /** Unblocks the subqueue of `partition`, if it is blocked. */
  unblock(partition: Partition | undefined): void {
    const subqueue = this.#subqueues.get(partition);
    if (subqueue?.blockedUntil === undefined) return;
    this.#blocked.remove(subqueue);
    subqueue.blockedUntil = undefined;
    this.#ready.add(subqueue);
  }

  /** Unblocks every subqueue that is due by `time`. */
  unblockDue(time: number): void {
    while (this.#blocked.first && this.nextUnblockAt <= time)
      this.unblock(this.#blocked.first.partition);
  }

  #getOrCreateSubqueue(partition: Partition | undefined): Subqueue<Task> {
    let subqueue = this.#subqueues.get(partition);
    if (!subqueue) {
      subqueue = {
        partition,
        levels: new Heap(hasHigherPriority),
        levelsByPriority: new Map(),
        blockedUntil: undefined,
        heapIndex: 0,
      };
      this.#subqueues.set(partition, subqueue);
    }
    return subqueue;
  }

  #addToLevel(task: Task, partition: Partition | undefined): void {
    const { priority } = task;
    const subqueue = this.#getOrCreateSubqueue(partition);
    const level = subqueue.levelsByPriority.get(priority);
    if (level && task.order < level.last!.order) {
      this.#insertInOrder(task, level);
      return;
    }
    if (level) {
      task.level = level;
      task.ahead = level.last;
      level.last!.behind = task;
      level.last = task;
      return;
    }
    const wasEmpty = !subqueue.levels.first;
    task.level = { subqueue, priority, first: task, last: task, heapIndex: 0 };
    subqueue.levelsByPriority.set(priority, task.level);
    subqueue.levels.add(task.level);
    if (wasEmpty) this.#ready.add(subqueue);
    else this.#reposition(subqueue);
  }

  #insertInOrder(task: Task, level: PriorityLevel<Task>): void {
    const { lastInserted } = level;
    let behind = lastInserted && lastInserted.order < task.order ? lastInserted : level.first!;
    while (behind.order <= task.order) behind = behind.behind!;
    const { ahead } = behind;
    Object.assign(task, { level, ahead, behind });
    behind.ahead = task;
    level.lastInserted = task;
    if (ahead) {
      ahead.behind = task;
      return;
    }
    level.first = task;
    this.#reposition(level.subqueue);
  }

  #removeFromLevel(task: Task): void {
    const { ahead, behind } = task;
    const level = task.level!;
    const { subqueue } = level;
    if (level.lastInserted === task) level.lastInserted = undefined;
    if (ahead) ahead.behind = behind;
    else level.first = behind;
    if (behind) behind.ahead = ahead;
    else level.last = ahead;
    task.level = undefined;
    task.ahead = undefined;
    task.behind = undefined;
    if (!level.first) {
      subqueue.levels.remove(level);
      subqueue.levelsByPriority.delete(level.priority);
    }
    if (subqueue.levels.first) this.#reposition(subqueue);
    else this.#removeEmpty(subqueue);
  }

  #removeEmpty(subqueue: Subqueue<Task>): void {
    const heap = subqueue.blockedUntil === undefined ? this.#ready : this.#blocked;
    heap.remove(subqueue);
    subqueue.blockedUntil = undefined;
    // Keep the subqueue without a partition, or every task on an idle limiter would have to rebuild it.
    if (!subqueue.partition) return;
    this.#subqueues.delete(subqueue.partition);
    subqueue.partition.unblock = undefined;
  }

  /** Call it when the first task may have changed. A lighter task may not need to be blocked. */
  #reposition(subqueue: Subqueue<Task>): void {
    if (subqueue.blockedUntil === undefined) this.#ready.reorder(subqueue);
    else this.unblock(subqueue.partition);
  }
}
