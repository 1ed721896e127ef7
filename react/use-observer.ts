import type { AnyClient, Observer } from "headgate";
import { useEffect, useInsertionEffect, useMemo, useSyncExternalStore } from "react";
import { useCurrentClient } from "./context";

type State = Record<PropertyKey, unknown>;
type AnyObserver = Observer<State, unknown, unknown>;

/** Any of the core's `observe…` functions. */
export type Observe = (client: never, selector: never, options: never) => object;

/** One component's observer, and the fields that the component has read. */
interface Binding extends Pick<AnyObserver, "subscribe" | "preview"> {
  actions: object;
  fieldsRead: Set<PropertyKey>;
  /** Notes the selector and options of a render that React has kept. */
  commit(selector: unknown, options: unknown): void;
  /** Hands them to the observer. */
  flush(): void;
}

function bind({ getSnapshot, subscribe, update, preview, ...own }: AnyObserver): Binding {
  const actions = own as Record<string, (...values: unknown[]) => unknown>;
  let committed: [unknown, unknown] | undefined;
  let updating = false;

  function flush(): void {
    const next = committed;
    committed = undefined;
    updating = true;
    if (next) update(...next);
    updating = false;
  }

  // A child's effect runs before its parent's, and must not act on the parent's old selector.
  for (const [name, action] of Object.entries(actions)) {
    actions[name] = (...values) => (flush(), action(...values));
  }
  return {
    actions,
    preview,
    flush,
    fieldsRead: new Set(),
    commit: (...next) => void (committed = next),
    // The render that asks for an update has already shown its outcome.
    subscribe: (listener) => subscribe(() => updating || listener()),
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
  const { actions, fieldsRead, subscribe, commit, flush, preview } = useMemo(
    () => bind(observe(client as never, selector as never, options as never) as AnyObserver),
    // eslint-disable-next-line react-hooks/exhaustive-deps -- `commit` passes on the later ones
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

  useInsertionEffect(() => commit(selector, options));
  useEffect(flush);
  useSyncExternalStore(subscribe, getSnapshot, () => getSnapshot(true));
  return new Proxy(current, {
    get(target, field) {
      fieldsRead.add(field);
      return target[field];
    },
  }) as never;
}
