import { inject, PLATFORM_ID } from "@angular/core";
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
import {
  inContext,
  injectObserver,
  type EnabledOption,
  type ObserverShape,
  type Reactive,
  type Signals,
} from "./inject-observer";

/** What `injectSSE` returns. */
export interface InjectSSEResult<Data, ErrorBody, Input>
  extends Signals<SSEState<Data, ErrorBody>>, SSEActions<ErrorBody, Input> {}

/** Follows a stream of server-sent events until the injection context is destroyed. */
export type InjectSSE<Schema, DefaultError, Installed> = <
  ErrorBody,
  Input,
  Events,
  Reducers extends SSEReducers<Events> = SSEReducers<Events>,
>(
  selector: Selector<Schema, DefaultError, Installed, unknown, ErrorBody, Input, Events>,
  options?: Reactive<
    Omit<SSEOptions<Schema, Installed, Events, Reducers>, "enabled"> & EnabledOption
  >,
) => InjectSSEResult<SSEData<Events, Reducers>, ErrorBody, Input>;

const shape: ObserverShape<SSEState> = {
  observe: observeSSE,
  fields: ["data", "error", "loading", "isConnected"],
  actions: ["trigger", "disconnect", "reset"],
};

/** Effects run on a server too. Never subscribed to, a stream there only shows as loading. */
const observeOnServer: typeof shape.observe = (client, selector, options) => ({
  ...observeSSE(client, selector, options),
  subscribe: () => () => {},
});

/** `injectSSE` alone, for the smallest bundle. */
export function createInjectSSE<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): InjectSSE<Schema, DefaultError, Installed> {
  return (selector, options) => {
    const isServer = inContext(options, () => inject(PLATFORM_ID, { optional: true })) === "server";
    const own = isServer ? { ...shape, observe: observeOnServer } : shape;
    return injectObserver(own, client, selector, options);
  };
}
