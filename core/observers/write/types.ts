import type { EndpointSelector } from "../../call/api";
import type { Progress, WriteCallOptions, WriteHints } from "../../call/options";
import type { RequestError, Result } from "../../call/result";
import type { Argument, Parsed } from "../../schema/schema";
import type { Observer } from "../types";

/**
 * Called as each trigger ends, even after unmounting, but not after a `reset` or a change of
 * scope. What one throws is logged, and does not change the write's result.
 */
export interface WriteCallbacks<Data, ErrorBody, Input> {
  /** Called when a trigger succeeds. */
  onSuccess?: (data: Data, input: Input) => void;
  /** Called when a trigger fails. */
  onError?: (error: RequestError<ErrorBody>, input: Input) => void;
  /** Called when a trigger ends either way. */
  onSettled?: (result: Result<Data, ErrorBody>, input: Input) => void;
}

/** All the options of a write observer or hook. Each trigger's own are laid over them. */
export type WriteOptions<Schema, Installed, Data, ErrorBody, Input, Output> = WriteCallOptions<
  Schema,
  Installed,
  Output
> &
  WriteCallbacks<Parsed<Data, Output>, ErrorBody, Input>;

/** What a write shows: all but `loading` belong to the latest trigger. */
export interface WriteState<Data = unknown, ErrorBody = unknown, Input = unknown> {
  /** The response's body, once it has succeeded. */
  data: Data | undefined;
  /** Why it failed. */
  error: RequestError<ErrorBody> | undefined;
  /** Any trigger is still running. */
  loading: boolean;
  /** What was given to `trigger`. */
  input: Input | undefined;
  /** The upload's, when the transport reports it, and otherwise the download's. */
  progress: Progress | undefined;
  /** `outboxPlugin` has stored it, and it has no result yet. Hooks and observers always set it. */
  queued?: boolean;
}

/** Makes `queued` required for a client with `outboxPlugin`. A state written by hand for 1.0 has none. */
export type WithQueued<Installed, Value = boolean> = string extends Installed
  ? unknown
  : "~outbox" extends Installed
    ? {
        /** `outboxPlugin` has stored it, and it has no result yet. */
        readonly queued: Value;
      }
    : unknown;

/** What a write can be told to do. */
export interface WriteActions<Data = unknown, ErrorBody = unknown, Input = unknown, Options = {}> {
  /** Sends the write. It resolves to the result, and never rejects. */
  trigger(...input: Argument<Input, Options>): Promise<Result<Data, ErrorBody>>;
  /** Goes back to the first state. Running writes go on unseen. */
  reset(): void;
  /** Aborts every running trigger. */
  abort(): void;
}

/** What `observeWrite` returns. */
export interface WriteObserver<Schema, DefaultError, Installed, Data, ErrorBody, Input, Output>
  extends
    Observer<
      WithQueued<Installed> & WriteState<Parsed<Data, Output>, ErrorBody, Input>,
      EndpointSelector<Schema, DefaultError, Data, ErrorBody, Input>,
      WriteOptions<Schema, Installed, Data, ErrorBody, Input, Output>
    >,
    WriteActions<
      Parsed<Data, Output>,
      ErrorBody,
      Input,
      WriteOptions<Schema, Installed, Parsed<Data, Output>, ErrorBody, Input, never> &
        WriteHints<Schema, Installed>
    > {}
