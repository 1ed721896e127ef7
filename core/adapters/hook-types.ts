import type { EndpointSelector, Selector } from "../call/api";
import type { ReadSelector } from "../call/definition";
import type {
  InstalledObserverOptions,
  ObserverHints,
  ReadCallOptions,
  ReadHints,
  ReadObserverOptions,
  WriteCallOptions,
  WriteHints,
} from "../call/options";
import type { ItemOf, PagesObserverOptions } from "../observers/pages/types";
import type { QueueOptions } from "../observers/queue/types";
import type { Calls, ReadsOptions, ReadsSelector, ReadsState } from "../observers/read/reads-types";
import type { SSEData, SSEOptions, SSEReducers } from "../observers/stream/types";
import type { SubscriptionOptions, SubscriptionSelector } from "../observers/subscription/types";
import type { WithQueued, WriteOptions } from "../observers/write/types";
import type { Parsed } from "../schema/schema";

/**
 * What differs between the hooks of two frameworks. An adapter extends it, and writes each member in
 * terms of the first four, as in `read: MyResult<this["data"], this["error"], …>`. TypeScript cannot
 * take a generic type as a parameter, and this stands in for that.
 */
export interface AdapterTypes {
  /** The hook's data. For `options` and `reads`, the type to wrap. */
  data: unknown;
  /** Its error body. */
  error: unknown;
  /** Its endpoint's input. */
  input: unknown;
  /** A read's selected data, a list's item, the options of a write's trigger, or what `send` takes. */
  extra: unknown;

  /** How the framework takes the `enabled` option. */
  enabled: unknown;
  /** How it takes a hook's options. */
  options: unknown;
  /** What its read hook returns. */
  read: unknown;
  /** What its hook for a list of reads returns. */
  reads: unknown;
  /** What its pages hook returns. */
  pages: unknown;
  /** What its write hook returns. */
  write: unknown;
  /** How its write hook gives `queued`. */
  queued: unknown;
  /** What its queue hook returns. */
  queue: unknown;
  /** What its stream hook returns. */
  sse: unknown;
  /** What its subscription hook returns. */
  subscription: unknown;
}

/** One member of an adapter's types, for these arguments. */
type TypeOf<
  Adapter extends AdapterTypes,
  Member extends keyof AdapterTypes,
  Data,
  ErrorBody = unknown,
  Input = unknown,
  Extra = unknown,
> = (Adapter & { data: Data; error: ErrorBody; input: Input; extra: Extra })[Member];

/** The type of a framework's read hook. */
export type ReadHook<Adapter extends AdapterTypes, Schema, DefaultError, Installed> = <
  Data,
  ErrorBody,
  Input,
  Output = never,
  Selected = Parsed<Data, Output>,
>(
  selector: ReadSelector<Schema, DefaultError, Installed, Data, ErrorBody, Input, Output, Selected>,
  options?: TypeOf<
    Adapter,
    "options",
    ReadCallOptions<Schema, Installed, Output> &
      ObserverHints<Schema, Installed> &
      InstalledObserverOptions<Parsed<Data, Output>, ErrorBody, Installed> &
      Omit<ReadObserverOptions<Parsed<Data, Output>, Selected>, "enabled"> &
      Adapter["enabled"]
  >,
) => TypeOf<Adapter, "read", Parsed<Data, Output>, ErrorBody, Input, Selected>;

/** The type of a framework's hook for a list of reads. */
export type ReadsHook<Adapter extends AdapterTypes, Schema, DefaultError, Installed> = <
  List extends Calls,
  Output = never,
  Selected = never,
>(
  selector: ReadsSelector<Schema, DefaultError, Installed, List>,
  options?: TypeOf<
    Adapter,
    "options",
    ReadsOptions<Schema, Installed, List, Output, Selected, Adapter["enabled"]> &
      ObserverHints<Schema, Installed>
  >,
) => TypeOf<Adapter, "reads", ReadsState<List, Output, Selected>>;

/** The type of a framework's pages hook. */
export type PagesHook<Adapter extends AdapterTypes, Schema, DefaultError, Installed> = <
  Data,
  ErrorBody,
  Input,
  Output = never,
  Item = ItemOf<Parsed<Data, Output>>,
>(
  selector: ReadSelector<Schema, DefaultError, Installed, Data, ErrorBody, Input, Output>,
  options: TypeOf<
    Adapter,
    "options",
    ReadCallOptions<Schema, Installed, Output> &
      ObserverHints<Schema, Installed> &
      InstalledObserverOptions<Parsed<Data, Output>, ErrorBody, Installed> &
      Omit<PagesObserverOptions<Parsed<Data, Output>, Input, Item>, "enabled"> &
      Adapter["enabled"]
  >,
) => TypeOf<Adapter, "pages", Parsed<Data, Output>, ErrorBody, Input, Item>;

/** The type of a framework's write hook. */
export type WriteHook<Adapter extends AdapterTypes, Schema, DefaultError, Installed> = <
  Data,
  ErrorBody,
  Input,
  Output = never,
>(
  selector: EndpointSelector<Schema, DefaultError, Data, ErrorBody, Input>,
  options?: TypeOf<
    Adapter,
    "options",
    WriteOptions<Schema, Installed, Data, ErrorBody, Input, Output> & WriteHints<Schema, Installed>
  >,
) => WithQueued<Installed, Adapter["queued"]> &
  TypeOf<
    Adapter,
    "write",
    Parsed<Data, Output>,
    ErrorBody,
    Input,
    WriteOptions<Schema, Installed, Parsed<Data, Output>, ErrorBody, Input, never> &
      WriteHints<Schema, Installed>
  >;

/** The type of a framework's queue hook. */
export type QueueHook<Adapter extends AdapterTypes, Schema, DefaultError, Installed> = <
  Data,
  ErrorBody,
  Input,
  Output = never,
>(
  selector: EndpointSelector<Schema, DefaultError, Data, ErrorBody, Input>,
  options?: TypeOf<
    Adapter,
    "options",
    QueueOptions<Schema, Installed, Output> & WriteHints<Schema, Installed>
  >,
) => TypeOf<
  Adapter,
  "queue",
  Parsed<Data, Output>,
  ErrorBody,
  Input,
  WriteCallOptions<Schema, Installed>
>;

/** The type of a framework's stream hook. */
export type SSEHook<Adapter extends AdapterTypes, Schema, DefaultError, Installed> = <
  ErrorBody,
  Input,
  Events,
  Reducers extends SSEReducers<Events> = SSEReducers<Events>,
>(
  selector: Selector<Schema, DefaultError, Installed, unknown, ErrorBody, Input, Events>,
  options?: TypeOf<
    Adapter,
    "options",
    Omit<SSEOptions<Schema, Installed, Events, Reducers>, "enabled"> &
      ReadHints<Schema, Installed> &
      Adapter["enabled"]
  >,
) => TypeOf<Adapter, "sse", SSEData<Events, Reducers>, ErrorBody, Input>;

/** The type of a framework's subscription hook. */
export type SubscriptionHook<Adapter extends AdapterTypes, Schema, DefaultError, Installed> = <
  Message,
  Sent,
  Input,
  Data = Message,
>(
  selector: SubscriptionSelector<Schema, DefaultError, Installed, Message, Sent, Input>,
  options?: TypeOf<
    Adapter,
    "options",
    Omit<SubscriptionOptions<Schema, Installed, Message, Data>, "enabled"> &
      ReadHints<Schema, Installed> &
      Adapter["enabled"]
  >,
) => TypeOf<Adapter, "subscription", Data, unknown, Input, Sent>;
