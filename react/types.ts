import type {
  PagesActions,
  PagesState,
  QueueActions,
  QueueState,
  ReadActions,
  ReadObserverOptions,
  ReadState,
  SSEActions,
  SSEState,
  SubscriptionActions,
  SubscriptionState,
  WriteActions,
  WriteState,
} from "headgate";
import type { AdapterTypes } from "../core/internal";

/** What `useRead` returns. A component renders again only when a field that it reads changes. */
export interface UseReadResult<Data, ErrorBody, Input, Selected = Data>
  extends ReadState<Selected, ErrorBody>, ReadActions<Data, ErrorBody, Input> {}

/** What `usePages` returns. A component renders again only when a field that it reads changes. */
export interface UsePagesResult<Data, ErrorBody, Item>
  extends PagesState<Data, ErrorBody, Item>, PagesActions<Data, ErrorBody> {}

/** What `useWrite` returns. */
export interface UseWriteResult<Data, ErrorBody, Input, Options>
  extends WriteState<Data, ErrorBody, Input>, WriteActions<Data, ErrorBody, Input, Options> {}

/** What `useQueue` returns. */
export interface UseQueueResult<Data, ErrorBody, Input, Options>
  extends QueueState<Data, ErrorBody, Input>, QueueActions<Data, ErrorBody, Input, Options> {}

/** What `useSSE` returns. */
export interface UseSSEResult<Data, ErrorBody, Input>
  extends SSEState<Data, ErrorBody>, SSEActions<ErrorBody, Input> {}

/** What `useSubscription` returns. */
export interface UseSubscriptionResult<Data, Sent, Input>
  extends SubscriptionState<Data>, SubscriptionActions<Sent, Input> {}

/** How React's hooks take their options, and what they return. */
export interface ReactTypes extends AdapterTypes {
  /** How it takes `enabled`. */
  enabled: Pick<ReadObserverOptions<never, never>, "enabled">;
  /** How it takes options. */
  options: this["data"];
  /** What a read returns. */
  read: UseReadResult<this["data"], this["error"], this["input"], this["extra"]>;
  /** What a list of reads returns. */
  reads: this["data"];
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
