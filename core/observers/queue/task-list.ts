import { startTimer } from "../../platform/time";
import type { QueueState, QueueStats, QueueTask } from "./types";
import { keepIfSame } from "../../platform/objects";

/** A snapshot copies the list, so one is published only after this share of it has changed. */
const PUBLISH_SHARE = 1 / 32;
/** Or else after this many milliseconds for each task. */
const DELAY_PER_TASK = 0.05;

/** What a queue shows, kept at a constant cost for each change. */
export interface TaskList {
  readonly tasks: ReadonlyMap<string, QueueTask>;
  /** Adds or replaces the task `id`, or without `task` removes it. */
  set(id: string, task?: QueueTask): void;
  state(): QueueState;
  /** Publishes the changes so far: in this tick if they are urgent or many, and otherwise soon. */
  publishChanges(isUrgent: boolean): void;
}

/** Makes an empty list, which calls `publish` in batches. */
export function createTaskList(publish: () => void): TaskList {
  const tasks = new Map<string, QueueTask>();
  const running = new Set<QueueTask>();
  const counts = { pending: 0, running: 0, success: 0, error: 0, aborted: 0 };
  let state: QueueState | undefined;
  let stats: QueueStats | undefined;
  let changes = 0;
  let isBatching = false;
  let cancelTimer: (() => void) | undefined;

  function flush(): void {
    cancelTimer?.();
    cancelTimer = undefined;
    changes = 0;
    publish();
  }

  function count(): QueueStats {
    const { pending, success } = counts;
    const failed = counts.error + counts.aborted;
    const total = tasks.size;
    let done = success + failed;
    const maxPercentage = done < total ? 99 : 100;
    for (const { progress } of running) {
      if (progress?.total) done += Math.min(1, progress.loaded / progress.total);
    }
    const percentage = total ? Math.min(maxPercentage, Math.round((100 * done) / total)) : 0;
    return { pending, running: running.size, success, failed, total, percentage };
  }

  return {
    tasks,

    set(id, task) {
      const old = tasks.get(id);
      if (old) {
        counts[old.status]--;
        running.delete(old);
      }
      if (task) {
        tasks.set(id, task);
        counts[task.status]++;
        if (task.status === "running") running.add(task);
      } else {
        tasks.delete(id);
      }
      state = undefined;
      changes++;
    },

    state() {
      if (!state) {
        stats = keepIfSame(stats, count());
        state = { tasks: [...tasks.values()], stats };
      }
      return state;
    },

    publishChanges(isUrgent) {
      if (isBatching || !changes) return;
      if (!isUrgent && changes < tasks.size * PUBLISH_SHARE) {
        cancelTimer ??= startTimer(flush, tasks.size * DELAY_PER_TASK, true);
        return;
      }
      // The first change of a tick shows at once, and all the others together at its end.
      isBatching = true;
      queueMicrotask(() => {
        isBatching = false;
        if (changes) flush();
      });
      flush();
    },
  };
}
