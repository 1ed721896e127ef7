import {
  type AnySelector,
  type Parsed,
  type ReadOptions,
  type ReadState,
  type ReadSelector,
  type TypedClient,
} from "headgate";
import { useSyncExternalStore } from "react";
import { READ, type ObserverHints } from "../core/internal";
import { useCurrentClient } from "./context";
import { prepareSuspense } from "./suspensions";
import type { UseReadResult } from "./types";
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

/**
 * Suspends until there is data. A failure with nothing to show goes to the error boundary.
 *
 * Components that wait for one key share one request, and do not fetch again when they mount.
 * `initialData` and `keepPreviousData` give it data to show, so it does not suspend. It suspends
 * again after `reset`, even with `refetch: false`.
 *
 * React does not report an abandoned render, so its load is never cancelled. The data is stored,
 * and is fresh for a first reader that mounts within 30 seconds.
 */
export type UseSuspenseRead<Schema, DefaultError, Installed> = <
  Data,
  ErrorBody,
  Input,
  Output = never,
  Selected = Parsed<Data, Output>,
>(
  selector: ReadSelector<
    Schema,
    DefaultError,
    Installed,
    Data,
    ErrorBody,
    Input,
    Output,
    Selected,
    never
  >,
  options?: ReadOptions<Schema, Installed, Data, ErrorBody, Output, Selected> &
    ObserverHints<Schema, Installed> & { enabled?: never },
) => UseSuspenseReadResult<Parsed<Data, Output>, ErrorBody, Input, Selected>;

const subscribeToNothing = () => (): void => {};

const getConstant = (): null => null;

/** Whether a server page is being rendered or hydrated. */
function useIsServerRender(): boolean {
  let isServerRender = false;
  // Only those ask for the server's snapshot. The two are equal, so that this costs no second render.
  useSyncExternalStore(subscribeToNothing, getConstant, () => {
    isServerRender = true;
    return getConstant();
  });
  return isServerRender;
}

/** `useSuspenseRead` alone, for the smallest bundle. */
export function createUseSuspenseRead<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UseSuspenseRead<Schema, DefaultError, Installed> {
  return function useSuspenseRead(selector, options) {
    const isServerRender = useIsServerRender();
    const read = prepareSuspense(useCurrentClient(client), selector as AnySelector, options);
    // A definition may be disabled, and a read that suspends cannot be.
    const state: ReadState = useObserver(READ, client, selector, {
      enabled: true,
      ...read.options,
    });
    read.demand(state, isServerRender);
    return state as never;
  };
}
