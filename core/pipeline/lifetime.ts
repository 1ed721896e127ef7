import { createAbortController } from "../platform/abort";
import type { AsyncContext } from "../platform/async-context";
import { listen, notifyAll } from "../platform/listeners";
import type { Result } from "../call/result";
import { startTimer } from "../platform/time";

/**
 * Whether anyone still waits for a request, and how urgently. An `AbortController` costs more than
 * a whole cache hit, so one is made only when the signal is asked for.
 */
export class Lifetime {
  aborted = false;
  reason: unknown;
  declare priority: number;
  /** The latest promise known to give a result, and to give it as soon as this aborts. */
  guarded: Promise<Result> | undefined;
  /** Where its work goes on, once the caller who began it has left. */
  context: AsyncContext | undefined;
  /** What it serves: the lifetime that it branched from, or a shared request's first waiter's. */
  source: Lifetime | undefined;
  #controller: AbortController | undefined;
  #listeners: Set<() => void> | undefined;

  constructor(priority: number) {
    this.priority = priority;
  }

  get signal(): AbortSignal {
    this.#controller ??= createAbortController();
    if (this.aborted) this.#controller.abort(this.reason);
    return this.#controller.signal;
  }

  /** That of the call which its work runs as. */
  get caller(): Lifetime {
    return this.source?.caller ?? this;
  }

  abort(reason?: unknown): void {
    if (this.aborted) return;
    this.aborted = true;
    this.reason = reason;
    this.#controller?.abort(reason);
    // Innermost first, as a result would travel: a write is off the wire before it invalidates.
    notifyAll([...(this.#listeners ?? [])].reverse());
  }

  raise(priority: number): void {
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
    return listen((this.#listeners ??= new Set()), listener);
  }

  /** A lifetime that follows this one, and can also end alone. */
  branch(): Lifetime {
    const branch = new Lifetime(this.priority);
    branch.source = this;
    const follow = (): void => {
      if (this.aborted) return branch.abort(this.reason);
      branch.moveTo(this.context);
      branch.raise(this.priority);
    };
    this.onChange(follow);
    follow();
    return branch;
  }

  /** Aborts as a timeout after `limit` milliseconds. Returns a function that calls this off. */
  abortAfter(limit: number): () => void {
    return startTimer(
      () => this.abort(new DOMException(`timed out after ${limit} ms`, "TimeoutError")),
      limit,
    );
  }
}
