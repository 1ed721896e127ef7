import {
  observePages,
  type ItemOf,
  type PagesActions,
  type PagesOptions,
  type PagesState,
  type Parsed,
  type Selector,
  type TypedClient,
} from "headgate";
import { useObserver } from "./use-observer";

/** What `usePages` returns. A component renders again only when a field that it reads changes. */
export interface UsePagesResult<Data, ErrorBody, Item>
  extends PagesState<Data, ErrorBody, Item>, PagesActions<Data, ErrorBody> {}

/** Reads a list page by page. The selector describes the first page. */
export type UsePages<Schema, DefaultError, Installed> = <
  Data,
  ErrorBody,
  Input,
  Output = never,
  Item = ItemOf<Parsed<Data, Output>>,
>(
  selector: Selector<Schema, DefaultError, Installed, Data, ErrorBody, Input>,
  options: PagesOptions<Schema, Installed, Data, ErrorBody, Input, Output, Item>,
) => UsePagesResult<Parsed<Data, Output>, ErrorBody, Item>;

/** `usePages` alone, for the smallest bundle. */
export function createUsePages<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UsePages<Schema, DefaultError, Installed> {
  return function usePages(selector, options) {
    return useObserver(observePages, client, selector, options);
  };
}
