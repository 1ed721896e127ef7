import { Heap, type HeapItem } from "./heap";
import type { Pacer } from "./pacer";
import type { Task } from "./task";

/** The tasks of one lane that have one priority, in order. */
export interface Level extends HeapItem {
  readonly lane: Lane;
  readonly priority: number;
  first: Task | undefined;
  last: Task | undefined;
}

/** The tasks that one pacer governs. Holding one lane leaves the others free. */
interface Lane extends HeapItem {
  readonly pacer: Pacer | undefined;
  readonly levels: Heap<Level>;
  readonly byPriority: Map<number, Level>;
  /** While it is held, until when. */
  heldUntil: number | undefined;
}

function leads(one: Lane, other: Lane): boolean {
  const task = one.levels.first!.first!;
  const rival = other.levels.first!.first!;
  return task.priority === rival.priority
    ? task.order < rival.order
    : task.priority > rival.priority;
}

const isHigher = (one: Level, other: Level): boolean => one.priority > other.priority;

/** Waiting tasks, by turn and by age. A change costs O(log) of the priorities and lanes in use. */
export class TaskQueue {
  size = 0;
  oldest: Task | undefined;
  newest: Task | undefined;
  private turns = 0;
  private readonly lanes = new Map<Pacer | undefined, Lane>();
  private readonly open = new Heap<Lane>(leads);
  private readonly held = new Heap<Lane>((one, other) => one.heldUntil! < other.heldUntil!);

  /** The task whose turn it is, among the lanes that are not held. */
  get next(): Task | undefined {
    return this.open.first?.levels.first!.first;
  }

  /** When the first held lane opens. */
  get heldUntil(): number {
    return this.held.first?.heldUntil ?? Infinity;
  }

  add(task: Task, time: number): void {
    task.queuedAt = time;
    task.older = this.newest;
    if (this.newest) this.newest.newer = task;
    else this.oldest = task;
    this.newest = task;
    this.size++;
    this.enterLevel(task);
  }

  remove(task: Task): void {
    const { older, newer } = task;
    if (older) older.newer = newer;
    else this.oldest = newer;
    if (newer) newer.older = older;
    else this.newest = older;
    task.older = task.newer = undefined;
    this.size--;
    this.leaveLevel(task);
  }

  /** Raises the priority of `task`. If it is queued, it goes behind its new equals, and says so. */
  raise(task: Task, priority: number): boolean {
    if (!(priority > task.priority)) return false;
    const isQueued = !!task.level;
    if (isQueued) this.leaveLevel(task);
    task.priority = priority;
    if (isQueued) this.enterLevel(task);
    return isQueued;
  }

  /** Holds the lane of the next task until `time`. */
  holdNext(time: number): void {
    const lane = this.open.first!;
    this.open.remove(lane);
    lane.heldUntil = time;
    this.held.add(lane);
  }

  /** Opens the lane of `pacer`, if it is held. */
  reopen(pacer: Pacer | undefined): void {
    const lane = this.lanes.get(pacer);
    if (lane?.heldUntil === undefined) return;
    this.held.remove(lane);
    lane.heldUntil = undefined;
    this.open.add(lane);
  }

  /** Opens every lane whose hold has ended by `time`. */
  reopenDue(time: number): void {
    while (this.held.first && this.heldUntil <= time) this.reopen(this.held.first.pacer);
  }

  private enterLevel(task: Task): void {
    const { pacer, priority } = task;
    let lane = this.lanes.get(pacer);
    if (!lane) {
      const levels = new Heap(isHigher);
      lane = { pacer, levels, byPriority: new Map(), heldUntil: undefined, place: 0 };
      this.lanes.set(pacer, lane);
    }
    task.order = ++this.turns;
    const level = lane.byPriority.get(priority);
    if (level) {
      task.level = level;
      task.ahead = level.last;
      level.last = level.last!.behind = task;
      return;
    }
    const wasEmpty = !lane.levels.first;
    task.level = { lane, priority, first: task, last: task, place: 0 };
    lane.byPriority.set(priority, task.level);
    lane.levels.add(task.level);
    if (wasEmpty) this.open.add(lane);
    else this.review(lane);
  }

  private leaveLevel(task: Task): void {
    const { ahead, behind } = task;
    const level = task.level!;
    const { lane } = level;
    if (ahead) ahead.behind = behind;
    else level.first = behind;
    if (behind) behind.ahead = ahead;
    else level.last = ahead;
    task.level = task.ahead = task.behind = undefined;
    if (!level.first) {
      lane.levels.remove(level);
      lane.byPriority.delete(level.priority);
    }
    if (lane.levels.first) return this.review(lane);
    (lane.heldUntil === undefined ? this.open : this.held).remove(lane);
    lane.heldUntil = undefined;
    // The common lane is kept, or every task on an idle limiter would build it anew.
    if (lane.pacer) this.lanes.delete(lane.pacer);
  }

  /** The lane may have a new first task, which may be lighter than the one that was held. */
  private review(lane: Lane): void {
    if (lane.heldUntil === undefined) this.open.reorder(lane);
    else this.reopen(lane.pacer);
  }
}
