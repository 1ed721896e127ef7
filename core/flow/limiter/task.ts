import { createAbortController } from "../../platform/abort";
import type { AsyncContext } from "../../platform/async-context";
import type { Grant } from "../../storage/limits-port";
import type { Pacer, Ticket } from "./pacer";
import type { Level } from "./queue";
import type { LimiterTask, TaskContext } from "./types";

/** Someone waiting for a task's result. */
export interface Caller {
  promise: Promise<unknown> | undefined;
  resolve: ((value: unknown) => void) | undefined;
  /** Set if the task may be started by someone else. */
  context: AsyncContext | undefined;
}

/** What only some tasks have. Kept apart, because a long queue costs mostly its memory. */
export interface Details {
  id?: string | number;
  weight?: number;
  retries?: number;
  /** How many retries it has begun. */
  retried?: number;
  key?: string | number;
  /** What a server has said about this task's kind, if that differs from other tasks. */
  pacer?: Pacer;
  /** Its call, as that pacer knows it. */
  ticket?: Ticket;
  /** Whether `flush` started it. */
  isForced?: boolean;
  controller?: AbortController;
  /** With a key or a signal: those who still wait, each with the end of its listening. */
  callers?: Map<Caller, () => void>;
}

/** One piece of work. Without a key or a signal it has one caller, whom it holds itself. */
export class Task implements Caller {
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
  promise: Caller["promise"];
  resolve: Caller["resolve"];
  context: Caller["context"];

  constructor(
    /** Gone once the task has settled. */
    public work: LimiterTask<unknown> | undefined,
    public priority: number,
    public details: Details | undefined,
  ) {}

  get id(): string | number {
    return this.details?.id ?? this.order;
  }

  get weight(): number {
    return this.details?.weight ?? 1;
  }

  get pacer(): Pacer | undefined {
    return this.details?.pacer;
  }

  /** The context to run in: that of the first caller who still waits. */
  get callerContext(): AsyncContext | undefined {
    const callers = this.details?.callers;
    return callers ? callers.keys().next().value?.context : this.context;
  }

  /** Made on first use: it costs more than all the rest of a task. */
  get controller(): AbortController {
    return ((this.details ??= {}).controller ??= createAbortController());
  }
}

/** What one attempt of a task sees. */
export class Context implements TaskContext {
  constructor(
    private readonly task: Task,
    private readonly grant: Grant,
    private readonly giveBack: (grant: Grant) => void,
  ) {}

  get signal(): AbortSignal {
    return this.task.controller.signal;
  }

  get refund(): () => void {
    return () => this.giveBack(this.grant);
  }
}
