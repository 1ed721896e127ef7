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
import { useObserver } from "./use-observer";

/** What `useQueue` returns. */
export interface UseQueueResult<Data, ErrorBody, Input, Options>
  extends QueueState<Data, ErrorBody, Input>, QueueActions<Data, ErrorBody, Input, Options> {}

/** Sends calls to one endpoint a few at a time. Unmounting cancels none. */
export type UseQueue<Schema, DefaultError, Installed> = <Data, ErrorBody, Input, Output = never>(
  selector: EndpointSelector<Schema, DefaultError, Data, ErrorBody, Input>,
  options?: QueueOptions<Schema, Installed, Output>,
) => UseQueueResult<Parsed<Data, Output>, ErrorBody, Input, WriteCallOptions<Schema, Installed>>;

/** `useQueue` alone, for the smallest bundle. */
export function createUseQueue<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UseQueue<Schema, DefaultError, Installed> {
  return function useQueue(selector, options) {
    return useObserver(observeQueue, client, selector, options);
  };
}
