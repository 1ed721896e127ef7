import { onAbort } from "../../abort";
import type { Caller, Task } from "./task";

function promiseTo(caller: Caller): Promise<unknown> {
  return (caller.promise = new Promise((resolve) => (caller.resolve = resolve)));
}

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

/**
 * A promise of the result of `task`. If `signal` aborts, it alone rejects, and `abandon` is called
 * when that leaves nobody waiting.
 */
export function addCaller(
  task: Task,
  signal: AbortSignal | undefined,
  abandon: (task: Task, reason: unknown) => void,
): Promise<unknown> {
  const isSole = !signal && task.details?.key === undefined;
  return promiseTo(isSole ? task : join(task, signal, abandon));
}

function join(
  task: Task,
  signal: AbortSignal | undefined,
  abandon: (task: Task, reason: unknown) => void,
): Caller {
  const callers = ((task.details ??= {}).callers ??= new Map());
  const caller: Caller = { promise: undefined, resolve: undefined };
  const stopListening = onAbort(signal, () => {
    stopListening();
    callers.delete(caller);
    answer(caller, false, signal!.reason);
    if (!callers.size) abandon(task, signal!.reason);
  });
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
