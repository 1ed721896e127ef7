import {
  observeRead,
  type Parsed,
  type ReadActions,
  type ReadOptions,
  type ReadState,
  type Selector,
  type TypedClient,
} from "headgate";
import { useObserver } from "./use-observer";

/** What `useRead` returns. A component renders again only when a field that it reads changes. */
export interface UseReadResult<Data, ErrorBody, Input, Selected = Data>
  extends ReadState<Selected, ErrorBody>, ReadActions<Data, ErrorBody, Input> {}

/** Reads while the component is mounted. A selector that returns a falsy value disables it. */
export type UseRead<Schema, DefaultError, Installed> = <
  Data,
  ErrorBody,
  Input,
  Output = never,
  Selected = Parsed<Data, Output>,
>(
  selector: Selector<Schema, DefaultError, Installed, Data, ErrorBody, Input>,
  options?: ReadOptions<Schema, Installed, Data, ErrorBody, Output, Selected>,
) => UseReadResult<Parsed<Data, Output>, ErrorBody, Input, Selected>;

/** `useRead` alone, for the smallest bundle. */
export function createUseRead<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UseRead<Schema, DefaultError, Installed> {
  return function useRead(selector, options) {
    return useObserver(observeRead, client, selector, options);
  };
}
