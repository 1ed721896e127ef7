import {
  observeReads,
  type Calls,
  type ReadsOptions,
  type ReadsSelector,
  type ReadsState,
  type TypedClient,
} from "headgate";
import { createTracker, type Frame, type State } from "./tracker";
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

/**
 * `useObserver` tracks the fields of an object, so the list becomes one field. It is new only when a
 * field that the component reads, of any element, has changed.
 */
const observeAsField: Observe = (client, selector, options) => {
  const observer = observeReads(client, selector, options);
  const advance = createTracker();
  // A read keeps its element from render to render, wherever it moves in the list.
  const known = new WeakMap<State, Frame>();
  let latest = { list: [] as State[] };

  function preview(next: never, nextOptions: never): (rendering?: boolean) => object {
    const compute = observer.preview(next, nextOptions);
    const frames: Frame[] = [];
    let shown = latest;
    return (rendering) => {
      const list = (compute(rendering) as unknown as State[]).map((state, index) => {
        const frame = frames[index] ?? known.get(state);
        frames[index] = frame?.state === state ? frame : advance(frame, state);
        known.set(state, frames[index]);
        return frames[index].result;
      });
      const isSame = (item: State, index: number): boolean => item === shown.list[index];
      if (list.length !== shown.list.length || !list.every(isSame)) shown = { list };
      return (latest = shown);
    };
  }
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
