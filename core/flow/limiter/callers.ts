import { onAbort } from "../../platform/abort";
import { watchRequest } from "../../platform/heartbeat";
import { isWorkerd } from "../../platform/runtime";
import type { Caller, Task } from "./task";

/** What a caller needs of its limiter. */
export interface CallerHost {
  /** Called when nobody waits for `task` any more. */
  abandon(task: Task, reason: unknown): void;
  /** Starts whatever may start. */
  advance(): void;
}

/** The error of a caller or a task whose request has ended, on workerd. */
export const requestEnded = (): Error =>
  new Error("Headgate: the request that this task belongs to has ended");

/**
 * A failure goes through `resolve` too, and so arrives one microtask later: keeping each `reject`
 * would add a fifth to the memory of a long queue.
 */
function answer(caller: Caller, ok: boolean, result: unknown): void {
  caller.resolve!(ok ? result : rejectionWith(result));
}

function rejectionWith(error: unknown): object {
  return { then: (_: unknown, reject: (error: unknown) => void) => reject(error) };
}

/** Adds a caller, with a promise of the result of `task`. If `signal` aborts, it alone rejects. */
export function addCaller(task: Task, signal: AbortSignal | undefined, host: CallerHost): Caller {
  const isSole = !signal && task.details?.key === undefined && !isWorkerd();
  const caller = isSole ? task : join(task, signal, host);
  caller.promise = new Promise((resolve) => (caller.resolve = resolve));
  return caller;
}

function join(task: Task, signal: AbortSignal | undefined, host: CallerHost): Caller {
  const callers = ((task.details ??= {}).callers ??= new Map());
  const caller: Caller = { promise: undefined, resolve: undefined, context: undefined };
  const leave = (reason: unknown): void => {
    stopListening();
    callers.delete(caller);
    answer(caller, false, reason);
    if (!callers.size) host.abandon(task, reason);
  };
  const stopFollowing = onAbort(signal, () => leave(signal!.reason));
  const stopWatching = watchRequest({ onEnd: () => leave(requestEnded()), onBeat: host.advance });
  const stopListening = (): void => {
    stopFollowing();
    stopWatching();
  };
  callers.set(caller, stopListening);
  return caller;
}

/** From now on, no signal of a caller of `task` has any effect. */
export function ignoreAborts(task: Task): void {
  task.details?.callers?.forEach((stopListening) => stopListening());
}

/** Gives every caller of `task` its value or its error. */
export function answerCallers(task: Task, ok: boolean, result: unknown): void {
  const callers = task.details?.callers;
  if (!callers) return answer(task, ok, result);
  ignoreAborts(task);
  for (const caller of callers.keys()) answer(caller, ok, result);
}

/** Keeps a rejection of `task` from being reported as unhandled. */
export function excuseCallers(task: Task): void {
  for (const caller of task.details?.callers?.keys() ?? [task]) caller.promise!.catch(() => {});
}
