import { onAbort } from "../../abort";
import type { Caller, Task } from "./task";

function ignore(): void {}

/**
 * A promise of the result of `task`. If `signal` aborts, it alone rejects, and `abandon` is called
 * when that leaves nobody waiting.
 */
export function addCaller(
  task: Task,
  signal: AbortSignal | undefined,
  abandon: (task: Task, reason: unknown) => void,
): Promise<unknown> {
  const caller: Caller = {
    promise: undefined,
    resolve: ignore,
    reject: ignore,
    stopListening: undefined,
    earlier: task.caller,
  };
  task.caller = caller;
  task.callers++;
  if (signal) listenForAbort(task, caller, signal, abandon);
  return (caller.promise = new Promise((resolve, reject) => {
    caller.resolve = resolve;
    caller.reject = reject;
  }));
}

function listenForAbort(
  task: Task,
  caller: Caller,
  signal: AbortSignal,
  abandon: (task: Task, reason: unknown) => void,
): void {
  caller.stopListening = onAbort(signal, () => {
    caller.stopListening!();
    caller.stopListening = undefined;
    caller.reject(signal.reason);
    if (!--task.callers) abandon(task, signal.reason);
  });
}

/** Gives every caller of `task` its value or its error, in the order in which they came. */
export function answerCallers(task: Task, ok: boolean, result: unknown): void {
  const answer = (caller: Caller): void => {
    caller.stopListening?.();
    if (ok) caller.resolve(result);
    else caller.reject(result);
  };
  const latest = task.caller!;
  if (latest.earlier) listCallers(task).reverse().forEach(answer);
  else answer(latest);
  task.caller = undefined;
}

/** Keeps a rejection of `task` from being reported as unhandled. */
export function excuseCallers(task: Task): void {
  for (const caller of listCallers(task)) caller.promise!.catch(ignore);
}

function listCallers(task: Task): Caller[] {
  const callers = [];
  for (let caller = task.caller; caller; caller = caller.earlier) callers.push(caller);
  return callers;
}
