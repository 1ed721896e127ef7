import {
  observeQueue,
  type EndpointSelector,
  type Parsed,
  type QueueActions,
  type QueueOptions,
  type QueueState,
  type TypedClient,
  type WriteCallOptions,
} from "headgate";
import { injectObserver, type ObserverShape, type Reactive, type Signals } from "./inject-observer";

/** What `injectQueue` returns. */
export interface InjectQueueResult<Data, ErrorBody, Input, Options>
  extends
    Signals<QueueState<Data, ErrorBody, Input>>,
    QueueActions<Data, ErrorBody, Input, Options> {}

/** Sends calls to one endpoint a few at a time. Being destroyed cancels none. */
export type InjectQueue<Schema, DefaultError, Installed> = <Data, ErrorBody, Input, Output = never>(
  selector: EndpointSelector<Schema, DefaultError, Data, ErrorBody, Input>,
  options?: Reactive<QueueOptions<Schema, Installed, Output>>,
) => InjectQueueResult<Parsed<Data, Output>, ErrorBody, Input, WriteCallOptions<Schema, Installed>>;

const shape: ObserverShape<QueueState> = {
  observe: observeQueue,
  fields: ["tasks", "stats"],
  actions: ["trigger", "abort", "retry", "remove", "clear", "pause", "resume", "setConcurrency"],
  isPending: (state) => state.stats.running > 0,
};

/** `injectQueue` alone, for the smallest bundle. */
export function createInjectQueue<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): InjectQueue<Schema, DefaultError, Installed> {
  return (selector, options) => injectObserver(shape, client, selector, options);
}
