import { Heap } from "./heap";
import type { Pacer } from "./pacer";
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
 * `maxWait` and `maxQueue`. A change costs O(log n) in the number of priorities and pacers in use.
 */
export class TaskQueue {
  size = 0;
  oldest: Task | undefined;
  newest: Task | undefined;
  private lastOrder = 0;
  private readonly subqueues = new Map<Pacer | undefined, Subqueue<Task>>();
  /** Every subqueue that has tasks is in exactly one of these two heaps. */
  private readonly ready = new Heap(hasEarlierTask);
  private readonly blocked = new Heap(unblocksEarlier);

  /** The task to start next, ignoring blocked subqueues. */
  get next(): Task | undefined {
    return this.ready.first?.levels.first!.first;
  }

  /** When the first blocked subqueue unblocks, or `Infinity` if none is blocked. */
  get nextUnblockAt(): number {
    return this.blocked.first?.blockedUntil ?? Infinity;
  }

  add(task: Task, time: number): void {
    task.queuedAt = time;
    task.older = this.newest;
    if (this.newest) this.newest.newer = task;
    else this.oldest = task;
    this.newest = task;
    this.size++;
    this.addToLevel(task);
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
    this.removeFromLevel(task);
  }

  /**
   * Raises the priority of `task`, but never lowers it. A queued task goes last in its new
   * priority.
   * @returns Whether the order of the queue may have changed.
   */
  raise(task: Task, priority: number): boolean {
    const isHigher = priority > task.priority;
    if (!isHigher) return false;
    const isQueued = task.level !== undefined;
    if (isQueued) this.removeFromLevel(task);
    task.priority = priority;
    if (isQueued) this.addToLevel(task);
    return isQueued;
  }

  /** Blocks the subqueue of the `next` task until `time`. */
  blockNext(time: number): void {
    const subqueue = this.ready.first!;
    this.ready.remove(subqueue);
    subqueue.blockedUntil = time;
    this.blocked.add(subqueue);
  }

  /** Unblocks the subqueue of `pacer`, if it is blocked. */
  unblock(pacer: Pacer | undefined): void {
    const subqueue = this.subqueues.get(pacer);
    if (subqueue?.blockedUntil === undefined) return;
    this.blocked.remove(subqueue);
    subqueue.blockedUntil = undefined;
    this.ready.add(subqueue);
  }

  /** Unblocks every subqueue that is due by `time`. */
  unblockDue(time: number): void {
    while (this.blocked.first && this.nextUnblockAt <= time) this.unblock(this.blocked.first.pacer);
  }

  private getOrCreateSubqueue(pacer: Pacer | undefined): Subqueue<Task> {
    let subqueue = this.subqueues.get(pacer);
    if (!subqueue) {
      subqueue = {
        pacer,
        levels: new Heap(hasHigherPriority),
        levelsByPriority: new Map(),
        blockedUntil: undefined,
        heapIndex: 0,
      };
      this.subqueues.set(pacer, subqueue);
    }
    return subqueue;
  }

  private addToLevel(task: Task): void {
    const { priority } = task;
    const subqueue = this.getOrCreateSubqueue(task.pacer);
    this.lastOrder++;
    task.order = this.lastOrder;
    const level = subqueue.levelsByPriority.get(priority);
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
    if (wasEmpty) this.ready.add(subqueue);
    else this.reposition(subqueue);
  }

  private removeFromLevel(task: Task): void {
    const { ahead, behind } = task;
    const level = task.level!;
    const { subqueue } = level;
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
    if (subqueue.levels.first) this.reposition(subqueue);
    else this.removeEmpty(subqueue);
  }

  private removeEmpty(subqueue: Subqueue<Task>): void {
    const heap = subqueue.blockedUntil === undefined ? this.ready : this.blocked;
    heap.remove(subqueue);
    subqueue.blockedUntil = undefined;
    // Keep the subqueue without a pacer, or every task on an idle limiter would have to rebuild it.
    if (subqueue.pacer) this.subqueues.delete(subqueue.pacer);
  }

  /** Call it when the first task may have changed. A lighter task may not need to be blocked. */
  private reposition(subqueue: Subqueue<Task>): void {
    if (subqueue.blockedUntil === undefined) this.ready.reorder(subqueue);
    else this.unblock(subqueue.pacer);
  }
}
