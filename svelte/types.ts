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
export interface ReactiveValue<Value> {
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

/** How Svelte's hooks take their options, and what they return. */
export interface SvelteTypes extends AdapterTypes {
  /** How it takes `enabled`. */
  enabled: {
    /** While false, it loads only when triggered. Default true. */
    enabled?: boolean;
  };
  /** How it takes options. */
  options: MaybeGetter<this["data"]>;
  /** What a read returns. */
  read: UseReadResult<this["data"], this["error"], this["input"], this["extra"]>;
  /** What a list of reads returns. */
  reads: ReactiveValue<this["data"]>;
  /** What a paged list returns. */
  pages: UsePagesResult<this["data"], this["error"], this["extra"]>;
  /** What a write returns. */
  write: UseWriteResult<this["data"], this["error"], this["input"], this["extra"]>;
  /** How a write gives `queued`. */
  queued: boolean;
  /** What a queue returns. */
  queue: UseQueueResult<this["data"], this["error"], this["input"], this["extra"]>;
  /** What a stream returns. */
  sse: UseSSEResult<this["data"], this["error"], this["input"]>;
  /** What a subscription returns. */
  subscription: UseSubscriptionResult<this["data"], this["extra"], this["input"]>;
}
