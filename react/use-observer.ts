import type { AnyClient, Observer } from "headgate";
import { useEffect, useMemo, useSyncExternalStore } from "react";
import { useCurrentClient } from "./context";

type State = Record<PropertyKey, unknown>;
type AnyObserver = Observer<State, unknown, unknown>;

/** Any of the core's `observe…` functions. */
export type Observe = (client: never, selector: never, options: never) => object;

/** One component's observer, and the fields that the component has read. */
interface Binding extends Pick<AnyObserver, "subscribe" | "update" | "preview"> {
  actions: object;
  fieldsRead: Set<PropertyKey>;
}

function bind({ getSnapshot, subscribe, update, preview, ...actions }: AnyObserver): Binding {
  let updating = false;
  return {
    actions,
    preview,
    fieldsRead: new Set(),
    // The render that asks for an update has already shown its outcome.
    subscribe: (listener) => subscribe(() => updating || listener()),
    update(selector, options) {
      updating = true;
      update(selector, options);
      updating = false;
    },
  };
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
  const { actions, fieldsRead, subscribe, update, preview } = useMemo(
    () => bind(observe(client as never, selector as never, options as never) as AnyObserver),
    // eslint-disable-next-line react-hooks/exhaustive-deps -- `update` passes on the later ones
    [client],
  );
  const compute = preview(selector, options);
  const current: State = { ...actions };
  let rendered: State | undefined;
  // React only asks whether the snapshot differs from the rendered one, so one stand-in will do.
  let changed: State | undefined;

  function getSnapshot(rendering?: boolean): State {
    const next = compute(rendering);
    for (const field of fieldsRead) {
      if (rendered && !Object.is(rendered[field], next[field])) return (changed ??= next);
    }
    // A field that is first read later, as in an event handler, must still be up to date.
    Object.assign(current, next);
    return (rendered ??= next);
  }

  useEffect(() => update(selector, options));
  useSyncExternalStore(subscribe, getSnapshot, () => getSnapshot(true));
  return new Proxy(current, {
    get(target, field) {
      fieldsRead.add(field);
      return target[field];
    },
  }) as never;
}
