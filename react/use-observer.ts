import type { AnyClient, Observer } from "headgate";
import {
  useEffect,
  useImperativeHandle,
  useInsertionEffect,
  useMemo,
  useReducer,
  useSyncExternalStore,
} from "react";
import { useCurrentClient } from "./context";
import { createTracker, type Frame, type State } from "./tracker";

type AnyObserver = Observer<State, unknown, unknown>;
type Actions = Record<string, (...values: unknown[]) => unknown>;

/** Any of the core's `observe…` functions. */
export type Observe = (client: never, selector: never, options: never) => object;

/** One component's observer. */
interface Binding extends Pick<AnyObserver, "subscribe"> {
  /** The `getSnapshot` of one render. Its value changes only with a field that has been read. */
  track(selector: unknown, options: unknown): (rendering?: boolean) => State;
  /** Notes the selector and options of a render that React has kept. */
  commit(selector: unknown, options: unknown): void;
  /** Hands them to the observer. */
  flush(): void;
}

function bind(observer: AnyObserver & Actions): Binding {
  const { getSnapshot: _, subscribe, update, preview, ...actions } = observer;
  const advance = createTracker(actions);
  let committed: [unknown, unknown] | undefined;
  let tracked: [compute: unknown, getSnapshot: (rendering?: boolean) => State] | undefined;
  let updating = false;
  let latest: Frame | undefined;

  function flush(): void {
    const next = committed;
    committed = undefined;
    updating = true;
    if (next) update(...next);
    updating = false;
  }

  // A child's effect runs before its parent's, and must not act on the parent's old selector.
  for (const name in actions) {
    actions[name] = (...values) => (flush(), observer[name]!(...values));
  }
  return {
    flush,
    commit: (...next) => void (committed = next),
    subscribe(listener) {
      // The render that asks for an update has already shown its outcome.
      const unsubscribe = subscribe(() => updating || listener());
      // React 19.2 does not look by itself when Activity reveals a component that has not rendered.
      listener();
      return unsubscribe;
    },
    track(selector, options) {
      const compute = preview(selector, options);
      if (compute === tracked?.[0]) return tracked[1];
      let frame: Frame | undefined;
      const getSnapshot = (rendering?: boolean): State => {
        const state = compute(rendering);
        if (frame?.state !== state)
          frame = !frame && latest?.state === state ? latest : advance(frame, state);
        return (latest = frame).result;
      };
      tracked = [compute, getSnapshot];
      return getSnapshot;
    },
  };
}

const ignore = (): void => {};

/**
 * React may show a render long after it made it: when Activity reveals it, or when Suspense has held
 * it back. If the user has changed meanwhile, this renders again before the browser paints.
 */
function useCurrentOwner({ host }: AnyClient): void {
  const owner = host.owner();
  const [, renderAgain] = useReducer((count: number) => count + 1, 0);
  // A layout effect, but one that React 18 does not warn of on a server.
  useImperativeHandle(ignore, () => {
    if (host.owner() !== owner) renderAgain();
  }, [host, owner]);
}

/**
 * Binds an observer to a component, and returns its state and actions. Rendering only previews the
 * selector and options, so a render that React throws away changes and sends nothing.
 */
export function useObserver(
  observe: Observe,
  moduleClient: AnyClient,
  selector: unknown,
  options: unknown,
): never {
  const client = useCurrentClient(moduleClient);
  const { subscribe, track, commit, flush } = useMemo(
    () => bind(observe(client as never, selector as never, options as never) as never),
    // eslint-disable-next-line react-hooks/exhaustive-deps -- `commit` passes on the later ones
    [client],
  );
  const getSnapshot = track(selector, options);
  // `getSnapshot` is new whenever the selector or the options ask for anything new.
  useInsertionEffect(() => commit(selector, options), [getSnapshot]);
  useCurrentOwner(client);
  useEffect(flush, [flush, getSnapshot]);
  return useSyncExternalStore(subscribe, getSnapshot, () => getSnapshot(true)) as never;
}
