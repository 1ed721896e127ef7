import type { RequestError, Result } from "../../call/result";
import type { Selector } from "../../call/api";
import type { Observer } from "../types";
import type { ReadCallOptions } from "../../call/options";
import type { InputOverlay } from "../../schema/schema";

/** One server-sent event. Narrow it by `event`, which is `"message"` when the server names none. */
export type SSEEvent<Events = Record<string, unknown>> = {
  [Name in keyof Events]: {
    event: Name;
    data: Events[Name];
    /** The last id that the server has sent, with this event or an earlier one. */
    id: string | undefined;
  };
}[keyof Events];

/**
 * Functions that accumulate events, by name. `sofar` is `undefined` at first, and takes the type of
 * its default or its annotation: `(sofar = "", token) => sofar + token`, or
 * `(sofar: Order[] = [], order) => sofar.concat(order)`. With neither, its type is `never`.
 */
export type SSEReducers<Events> = {
  [Name in keyof Events]?: (sofar: never, event: Events[Name]) => unknown;
};

/** For each event that has arrived: what its reducer made, or else the latest one. */
export type SSEData<Events, Reducers = {}> = {
  [Name in keyof Events]?: Name extends keyof Reducers
    ? Reducers[Name] extends (...values: never) => infer Reduced
      ? Reduced
      : Events[Name]
    : Events[Name];
};

/** How a stream that breaks off is opened again. */
export interface ReconnectOptions {
  /** Attempts in a row before giving up. An event, or 10 s open, starts the count again. Default 10. */
  retries?: number;
  /**
   * Milliseconds before the first attempt, unless the stream has a `retry` field. It doubles each
   * time, less up to half as jitter. A stream that keeps closing within a second backs off too. Default 1,000.
   *
   * The wait is never shorter than the `retry` field or a `Retry-After`. The backoff for early
   * closes grows from 100 ms to `maxDelay`. It is skipped if the `retry` field is 1,000 or more, or
   * if there is none and you set a `delay` of 100 or more.
   */
  delay?: number;
  /** The longest backoff, in milliseconds. A server may name a longer wait. Default 30,000. */
  maxDelay?: number;
}

/** The options that only a stream observer has. */
export interface SSEObserverOptions<Events, Reducers> {
  /** While false, it connects only when triggered. Default true. */
  enabled?: boolean;
  /** The names of the events to take. Default: all. */
  events?: readonly NoInfer<keyof Events & string>[];
  /**
   * How to read an event's text. Default `"auto"`: as JSON when it is JSON, and else as text.
   *
   * JSON is read by the client's `parseJson`, if it has one. With `"auto"`, a word or a number with
   * a space beside it, such as `" 42"`, stays text. If parsing throws, this reader skips the event.
   */
  parse?: "auto" | "json" | "text" | ((text: string, event: string) => unknown);
  /** Accumulates the events that it names. Of the others, the latest is kept. */
  reduce?: Reducers;
  /** Called for every event taken, without batching. What it throws is logged. */
  onEvent?: (event: NoInfer<SSEEvent<Events>>) => void;
  /** Default: true for a GET, and false for any other method. */
  reconnect?: boolean | ReconnectOptions;
}

/**
 * All the options of a stream observer or hook.
 *
 * Read options apply too. `timeout` and `deadline` end at the response's headers, and
 * `maxResponseBytes` limits each event.
 */
export type SSEOptions<Schema, Installed, Events, Reducers> = Omit<
  ReadCallOptions<Schema, Installed>,
  "responseType"
> &
  SSEObserverOptions<Events, Reducers>;

/** What a stream shows. */
export interface SSEState<Data = Record<string, unknown>, ErrorBody = unknown> {
  /** By event name. It is empty at first, and stays when the stream ends. */
  data: Data;
  /** Why the stream ended for good, or what `parse` or `reduce` threw. */
  error: RequestError<ErrorBody> | undefined;
  /** A connection is awaited, and there is nothing to show yet. */
  loading: boolean;
  /** The stream is open. It is false between reconnections. */
  isConnected: boolean;
}

/** What a stream can be told to do. */
export interface SSEActions<ErrorBody = unknown, Input = unknown> {
  /**
   * Connects, even when disabled, with `input` laid over the selector's. The same GET resumes, and
   * anything else starts with no data. Resolves when the stream has opened, or cannot.
   */
  trigger(input?: InputOverlay<Input>): Promise<Result<undefined, ErrorBody>>;
  /** Leaves the stream. The data stays, and no error shows. */
  disconnect(): void;
  /** Empties `data` and `error`. The connection stays as it is. */
  reset(): void;
}

/** What `observeSSE` returns. */
export interface SSEObserver<Schema, DefaultError, Installed, ErrorBody, Input, Events, Reducers>
  extends
    Observer<
      SSEState<SSEData<Events, Reducers>, ErrorBody>,
      Selector<Schema, DefaultError, Installed, unknown, ErrorBody, Input, Events>,
      SSEOptions<Schema, Installed, Events, Reducers>
    >,
    SSEActions<ErrorBody, Input> {}
