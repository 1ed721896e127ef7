import type { RequestError, Result } from "../../call/result";
import type { EndpointSelector } from "../../call/api";
import type { Observer } from "../types";
import type { Progress, WriteCallOptions } from "../../call/options";
import type { Argument, Parsed } from "../../schema/schema";

/** One call in a queue. It is the same object until something about it changes. */
export interface QueueTask<Data = unknown, ErrorBody = unknown, Input = unknown> {
  /** The one given to `trigger`, or else one made up. */
  id: string;
  /** Where it stands. `pending` is waiting for its turn. */
  status: "pending" | "running" | "success" | "error" | "aborted";
  /** What was given to `trigger`, without the `id`. */
  input: Input;
  /** Set when `status` is `success`. */
  data: Data | undefined;
  /** Set when `status` is `error` or `aborted`. */
  error: RequestError<ErrorBody> | undefined;
  /** The upload's, when the transport reports it, and otherwise the download's. */
  progress: Progress | undefined;
}

/** A queue's tasks, counted. The first four add up to `total`. */
export interface QueueStats {
  /** Tasks that wait for their turn. */
  pending: number;
  /** Tasks that have started and not ended. */
  running: number;
  /** Tasks that succeeded. */
  success: number;
  /** Tasks that ended in an error or were aborted. */
  failed: number;
  /** All the tasks in the list. */
  total: number;
  /** A whole number from 0 to 100. Tasks weigh the same, and a running one counts by its progress. */
  percentage: number;
}

/** What a queue shows. */
export interface QueueState<Data = unknown, ErrorBody = unknown, Input = unknown> {
  /** In the order they were added. A finished task stays until it is removed. */
  tasks: readonly QueueTask<Data, ErrorBody, Input>[];
  /** The tasks, counted. */
  stats: QueueStats;
}

/** What a queue can be told to do. An `id` that it does not hold is ignored. */
export interface QueueActions<Data = unknown, ErrorBody = unknown, Input = unknown, Options = {}> {
  /**
   * Adds a task. It resolves to the result, and never rejects. It replaces a finished task with the
   * same `id`, and fails as `invalid-input` while that task is unfinished.
   */
  trigger(...input: Argument<Input, Options & { id?: string }>): Promise<Result<Data, ErrorBody>>;
  /** Aborts one task, or every unfinished one. */
  abort(id?: string): void;
  /**
   * Queues one failed or aborted task again, or all of them. Resolves when they have ended.
   *
   * A task's `signal` is left out of the retry if it has already aborted.
   */
  retry(id?: string): Promise<void>;
  /** Takes a task off the list, and aborts it if it is unfinished. */
  remove(id: string): void;
  /** Removes every task. */
  clear(): void;
  /** Starts no more tasks. Running ones go on. */
  pause(): void;
  /** Ends a pause. */
  resume(): void;
  /** Sets how many tasks run at once, until the `concurrency` option changes. */
  setConcurrency(concurrency: number): void;
}

/** All the options of a queue observer or hook. Each trigger's own are laid over them. */
export type QueueOptions<Schema, Installed, Output = never> = WriteCallOptions<
  Schema,
  Installed,
  Output
> & {
  /** How many tasks run at once. Default 3. */
  concurrency?: number;
};

/** What `observeQueue` returns. */
export interface QueueObserver<Schema, DefaultError, Installed, Data, ErrorBody, Input, Output>
  extends
    Observer<
      QueueState<Parsed<Data, Output>, ErrorBody, Input>,
      EndpointSelector<Schema, DefaultError, Data, ErrorBody, Input>,
      QueueOptions<Schema, Installed, Output>
    >,
    QueueActions<Parsed<Data, Output>, ErrorBody, Input, WriteCallOptions<Schema, Installed>> {}
