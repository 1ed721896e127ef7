import {
  observeSSE,
  type Selector,
  type SSEActions,
  type SSEData,
  type SSEOptions,
  type SSEReducers,
  type SSEState,
  type TypedClient,
} from "headgate";
import { useObserver } from "./use-observer";

/** What `useSSE` returns. */
export interface UseSSEResult<Data, ErrorBody, Input>
  extends SSEState<Data, ErrorBody>, SSEActions<ErrorBody, Input> {}

/** Follows a stream of server-sent events while the component is mounted. */
export type UseSSE<Schema, DefaultError, Installed> = <
  ErrorBody,
  Input,
  Events,
  Reducers extends SSEReducers<Events> = SSEReducers<Events>,
>(
  selector: Selector<Schema, DefaultError, Installed, unknown, ErrorBody, Input, Events>,
  options?: SSEOptions<Schema, Installed, Events, Reducers>,
) => UseSSEResult<SSEData<Events, Reducers>, ErrorBody, Input>;

/** `useSSE` alone, for the smallest bundle. */
export function createUseSSE<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UseSSE<Schema, DefaultError, Installed> {
  return function useSSE(selector, options) {
    return useObserver(observeSSE, client, selector, options);
  };
}
