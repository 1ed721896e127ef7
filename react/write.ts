import {
  observeWrite,
  type EndpointSelector,
  type Parsed,
  type TypedClient,
  type WriteActions,
  type WriteOptions,
  type WriteState,
} from "headgate";
import { useObserver } from "./use-observer";

/** What `useWrite` returns. */
export interface UseWriteResult<Data, ErrorBody, Input, Options>
  extends WriteState<Data, ErrorBody, Input>, WriteActions<Data, ErrorBody, Input, Options> {}

/** Sends writes to one endpoint and tracks them. Unmounting never cancels a write. */
export type UseWrite<Schema, DefaultError, Installed> = <Data, ErrorBody, Input, Output = never>(
  selector: EndpointSelector<Schema, DefaultError, Data, ErrorBody, Input>,
  options?: WriteOptions<Schema, Installed, Data, ErrorBody, Input, Output>,
) => UseWriteResult<
  Parsed<Data, Output>,
  ErrorBody,
  Input,
  WriteOptions<Schema, Installed, Parsed<Data, Output>, ErrorBody, Input, never>
>;

/** `useWrite` alone, for the smallest bundle. */
export function createUseWrite<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UseWrite<Schema, DefaultError, Installed> {
  return function useWrite(selector, options) {
    return useObserver(observeWrite, client, selector, options);
  };
}
