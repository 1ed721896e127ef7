import type { Falsy, SelectorApi } from "../../call/api";
import type { StreamCall } from "../../call/call";
import type { ReadCallOptions } from "../../call/options";
import type { RequestError, Result, FunctionErrorBody } from "../../call/result";
import type { InputOverlay } from "../../schema/schema";
import type { ReconnectOptions } from "../stream/types";
import type { Observer } from "../types";

/**
 * Describes a subscription and opens nothing: `(api) => api.stream(key, open)`.
 *
 * Only subscription readers and `iterateStream` accept `api.stream`. Others fail with
 * `invalid-input`.
 */
export type SubscriptionSelector<
  Schema,
  DefaultError,
  Installed,
  Message = unknown,
  Sent = never,
  Input = unknown,
> = (api: SelectorApi<Schema, DefaultError, Installed>) => StreamCall<Message, Sent, Input> | Falsy;

/** All the options of a subscription's observer or hook. */
export type SubscriptionOptions<Schema, Installed, Message, Data = Message> = Omit<
  ReadCallOptions<Schema, Installed>,
  "responseType"
> & {
  /** While false, it connects only when triggered. Default true. */
  enabled?: boolean;
  /**
   * Makes the next `data`. `last` is `undefined` at first. Annotate it unless `data` is a message:
   * `(last: string[] = [], line) => [...last, line]`. Default: the latest message.
   */
  reduce?: (last: Data | undefined, message: NoInfer<Message>) => Data;
  /** Called for every message, in order and without batching. What it throws is logged. */
  onMessage?: (message: NoInfer<Message>) => void;
  /** Called once it is connected again, when messages may have been missed. Never the first time. */
  onReconnect?: () => void;
  /** Whether and how a source that fails is opened again. Default true. */
  reconnect?: boolean | ReconnectOptions;
};

/** What a subscription shows. */
export interface SubscriptionState<Data = unknown> {
  /** The latest message, or what `reduce` made. It stays when the subscription ends. */
  data: Data | undefined;
  /** Why the subscription ended for good, or what `reduce` threw. */
  error: RequestError<FunctionErrorBody> | undefined;
  /** A connection is awaited, and there is nothing to show yet. */
  loading: boolean;
  /**
   * The source is open. It is false between reconnections.
   *
   * It becomes true once `open` has returned and the source's `opened` promise, if any, has
   * resolved.
   */
  isConnected: boolean;
}

/** What a subscription can be told to do. */
export interface SubscriptionActions<Sent = never, Input = unknown> {
  /**
   * Hands `message` to the source's `send`. While it is not connected, it returns false, and the
   * message is neither sent nor kept.
   * @throws TypeError if the source has no `send`, and whatever that throws.
   */
  send: (message: Sent) => boolean;
  /**
   * Connects, even when disabled, with `input` laid over the selector's. Other input starts with no
   * data. Resolves when the source has opened, or cannot.
   */
  trigger(input?: InputOverlay<Input>): Promise<Result<undefined, FunctionErrorBody>>;
  /** Leaves the source. The data stays, and no error shows. */
  disconnect(): void;
}

/** What `observeSubscription` returns. */
export interface SubscriptionObserver<Schema, DefaultError, Installed, Message, Sent, Input, Data>
  extends
    Observer<
      SubscriptionState<Data>,
      SubscriptionSelector<Schema, DefaultError, Installed, Message, Sent, Input>,
      SubscriptionOptions<Schema, Installed, Message, Data>
    >,
    SubscriptionActions<Sent, Input> {}
