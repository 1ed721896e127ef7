import type { Observable } from "./publisher";
import type { RequestError, Result } from "../call/result";
import type { EndpointSelector, Selector } from "../call/api";
import type {
  Progress,
  ReadCallOptions,
  InstalledObserverOptions,
  WriteCallOptions,
} from "../call/options";
import type { Argument, InputOverlay, Parsed } from "../schema/schema";

/** State that follows a selector and options. The hooks and inject functions bind one each. */
export interface Observer<State, Select, Options> extends Observable<State> {
  /** Takes a new selector and new options, which replace the old ones. */
  update(selector: Select, options?: Options): void;
  /**
   * For adapters that render before they commit: a function that gives the state as it would be
   * after `update`, and changes nothing. Pass it `true` while rendering or hydrating a server page.
   * It is the same function as the last time only while there is nothing for `update` to do.
   */
  preview(selector: Select, options?: Options): (rendering?: boolean) => State;
}

/** The options that only a read observer has. */
export interface ReadObserverOptions<Data, Selected> {
  /** While false, it shows stored data but loads only when triggered. Default true. */
  enabled?: boolean;
  /** Derives this reader's `data`. Parts that come out equal keep their identity. */
  select?: (data: Data) => Selected;
  /** Shown, as stale, until there is a response. It is never stored. */
  initialData?: NoInfer<Data>;
  /** Shows the last key's data, with `isPrevious`, while a new key loads. Default false. */
  keepPreviousData?: boolean;
}

/** All the options of a read observer or hook. */
export type ReadOptions<Schema, Installed, Data, ErrorBody, Output, Selected> = ReadCallOptions<
  Schema,
  Installed,
  Output
> &
  InstalledObserverOptions<Parsed<Data, Output>, ErrorBody, Installed> &
  ReadObserverOptions<Parsed<Data, Output>, Selected>;

/** What a read shows. */
export interface ReadState<Data = unknown, ErrorBody = unknown> {
  /** It stays when a refetch fails. */
  data: Data | undefined;
  /** Why the last load failed, until newer data arrives. */
  error: RequestError<ErrorBody> | undefined;
  /** A response is awaited, and there is nothing to show yet. */
  loading: boolean;
  /** A response is awaited. */
  fetching: boolean;
  /** `data` was invalidated, or was past its stale time when this reader last loaded it. */
  stale: boolean;
  /** `data` belongs to the previous key. See `keepPreviousData`. */
  isPrevious: boolean;
  /** The status that came with `error`, or else with `data`. */
  status: number | undefined;
  /** The headers that came with `error`, or else with `data`. */
  headers: Headers | undefined;
  /** When `data` arrived, in epoch milliseconds. */
  updatedAt: number | undefined;
}

/** What a read can be told to do. */
export interface ReadActions<Data = unknown, ErrorBody = unknown, Input = unknown> {
  /**
   * Forces a fetch, even when disabled. `input` is laid over the selector's, until the next
   * trigger or until the selector asks for another key.
   */
  trigger(input?: InputOverlay<Input>): Promise<Result<Data, ErrorBody>>;
  /** Gives up this reader's loads. No error shows. */
  abort(): void;
}

/** What `observeRead` returns. */
export interface ReadObserver<
  Schema,
  DefaultError,
  Installed,
  Data,
  ErrorBody,
  Input,
  Output,
  Selected,
>
  extends
    Observer<
      ReadState<Selected, ErrorBody>,
      Selector<Schema, DefaultError, Installed, Data, ErrorBody, Input>,
      ReadOptions<Schema, Installed, Data, ErrorBody, Output, Selected>
    >,
    ReadActions<Parsed<Data, Output>, ErrorBody, Input> {}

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
}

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
      WriteState<Parsed<Data, Output>, ErrorBody, Input>,
      EndpointSelector<Schema, DefaultError, Data, ErrorBody, Input>,
      WriteOptions<Schema, Installed, Data, ErrorBody, Input, Output>
    >,
    WriteActions<
      Parsed<Data, Output>,
      ErrorBody,
      Input,
      WriteOptions<Schema, Installed, Parsed<Data, Output>, ErrorBody, Input, never>
    > {}
