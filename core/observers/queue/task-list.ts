import { keepIfSame } from "../../platform/objects";
import { createBatcher } from "../batcher";
import type { Publisher } from "../publisher";
import type { QueueState, QueueStats, QueueTask } from "./types";

/** What a queue shows, kept at a constant cost for each change. */
export interface TaskList {
  readonly tasks: ReadonlyMap<string, QueueTask>;
  /** Adds or replaces the task `id`, or without `task` removes it. */
  set(id: string, task?: QueueTask): void;
  state(): QueueState;
  /** Publishes the changes so far: in this tick if the batcher can afford to, and otherwise soon. */
  publishChanges(isUrgent: boolean): void;
}

/** Makes an empty list, which publishes in batches. */
export function createTaskList(publisher: Publisher): TaskList {
  const tasks = new Map<string, QueueTask>();
  const running = new Set<QueueTask>();
  const counts = { pending: 0, running: 0, success: 0, error: 0, aborted: 0 };
  let state: QueueState | undefined;
  let stats: QueueStats | undefined;
  const batcher = createBatcher(publisher.publish);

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
      batcher.add(tasks.size);
    },

    state() {
      if (!state) {
        stats = keepIfSame(stats, count());
        state = { tasks: [...tasks.values()], stats };
      }
      return state;
    },

    publishChanges(isUrgent) {
      if (publisher.hasSubscribers) batcher.publish(isUrgent);
      else batcher.cancel();
    },
  };
}
