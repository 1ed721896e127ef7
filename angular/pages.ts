import {
  observePages,
  type ItemOf,
  type PagesActions,
  type PagesState,
  type PagesObserverOptions,
  type Parsed,
  type ReadCallOptions,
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

/** What `injectPages` returns. */
export interface InjectPagesResult<Data, ErrorBody, Item>
  extends Signals<PagesState<Data, ErrorBody, Item>>, PagesActions<Data, ErrorBody> {}

/** Reads a list page by page. The selector describes the first page, and its signals are tracked. */
export type InjectPages<Schema, DefaultError, Installed> = <
  Data,
  ErrorBody,
  Input,
  Output = never,
  Item = ItemOf<Parsed<Data, Output>>,
>(
  selector: Selector<Schema, DefaultError, Installed, Data, ErrorBody, Input>,
  options: Reactive<
    ReadCallOptions<Schema, Installed, Output> &
      InstalledObserverOptions<Parsed<Data, Output>, ErrorBody, Installed> &
      Omit<PagesObserverOptions<Parsed<Data, Output>, Input, Item>, "enabled"> &
      EnabledOption
  >,
) => InjectPagesResult<Parsed<Data, Output>, ErrorBody, Item>;

const shape: ObserverShape<PagesState> = {
  observe: observePages,
  fields: [
    "data",
    "pages",
    "error",
    "loading",
    "fetching",
    "canFetchNext",
    "canFetchPrev",
    "fetchingNext",
    "fetchingPrev",
  ],
  actions: ["fetchNext", "fetchPrev", "trigger", "abort"],
  isPending: (state) => state.fetching,
};

/** `injectPages` alone, for the smallest bundle. */
export function createInjectPages<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): InjectPages<Schema, DefaultError, Installed> {
  return (selector, options) => injectObserver(shape, client, selector, options);
}
