import {
  observeWrite,
  type EndpointSelector,
  type Parsed,
  type TypedClient,
  type WriteActions,
  type WriteOptions,
  type WriteState,
} from "headgate";
import { injectObserver, type ObserverShape, type Reactive, type Signals } from "./inject-observer";

/** What `injectWrite` returns. */
export interface InjectWriteResult<Data, ErrorBody, Input, Options>
  extends
    Signals<WriteState<Data, ErrorBody, Input>>,
    WriteActions<Data, ErrorBody, Input, Options> {}

/** Sends writes to one endpoint and tracks them. Being destroyed never cancels a write. */
export type InjectWrite<Schema, DefaultError, Installed> = <Data, ErrorBody, Input, Output = never>(
  selector: EndpointSelector<Schema, DefaultError, Data, ErrorBody, Input>,
  options?: Reactive<WriteOptions<Schema, Installed, Data, ErrorBody, Input, Output>>,
) => InjectWriteResult<
  Parsed<Data, Output>,
  ErrorBody,
  Input,
  WriteOptions<Schema, Installed, Parsed<Data, Output>, ErrorBody, Input, never>
>;

const shape: ObserverShape<WriteState> = {
  observe: observeWrite,
  fields: ["data", "error", "loading", "input", "progress"],
  actions: ["trigger", "reset", "abort"],
  isPending: (state) => state.loading,
};

/** `injectWrite` alone, for the smallest bundle. */
export function createInjectWrite<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): InjectWrite<Schema, DefaultError, Installed> {
  return (selector, options) => injectObserver(shape, client, selector, options);
}
