import type {
  PagesActions,
  PagesState,
  QueueActions,
  QueueState,
  ReadActions,
  ReadState,
  SSEActions,
  SSEState,
  SubscriptionActions,
  SubscriptionState,
  WriteActions,
  WriteState,
} from "headgate";
import type { AdapterTypes } from "../core/internal";

/** Options, or a function that reads state to make them. */
export type MaybeGetter<Options> = Options | (() => Options);

/** A reactive value that has no fields of its own. */
export interface Current<Value> {
  /** The value now. */
  readonly current: Value;
}

/** What `useRead` returns. Its fields are reactive getters, so do not destructure them. */
export interface UseReadResult<Data, ErrorBody, Input, Selected = Data>
  extends Readonly<ReadState<Selected, ErrorBody>>, ReadActions<Data, ErrorBody, Input> {}

/** What `usePages` returns. */
export interface UsePagesResult<Data, ErrorBody, Item>
  extends Readonly<PagesState<Data, ErrorBody, Item>>, PagesActions<Data, ErrorBody> {}

/** What `useWrite` returns. */
export interface UseWriteResult<Data, ErrorBody, Input, Options>
  extends
    Readonly<Required<WriteState<Data, ErrorBody, Input>>>,
    WriteActions<Data, ErrorBody, Input, Options> {}

/** What `useQueue` returns. */
export interface UseQueueResult<Data, ErrorBody, Input, Options>
  extends
    Readonly<QueueState<Data, ErrorBody, Input>>,
    QueueActions<Data, ErrorBody, Input, Options> {}

/** What `useSSE` returns. */
export interface UseSSEResult<Data, ErrorBody, Input>
  extends Readonly<SSEState<Data, ErrorBody>>, SSEActions<ErrorBody, Input> {}

/** What `useSubscription` returns. */
export interface UseSubscriptionResult<Data, Sent, Input>
  extends Readonly<SubscriptionState<Data>>, SubscriptionActions<Sent, Input> {}

/** How Svelte's hooks take their options, and what they return. See `AdapterTypes`. */
export interface SvelteTypes extends AdapterTypes {
  enabled: {
    /** While false, it loads only when triggered. Default true. */
    enabled?: boolean;
  };
  options: MaybeGetter<this["data"]>;
  read: UseReadResult<this["data"], this["error"], this["input"], this["extra"]>;
  reads: Current<this["data"]>;
  pages: UsePagesResult<this["data"], this["error"], this["extra"]>;
  write: UseWriteResult<this["data"], this["error"], this["input"], this["extra"]>;
  queued: boolean;
  queue: UseQueueResult<this["data"], this["error"], this["input"], this["extra"]>;
  sse: UseSSEResult<this["data"], this["error"], this["input"]>;
  subscription: UseSubscriptionResult<this["data"], this["extra"], this["input"]>;
}
