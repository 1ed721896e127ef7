import {
  observeRead,
  type Call,
  type Parsed,
  type ReadOptions,
  type ReadState,
  type SelectorApi,
  type TypedClient,
} from "headgate";
import { prepareSuspense } from "../core/internal";
import { useSyncExternalStore } from "react";
import { useCurrentClient } from "./context";
import type { UseReadResult } from "./read";
import { useObserver } from "./use-observer";

/** What `useSuspenseRead` returns: `data` is always there, and `error` is a refetch's. */
export interface UseSuspenseReadResult<
  Data,
  ErrorBody,
  Input,
  Selected = Data,
> extends UseReadResult<Data, ErrorBody, Input, Selected> {
  /** Always there, and it stays when a refetch fails. */
  data: Selected;
}

/** Suspends until there is data. A failure with nothing to show goes to the error boundary. */
export type UseSuspenseRead<Schema, DefaultError, Installed> = <
  Data,
  ErrorBody,
  Input,
  Output = never,
  Selected = Parsed<Data, Output>,
>(
  selector: (api: SelectorApi<Schema, DefaultError, Installed>) => Call<Data, ErrorBody, Input>,
  options?: ReadOptions<Schema, Installed, Data, ErrorBody, Output, Selected> & { enabled?: never },
) => UseSuspenseReadResult<Parsed<Data, Output>, ErrorBody, Input, Selected>;

const subscribeToNothing = () => (): void => {};

/** `useSuspenseRead` alone, for the smallest bundle. */
export function createUseSuspenseRead<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UseSuspenseRead<Schema, DefaultError, Installed> {
  return function useSuspenseRead(selector, options) {
    let onServer = false;
    // Only a server render and hydration ask for the second snapshot. Equal ones cost no render.
    useSyncExternalStore(subscribeToNothing, Boolean, () => !(onServer = true));
    const read = prepareSuspense(useCurrentClient(client), selector, options);
    const state: ReadState = useObserver(observeRead, client, selector, read.options);
    read.demand(state, onServer);
    return state as never;
  };
}
