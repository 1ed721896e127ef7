import type { Signal } from "@angular/core";
import {
  observeReads,
  type Calls,
  type ReadsOptions,
  type ReadsSelector,
  type ReadsState,
  type ReadState,
  type TypedClient,
} from "headgate";
import { bindObserver, inContext, type EnabledOption, type Reactive } from "./inject-observer";

/** Reads a list of calls, whose length may change, and returns one signal of their states. */
export type InjectReads<Schema, DefaultError, Installed> = <
  List extends Calls,
  Output = never,
  Selected = never,
>(
  selector: ReadsSelector<Schema, DefaultError, Installed, List>,
  options?: Reactive<ReadsOptions<Schema, Installed, List, Output, Selected, EnabledOption>>,
) => Signal<ReadsState<List, Output, Selected>>;

const shape = {
  observe: observeReads,
  isPending: (states: readonly ReadState[]) => states.some((state) => state.fetching),
};

/** `injectReads` alone, for the smallest bundle. */
export function createInjectReads<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): InjectReads<Schema, DefaultError, Installed> {
  return (selector, options) =>
    inContext(options, () => bindObserver(shape, client, selector, options)).state as never;
}
