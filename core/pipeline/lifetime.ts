import type { RequestOptions } from "../call/options";
import { failure, type CallName, type Failure, type Fault, type Result } from "../call/result";
import { createAbortController, createTimeoutError, onAbort } from "../platform/abort";
import type { AsyncContext } from "../platform/async-context";
import { listen, notifyAll } from "../platform/listeners";
import { startTimer } from "../platform/time";

/** The abort reason of a call that outlived its user. */
export const SESSION_ENDED = "aborted, because the client was reset or its scope changed";
/** The abort reason of a call that outlived its client. */
export const DISPOSED = "aborted, because the client was disposed";

/**
 * A request's cancellation and priority: whether anyone still waits for it, and how urgently. An
 * `AbortController` costs more than a whole cache hit, so one is made only when the signal is read.
 */
export class Lifetime {
  aborted = false;
  reason: unknown;
  /** The latest promise from `untilAborted`. Plugins mostly hand it on, and it needs no second check. */
  abortable: Promise<Result> | undefined;
  /** Where its work goes on, once the caller who began it has left. */
  context: AsyncContext | undefined;
  /** The lifetime that it branched from, or that of a shared request's first waiter. */
  parent: Lifetime | undefined;
  #controller: AbortController | undefined;
  #listeners: Set<() => void> | undefined;

  constructor(public priority: number) {}

  get signal(): AbortSignal {
    this.#controller ??= createAbortController();
    if (this.aborted) this.#controller.abort(this.reason);
    return this.#controller.signal;
  }

  /** The lifetime of the call that its work runs as. */
  get root(): Lifetime {
    return this.parent?.root ?? this;
  }

  abort(reason?: unknown): void {
    if (this.aborted) return;
    this.aborted = true;
    this.reason = reason;
    this.#controller?.abort(reason);
    // Innermost first, as a result would travel: a write's attempt ends before it invalidates.
    notifyAll([...(this.#listeners ?? [])].reverse());
  }

  /** Aborts as a timeout after `limit` milliseconds. Returns a function that cancels this. */
  abortAfter(limit: number): () => void {
    return startTimer(() => this.abort(createTimeoutError(`timed out after ${limit} ms`)), limit);
  }

  /** Aborts when `signal` does, or has. Returns a function that cancels this. */
  abortOn(signal: AbortSignal): () => void {
    const abort = (): void => this.abort(signal.reason);
    if (signal.aborted) abort();
    return onAbort(signal, abort);
  }

  raisePriority(priority: number): void {
    if (priority <= this.priority) return;
    this.priority = priority;
    notifyAll(this.#listeners);
  }

  moveTo(context: AsyncContext | undefined): void {
    if (context === this.context) return;
    this.context = context;
    notifyAll(this.#listeners);
  }

  onChange(listener: () => void): () => void {
    this.#listeners ??= new Set();
    return listen(this.#listeners, listener);
  }

  /** A lifetime that follows this one, and can also end alone. */
  branch(): Lifetime {
    const branch = new Lifetime(this.priority);
    branch.parent = this;
    const follow = (): void => {
      if (this.aborted) return branch.abort(this.reason);
      branch.moveTo(this.context);
      branch.raisePriority(this.priority);
    };
    this.onChange(follow);
    follow();
    return branch;
  }
}

/** What cancellation needs of a request. */
interface Abortable extends CallName {
  readonly lifetime: Lifetime;
  readonly options: RequestOptions;
  readonly fault: Fault | undefined;
}

/** Aborts a call at its `signal` or its `deadline`. If it has either, this returns the clean-up. */
export function applySignalAndDeadline(request: Abortable): (() => void) | undefined {
  // With a fault, these options may be what is wrong.
  if (request.fault) return;
  const { signal, deadline = Infinity } = request.options;
  if (!signal && deadline === Infinity) return;
  const cancelDeadline = request.lifetime.abortAfter(deadline);
  const stopListening = signal ? request.lifetime.abortOn(signal) : undefined;
  return () => {
    cancelDeadline();
    stopListening?.();
  };
}

/** The result of a request whose `lifetime`, by default its own, has aborted. */
export function abortFailure(request: Abortable, { reason } = request.lifetime): Failure {
  const isTimeout = (reason as Error | undefined)?.name === "TimeoutError";
  return failure(request, isTimeout ? "timeout" : "aborted", reason ?? "aborted");
}

/** What a plugin returned if that is a result, and otherwise a failure that says so. */
export function ensureResult(
  request: CallName,
  returned: Result | undefined,
  pluginName?: string,
): Result {
  if (returned?.ok || returned?.error) return returned;
  const plugin = pluginName === undefined ? "a plugin" : `the plugin "${pluginName}"`;
  return failure(request, "plugin", `${plugin} returned no result`);
}

/**
 * Settles as `work` does, or at once when `lifetime` aborts, even if the work takes no notice. It
 * never rejects.
 */
export function untilAborted(
  request: Abortable,
  work: Promise<Result>,
  lifetime = request.lifetime,
): Promise<Result> {
  if (work === lifetime.abortable) return work;
  lifetime.abortable = new Promise((resolve) => {
    const resolveIfAborted = (): void => {
      if (lifetime.aborted) resolve(abortFailure(request, lifetime));
    };
    const stopListening = lifetime.onChange(resolveIfAborted);
    resolveIfAborted();
    work.then(
      (result) => {
        stopListening();
        resolve(ensureResult(request, result));
      },
      (cause) => resolve(failure(request, "plugin", cause)),
    );
  });
  return lifetime.abortable;
}
