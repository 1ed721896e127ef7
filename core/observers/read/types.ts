import type { ReadSelector } from "../../call/definition";
import type {
  InstalledObserverOptions,
  ReadCallOptions,
  ReadObserverOptions,
} from "../../call/options";
import type { RequestError, Result } from "../../call/result";
import type { InputOverlay, Parsed } from "../../schema/schema";
import type { Observer } from "../types";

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
      ReadSelector<Schema, DefaultError, Installed, Data, ErrorBody, Input>,
      ReadOptions<Schema, Installed, Data, ErrorBody, Output, Selected>
    >,
    ReadActions<Parsed<Data, Output>, ErrorBody, Input> {}
