import type { Injector, Signal } from "@angular/core";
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

/** For use outside an injection context. */
export interface InjectorOption {
  /** Finds the client, and says when to clean up. Default: the current injection context. */
  injector?: Injector;
}

/** Each field of `State` as a signal. */
export type Signals<State> = { readonly [Field in keyof State]: Signal<State[Field]> };

/** Options, or a function that reads signals to make them. `enabled` may be a signal itself. */
export type Reactive<Options> = (Options & InjectorOption) | (() => Options & InjectorOption);

/** An observer's `enabled`, as Angular takes it. */
export interface EnabledOption {
  /** While false, it loads only when triggered. Default true. */
  enabled?: boolean | Signal<boolean>;
}

/** What `injectRead` returns. */
export interface InjectReadResult<Data, ErrorBody, Input, Selected = Data>
  extends Signals<ReadState<Selected, ErrorBody>>, ReadActions<Data, ErrorBody, Input> {}

/** What `injectPages` returns. */
export interface InjectPagesResult<Data, ErrorBody, Item>
  extends Signals<PagesState<Data, ErrorBody, Item>>, PagesActions<Data, ErrorBody> {}

/** What `injectWrite` returns. */
export interface InjectWriteResult<Data, ErrorBody, Input, Options>
  extends
    Signals<WriteState<Data, ErrorBody, Input>>,
    WriteActions<Data, ErrorBody, Input, Options> {}

/** What `injectQueue` returns. */
export interface InjectQueueResult<Data, ErrorBody, Input, Options>
  extends
    Signals<QueueState<Data, ErrorBody, Input>>,
    QueueActions<Data, ErrorBody, Input, Options> {}

/** What `injectSSE` returns. */
export interface InjectSSEResult<Data, ErrorBody, Input>
  extends Signals<SSEState<Data, ErrorBody>>, SSEActions<ErrorBody, Input> {}

/** What `injectSubscription` returns. */
export interface InjectSubscriptionResult<Data, Sent, Input>
  extends Signals<SubscriptionState<Data>>, SubscriptionActions<Sent, Input> {}

/** How Angular's inject functions take their options, and what they return. */
export interface AngularTypes extends AdapterTypes {
  /** How it takes `enabled`. */
  enabled: EnabledOption;
  /** How it takes options. */
  options: Reactive<this["data"]>;
  /** What a read returns. */
  read: InjectReadResult<this["data"], this["error"], this["input"], this["extra"]>;
  /** What a list of reads returns. */
  reads: Signal<this["data"]>;
  /** What a paged list returns. */
  pages: InjectPagesResult<this["data"], this["error"], this["extra"]>;
  /** What a write returns. */
  write: InjectWriteResult<this["data"], this["error"], this["input"], this["extra"]>;
  /** How a write gives `queued`. */
  queued: Signal<boolean>;
  /** What a queue returns. */
  queue: InjectQueueResult<this["data"], this["error"], this["input"], this["extra"]>;
  /** What a stream returns. */
  sse: InjectSSEResult<this["data"], this["error"], this["input"]>;
  /** What a subscription returns. */
  subscription: InjectSubscriptionResult<this["data"], this["extra"], this["input"]>;
}
