import type { Method, ParamValue } from "../schema/schema";
import type { RequestError } from "./result";

/** The input of a queued write. Temporary ids in it give way to real ones as those become known. */
export interface OutboxInput {
  /** The values of the route's `:names`. */
  readonly params?: Record<string, ParamValue>;
  /** The fields of the query string. */
  readonly query?: object;
  /** The body. For `json`, `form` and `urlencoded`, the value that they were given. */
  readonly body?: unknown;
  /** The call's `tempId` option. */
  readonly tempId?: string;
}

/** A write in the outbox. */
export interface OutboxWrite {
  /** Names it for `retry` and `discard`. It is also its temporary id, unless the call gave one. */
  readonly id: string;
  /** The HTTP method. */
  readonly method: Method;
  /** The template, such as `todos/:id`. */
  readonly route: string;
  /** What it sends. */
  readonly input: OutboxInput;
  /** An `uncertain` write may have arrived. Like a `failed` one, it waits for `retry` or `discard`. */
  readonly status: "waiting" | "sending" | "failed" | "uncertain";
  /** Why its last attempt failed, if it did. */
  readonly error: RequestError | undefined;
}

/** The current scope's queued writes. Each method rejects if the storage cannot be used. */
export interface Outbox {
  /** The writes, in the order in which they are sent. Without a scope there are none. */
  list(): Promise<OutboxWrite[]>;
  /** Sends a write again, or a waiting one sooner. Resolves to false if it is gone or being sent. */
  retry(id: string): Promise<boolean>;
  /**
   * Removes a write, and fails those that needed its id. Resolves to false if it is gone, is being sent,
   * or has just been coalesced with another.
   */
  discard(id: string): Promise<boolean>;
  /**
   * Ends a pause or a backoff. Resolves when all that is left is failed, uncertain or held by such a
   * write, or when the user changes.
   */
  drain(): Promise<void>;
}
