import { observeReads, type TypedClient } from "headgate";
import { type ReadsHook, keepIfSameList, type ObserverDefinition } from "../core/internal";
import { createTracker, type Frame, type State } from "./tracker";
import type { ReactTypes } from "./types";
import { useObserver } from "./use-observer";

/** Reads a list of calls, whose length may change, and returns the state of each. */
export type UseReads<Schema, DefaultError, Installed> = ReadsHook<
  ReactTypes,
  Schema,
  DefaultError,
  Installed
>;

/**
 * `useObserver` tracks the fields of an object, so the list becomes one field. It is new only when a
 * field that the component reads, of any element, has changed.
 */
function observeAsField(client: never, selector: never, options: never): object {
  const observer = observeReads(client, selector, options);
  const nextFrame = createTracker();
  // A read keeps its element from render to render, wherever it moves in the list.
  const framesByState = new WeakMap<State, Frame>();
  let latest = { list: [] as State[] };

  function preview(
    ...input: [selector?: never, options?: never]
  ): (isServerRender?: boolean) => object {
    const getState = observer.preview(...(input as [never, never]));
    const frames: Frame[] = [];
    let shown = latest;
    return (isServerRender) => {
      const list = (getState(isServerRender) as unknown as State[]).map((state, index) => {
        const last = frames[index] ?? framesByState.get(state);
        const frame = last?.state === state ? last : nextFrame(last, state);
        frames[index] = frame;
        framesByState.set(state, frame);
        return frame.result;
      });
      if (keepIfSameList(shown.list, list) !== shown.list) shown = { list };
      latest = shown;
      return shown;
    };
  }
  return { ...observer, preview };
}

const READS_AS_FIELD: ObserverDefinition<{ list: State[] }> = {
  observe: observeAsField,
  fields: ["list"],
  actions: [],
};

/** `useReads` alone, for the smallest bundle. */
export function createUseReads<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): UseReads<Schema, DefaultError, Installed> {
  return function useReads(selector, options) {
    return (useObserver(READS_AS_FIELD, client, selector, options) as { list: never }).list;
  };
}
