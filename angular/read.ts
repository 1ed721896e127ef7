import {
  observeRead,
  type Parsed,
  type ReadActions,
  type ReadCallOptions,
  type ReadObserverOptions,
  type ReadState,
  type Selector,
  type TypedClient,
  type InstalledObserverOptions,
} from "headgate";
import {
  injectObserver,
  type EnabledOption,
  type ObserverShape,
  type Reactive,
  type Signals,
} from "./inject-observer";

/** What `injectRead` returns. */
export interface InjectReadResult<Data, ErrorBody, Input, Selected = Data>
  extends Signals<ReadState<Selected, ErrorBody>>, ReadActions<Data, ErrorBody, Input> {}

/** The options of `injectRead`. */
export type InjectReadOptions<Schema, Installed, Data, ErrorBody, Output, Selected> =
  ReadCallOptions<Schema, Installed, Output> &
    InstalledObserverOptions<Parsed<Data, Output>, ErrorBody, Installed> &
    Omit<ReadObserverOptions<Parsed<Data, Output>, Selected>, "enabled"> &
    EnabledOption;

/** Reads until the injection context is destroyed. Signals read in the selector are tracked. */
export type InjectRead<Schema, DefaultError, Installed> = <
  Data,
  ErrorBody,
  Input,
  Output = never,
  Selected = Parsed<Data, Output>,
>(
  selector: Selector<Schema, DefaultError, Installed, Data, ErrorBody, Input>,
  options?: Reactive<InjectReadOptions<Schema, Installed, Data, ErrorBody, Output, Selected>>,
) => InjectReadResult<Parsed<Data, Output>, ErrorBody, Input, Selected>;

const shape: ObserverShape<ReadState> = {
  observe: observeRead,
  fields: [
    "data",
    "error",
    "loading",
    "fetching",
    "stale",
    "isPrevious",
    "status",
    "headers",
    "updatedAt",
  ],
  actions: ["trigger", "abort"],
  isPending: (state) => state.fetching,
};

/** `injectRead` alone, for the smallest bundle. */
export function createInjectRead<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): InjectRead<Schema, DefaultError, Installed> {
  return (selector, options) => injectObserver(shape, client, selector, options);
}
