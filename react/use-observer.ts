import type { AnyClient } from "headgate";
import {
  useEffect,
  useImperativeHandle,
  useInsertionEffect,
  useMemo,
  useReducer,
  useSyncExternalStore,
} from "react";
import { Binding, type HookInput, type ObserverDefinition } from "../core/internal";
import { useCurrentClient } from "./context";
import { createTracker, type Frame, type State } from "./tracker";

type GetSnapshot = (isServerRender?: boolean) => State;

/** A binding in the form that `useSyncExternalStore` and the effects take. */
interface ExternalStore {
  subscribe(listener: () => void): () => void;
  /** The `getSnapshot` of one render. Its value changes only with a field that has been read. */
  render(input: HookInput): GetSnapshot;
  /** Notes the input of a render that React has kept. */
  commit(input: HookInput): void;
  /** Hands the committed input to the observer. */
  flush(): void;
}

function createExternalStore(
  definition: ObserverDefinition<State>,
  client: AnyClient,
): ExternalStore {
  let committed: HookInput | undefined;
  let isUpdating = false;
  let lastRender: { getState: unknown; getSnapshot: GetSnapshot } | undefined;
  let lastFrame: Frame | undefined;
  const binding = new Binding(definition, client, {
    takeCommittedInput() {
      const input = committed;
      committed = undefined;
      return input;
    },
    runUpdate(update) {
      isUpdating = true;
      update();
      isUpdating = false;
    },
  });
  const nextFrame = createTracker(binding.actions);

  return {
    flush: () => binding.flush(),

    commit(input) {
      committed = input;
    },

    subscribe(listener) {
      const unsubscribe = binding.observer.subscribe(() => {
        // The render that asks for an update has already shown its outcome.
        if (!isUpdating) listener();
      });
      // React 19.2 does not look by itself when Activity reveals a component that has not rendered.
      listener();
      return unsubscribe;
    },

    render(input) {
      const getState = binding.preview(input);
      if (getState === lastRender?.getState) return lastRender.getSnapshot;
      let frame: Frame | undefined;
      const getSnapshot: GetSnapshot = (isServerRender) => {
        const state = getState(isServerRender);
        if (!frame && lastFrame?.state === state) frame = lastFrame;
        if (frame?.state !== state) frame = nextFrame(frame, state);
        lastFrame = frame;
        return frame.result;
      };
      lastRender = { getState, getSnapshot };
      return getSnapshot;
    },
  };
}

const ignore = (): void => {};
const increment = (count: number): number => count + 1;

/**
 * React may show a render long after it made it: when Activity reveals it, or when Suspense has held
 * it back. If the user has changed meanwhile, this renders again before the browser paints.
 */
function useCurrentOwner({ host }: AnyClient): void {
  const owner = host.owner();
  const [, renderAgain] = useReducer(increment, 0);
  // A layout effect, but one that React 18 does not warn of on a server.
  useImperativeHandle(ignore, () => {
    if (host.owner() !== owner) renderAgain();
  }, [host, owner]);
}

/**
 * Binds an observer to a component, and returns its state and actions. Rendering only previews the
 * selector and options, so a render that React throws away changes and sends nothing.
 */
export function useObserver<Shown>(
  definition: ObserverDefinition<Shown>,
  moduleClient: AnyClient,
  selector: unknown,
  options: unknown,
): never {
  const client = useCurrentClient(moduleClient);
  const { subscribe, render, commit, flush } = useMemo(
    () => createExternalStore(definition as ObserverDefinition<State>, client),
    [definition, client],
  );
  const input = { selector, options };
  const getSnapshot = render(input);
  // `getSnapshot` is new whenever the selector or the options ask for anything new.
  useInsertionEffect(() => commit(input), [getSnapshot]);
  useCurrentOwner(client);
  useEffect(flush, [flush, getSnapshot]);
  return useSyncExternalStore(subscribe, getSnapshot, () => getSnapshot(true)) as never;
}
