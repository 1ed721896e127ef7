import type { Grant } from "../limits-port";
import type { Pacer, Ticket } from "./pacer";
import type { Level } from "./queue";
import type { LimiterTask, TaskContext } from "./types";

/** Someone waiting for a task's result. Tasks that share a key have several. */
export interface Caller {
  promise: Promise<unknown> | undefined;
  resolve(value: unknown): void;
  reject(error: unknown): void;
  stopListening: (() => void) | undefined;
  /** The caller who came before. */
  readonly earlier: Caller | undefined;
}

/** One piece of work, from `run` until its callers are answered. */
export class Task {
  /** Its turn among equal priorities. */
  order = 0;
  queuedAt = 0;
  /** Set while it is queued. */
  level: Level | undefined;
  /** Its neighbours among equal priorities. */
  ahead: Task | undefined;
  behind: Task | undefined;
  /** Its neighbours by time of arrival. */
  older: Task | undefined;
  newer: Task | undefined;
  /** The latest caller; none once it has settled. */
  caller: Caller | undefined;
  /** Callers who have not aborted. */
  callers = 0;
  attempts = 0;
  /** Its call, as its pacer knows it. */
  ticket: Ticket | undefined;
  private controller: AbortController | undefined;

  constructor(
    readonly work: LimiterTask<unknown>,
    readonly id: string | number,
    public priority: number,
    readonly weight: number,
    readonly retries: number,
    readonly key: string | number | undefined,
    /** What a server has said about this task's kind, if that differs from other tasks. */
    readonly pacer: Pacer | undefined,
  ) {}

  /** Made on first use: a controller costs more than all the rest of a task. */
  get signal(): AbortSignal {
    return (this.controller ??= new AbortController()).signal;
  }

  abort(reason: unknown): void {
    (this.controller ??= new AbortController()).abort(reason);
  }
}

/** What one attempt of a task sees. */
export class Context implements TaskContext {
  readonly #task: Task;
  readonly #refund: (grant: Grant) => void;
  readonly #grant: Grant;

  constructor(task: Task, grant: Grant, refund: (grant: Grant) => void) {
    this.#task = task;
    this.#grant = grant;
    this.#refund = refund;
  }

  get signal(): AbortSignal {
    return this.#task.signal;
  }

  get refund(): () => void {
    return () => this.#refund(this.#grant);
  }
}
