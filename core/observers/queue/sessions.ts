import type { AsyncContext } from "../../platform/async-context";
import type { Engine } from "../../client/engine";
import type { CoreRequest } from "../../pipeline/core-request";
import type { SelectedCall } from "../../call/selector";
import { SESSION_ENDED } from "../../pipeline/lifetime";
import type { Publisher } from "../publisher";
import type { QueueState } from "./types";
import { createTaskList, type TaskList } from "./task-list";

/** For how many visitors finished tasks are kept. */
const MAX_SESSIONS = 1000;
/** How many other visitors each step asks for their scope. Asking all would cost their square. */
const CHECKS_PER_STEP = 2;

/** A listed task: the call that `retry` repeats and, until it ends, its request. */
export interface QueuedCall {
  call: SelectedCall;
  request?: CoreRequest | undefined;
}

/** The tasks of one session. */
export interface SessionTasks {
  readonly session: string;
  readonly calls: Map<string, QueuedCall>;
  readonly list: TaskList;
  unfinished: number;
  /** That of its latest task. */
  context?: AsyncContext;
}

/** A queue's tasks by session. On a server, visitors with scopes of their own may share a queue. */
export interface QueueSessions {
  /** What the queue shows to whoever asks. It changes nothing, so a render may call it. */
  state(): QueueState;
  /** The tasks of whoever asks. Those of users who have gone are dropped. */
  current(): SessionTasks;
  /** Aborts every task that has not started. */
  abortWaiting(): void;
}

function abortWaiting({ calls, list }: SessionTasks, reason?: string): void {
  for (const [id, { request }] of calls) {
    if (list.tasks.get(id)!.status === "pending") request!.lifetime.abort(reason);
  }
}

/** `onDrop` is given the calls of a user who has gone. */
export function createQueueSessions(
  engine: Engine,
  publisher: Publisher,
  onDrop: (calls: Iterable<QueuedCall>) => void,
): QueueSessions {
  const sessions = new Map<string, SessionTasks>();
  const emptyList = createTaskList(publisher);

  function dropIfGone(tasks: SessionTasks): void {
    if (sessions.get(tasks.session) !== tasks) return;
    const isNeeded = tasks.unfinished || (tasks.calls.size && sessions.size <= MAX_SESSIONS);
    sessions.delete(tasks.session);
    if (isNeeded && tasks.session === engine.owners.silently(engine.session)) {
      // To the end of the line, so that the others are checked next.
      sessions.set(tasks.session, tasks);
      return;
    }
    abortWaiting(tasks, SESSION_ENDED);
    onDrop(tasks.calls.values());
    tasks.calls.clear();
  }

  function checkOthers(current: SessionTasks): void {
    const others: SessionTasks[] = [];
    for (const tasks of sessions.values()) {
      if (tasks !== current) others.push(tasks);
      if (others.length === CHECKS_PER_STEP) break;
    }
    for (const tasks of others) {
      if (tasks.context) tasks.context.enter(() => dropIfGone(tasks));
      else sessions.delete(tasks.session);
    }
  }

  return {
    state: () => (sessions.get(engine.session())?.list ?? emptyList).state(),
    abortWaiting: () => sessions.forEach((tasks) => abortWaiting(tasks)),

    current() {
      const session = engine.session();
      const current = sessions.get(session) ?? {
        session,
        calls: new Map(),
        list: createTaskList(publisher),
        unfinished: 0,
      };
      sessions.set(session, current);
      if (sessions.size > 1) checkOthers(current);
      return current;
    },
  };
}
