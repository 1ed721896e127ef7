import { abortReason, onAbort } from "../../platform/abort";
import { watchIncomingRequest } from "../../platform/heartbeat";
import { isWorkerd } from "../../platform/runtime";
import type { Caller, Task } from "./task";

/** What a caller needs from its limiter. */
export interface CallerHost {
  /** Called when the last caller of `task` has left. */
  abandon(task: Task, reason: unknown): void;
  /** Starts every task that may start. */
  processQueue(): void;
}

/** The error for a caller or a task whose request has ended, on workerd. */
export function requestEndedError(): Error {
  return new Error(
    "Headgate: the request that this task belongs to has ended. Await the task, or pass its promise to waitUntil().",
  );
}

/**
 * Rejects through `resolve` too, with a thenable, so a failure arrives one microtask later. Keeping
 * every `reject` function would make a long queue use a fifth more memory.
 */
function settleCaller(caller: Caller, ok: boolean, result: unknown): void {
  caller.resolve!(ok ? result : rejectingThenable(result));
}

function rejectingThenable(error: unknown): object {
  return { then: (_: unknown, reject: (error: unknown) => void) => reject(error) };
}

/** Adds a caller that waits for `task`. If `signal` aborts, only this caller rejects. */
export function addCaller(task: Task, signal: AbortSignal | undefined, host: CallerHost): Caller {
  const taskIsOwnCaller = !signal && task.details?.key === undefined && !isWorkerd();
  const caller = taskIsOwnCaller ? task : addRemovableCaller(task, signal, host);
  caller.promise = new Promise((resolve) => {
    caller.resolve = resolve;
  });
  return caller;
}

/** Adds a caller that leaves early if its signal aborts or, on workerd, its request ends. */
function addRemovableCaller(task: Task, signal: AbortSignal | undefined, host: CallerHost): Caller {
  task.details ??= {};
  task.details.callers ??= new Map();
  const { callers } = task.details;
  const caller: Caller = { promise: undefined, resolve: undefined, context: undefined };
  const leave = (reason: unknown): void => {
    stopListening();
    callers.delete(caller);
    settleCaller(caller, false, reason);
    if (!callers.size) host.abandon(task, reason);
  };
  const removeAbortListener = onAbort(signal, () => leave(abortReason(signal!)));
  const stopWatching = watchIncomingRequest({
    onEnd: () => leave(requestEndedError()),
    onBeat: host.processQueue,
  });
  const stopListening = (): void => {
    removeAbortListener();
    stopWatching();
  };
  callers.set(caller, stopListening);
  return caller;
}

/** Stops listening to the signals of the callers of `task`. */
export function ignoreAborts(task: Task): void {
  task.details?.callers?.forEach((stopListening) => stopListening());
}

/** Resolves (if `ok`) or rejects every caller of `task` with `result`. */
export function settleCallers(task: Task, ok: boolean, result: unknown): void {
  const callers = task.details?.callers;
  if (!callers) {
    settleCaller(task, ok, result);
    return;
  }
  ignoreAborts(task);
  for (const caller of callers.keys()) settleCaller(caller, ok, result);
}

/** Keeps a rejection of `task` from being reported as unhandled. */
export function suppressUnhandledRejection(task: Task): void {
  const callers = task.details?.callers?.keys() ?? [task];
  for (const caller of callers) caller.promise!.catch(() => {});
}
