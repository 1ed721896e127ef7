import { createAbortController } from "../../platform/abort";
import type { AsyncContext } from "../../platform/async-context";
import type { Grant } from "../../storage/limits-port";
import type { Cost } from "../pacing/learn";
import type { PacedCall } from "../pacing/paced-call";
import type { PriorityLevel } from "./priority-level";
import type { LimiterTask, TaskContext } from "./types";

/** Someone waiting for a task's result. */
export interface Caller {
  promise: Promise<unknown> | undefined;
  resolve: ((value: unknown) => void) | undefined;
  /** The caller's async context. Set only if the task may start later, from other code. */
  context: AsyncContext | undefined;
}

/** The fields that most tasks do not need. They are separate to save memory in a long queue. */
export interface TaskDetails {
  id?: string | number;
  weight?: number;
  retries?: number;
  /** How many retries it has used. */
  retryCount?: number;
  key?: string | number;
  cost?: Cost;
  /** Set for a request. What it waits for applies on top of the limiter's own limits. */
  call?: PacedCall;
  /** Set for the repeat of a refused request, which is exempt from `maxQueue`. */
  isRepeat?: boolean;
  /** The `order` to queue it with. Default: last. */
  place?: number;
  /** Whether `flush` started it. */
  isFlushed?: boolean;
  controller?: AbortController;
  /** The callers that still wait, each with the function that removes its listeners. */
  callers?: Map<Caller, () => void>;
}

/**
 * One piece of work. A task without a key or a signal has exactly one caller, so it doubles as that
 * `Caller` to save an allocation. Other tasks, and all tasks on workerd, use `details.callers`.
 */
export class Task implements Caller {
  /** A sequence number that orders tasks of equal priority. 0 until it is first queued. */
  order = 0;
  queuedAt = 0;
  /** Set exactly while it is queued. */
  level: PriorityLevel<Task> | undefined;
  /** Links in the list of its priority level. */
  ahead: Task | undefined;
  behind: Task | undefined;
  /** Links in the list of all queued tasks, by arrival. */
  older: Task | undefined;
  newer: Task | undefined;
  promise: Caller["promise"];
  resolve: Caller["resolve"];
  context: Caller["context"];

  constructor(
    /** `undefined` once the task has settled. */
    public work: LimiterTask<unknown> | undefined,
    public priority: number,
    public details: TaskDetails | undefined,
  ) {}

  get id(): string | number {
    return this.details?.id ?? this.order;
  }

  get weight(): number {
    return this.details?.weight ?? 1;
  }

  get call(): PacedCall | undefined {
    return this.details?.call;
  }

  /** The context to run in: that of the first caller who still waits. */
  get callerContext(): AsyncContext | undefined {
    const callers = this.details?.callers;
    return callers ? callers.keys().next().value?.context : this.context;
  }

  /** Created lazily, because it costs more than all the rest of a task. */
  get controller(): AbortController {
    this.details ??= {};
    this.details.controller ??= createAbortController();
    return this.details.controller;
  }
}

/** The argument that one attempt of a task is called with. */
export class AttemptContext implements TaskContext {
  constructor(
    private readonly task: Task,
    private readonly grant: Grant,
    private readonly onRefund: (grant: Grant) => void,
  ) {}

  get signal(): AbortSignal {
    return this.task.controller.signal;
  }

  get refund(): () => void {
    return () => this.onRefund(this.grant);
  }
}
