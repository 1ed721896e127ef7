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
import type { ComputedRef, MaybeRefOrGetter } from "vue";
import type { AdapterTypes } from "../core/internal";

/** Each field of `State` as a read-only ref. Its value is never a proxy. */
export type Refs<State> = { readonly [Field in keyof State]: ComputedRef<State[Field]> };

/** `Result`, which `await` gives once it has data, has failed or is disabled. */
export type AwaitableResult<Result> = Result & PromiseLike<Result>;

/** What `useRead` returns. */
export interface UseReadResult<Data, ErrorBody, Input, Selected = Data>
  extends Refs<ReadState<Selected, ErrorBody>>, ReadActions<Data, ErrorBody, Input> {}

/** What `usePages` returns. */
export interface UsePagesResult<Data, ErrorBody, Item>
  extends Refs<PagesState<Data, ErrorBody, Item>>, PagesActions<Data, ErrorBody> {}

/** What `useWrite` returns. */
export interface UseWriteResult<Data, ErrorBody, Input, Options>
  extends
    Refs<Required<WriteState<Data, ErrorBody, Input>>>,
    WriteActions<Data, ErrorBody, Input, Options> {}

/** What `useQueue` returns. */
export interface UseQueueResult<Data, ErrorBody, Input, Options>
  extends Refs<QueueState<Data, ErrorBody, Input>>, QueueActions<Data, ErrorBody, Input, Options> {}

/** What `useSSE` returns. */
export interface UseSSEResult<Data, ErrorBody, Input>
  extends Refs<SSEState<Data, ErrorBody>>, SSEActions<ErrorBody, Input> {}

/** What `useSubscription` returns. */
export interface UseSubscriptionResult<Data, Sent, Input>
  extends Refs<SubscriptionState<Data>>, SubscriptionActions<Sent, Input> {}

/** How Vue's composables take their options, and what they return. */
export interface VueTypes extends AdapterTypes {
  /** How it takes `enabled`. */
  enabled: {
    /** While false, it loads only when triggered. Default true. */
    enabled?: MaybeRefOrGetter<boolean>;
  };
  /** How it takes options. */
  options: MaybeRefOrGetter<this["data"]>;
  /** What a read returns. */
  read: AwaitableResult<UseReadResult<this["data"], this["error"], this["input"], this["extra"]>>;
  /** What a list of reads returns. */
  reads: AwaitableResult<ComputedRef<this["data"]>>;
  /** What a paged list returns. */
  pages: AwaitableResult<UsePagesResult<this["data"], this["error"], this["extra"]>>;
  /** What a write returns. */
  write: UseWriteResult<this["data"], this["error"], this["input"], this["extra"]>;
  /** How a write gives `queued`. */
  queued: ComputedRef<boolean>;
  /** What a queue returns. */
  queue: UseQueueResult<this["data"], this["error"], this["input"], this["extra"]>;
  /** What a stream returns. */
  sse: UseSSEResult<this["data"], this["error"], this["input"]>;
  /** What a subscription returns. */
  subscription: UseSubscriptionResult<this["data"], this["extra"], this["input"]>;
}
