import {
  observeReads,
  type Calls,
  type ReadsOptions,
  type ReadsSelector,
  type ReadsState,
  type TypedClient,
} from "headgate";
import { useObserver, type Observe } from "./use-observer";

/** Reads a list of calls, whose length may change, and returns the state of each. */
export type UseReads<Schema, DefaultError, Installed> = <
  List extends Calls,
  Output = never,
  Selected = never,
>(
  selector: ReadsSelector<Schema, DefaultError, Installed, List>,
  options?: ReadsOptions<Schema, Installed, List, Output, Selected>,
) => ReadsState<List, Output, Selected>;

// `useObserver` tracks the fields of an object, so the list becomes one field.
const observeAsField: Observe = (client, selector, options) => {
  const observer = observeReads(client, selector, options);
  const preview = (next: never, nextOptions: never): object => {
    const compute = observer.preview(next, nextOptions);
    return (rendering?: boolean) => ({ list: compute(rendering) });
  };
  return { ...observer, preview };
};

/** `useReads` alone, for the smallest bundle. */
export function createUseReads<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UseReads<Schema, DefaultError, Installed> {
  return function useReads(selector, options) {
    return (useObserver(observeAsField, client, selector, options) as { list: never }).list;
  };
}
