import { isInBrowser } from "../platform/runtime";
import type { Engine } from "../client/engine";
import { isolate, notifyAll } from "../platform/listeners";
import type { CoreEntry } from "../cache/entry";
import type { WatchedObserver } from "../pipeline/plugin";
import type { Cause } from "../pipeline/request";

/** One observer's hold on one owner's data: a single read, or a paged list. */
export interface Source<Wanted> {
  readonly owner: string;
  /** The key of the target's call. */
  readonly key: string;
  /** Takes newer options for the same data. */
  retarget(target: Wanted): void;
  /** Follows the store and, given a `cause`, loads what is not fresh. */
  start(cause: Cause | undefined): void;
  abort(): void;
  stop(): void;
}

/** Whether a server render, or its hydration, may show `entry`. */
export function mayRender(engine: Engine, entry: CoreEntry | undefined): boolean {
  // On a server, a store that is no fork's is shared by all visitors.
  return engine.forked || (entry?.hydrated !== undefined && isInBrowser());
}

/** Shows `observer` to the plugins' `watch` hooks. Returns the function that ends their watch. */
export function announce(engine: Engine, observer: WatchedObserver): () => void {
  const cleanups = engine.plugins.flatMap(
    (plugin) => isolate(() => plugin.watch?.(observer)) || [],
  );
  return () => notifyAll(cleanups.splice(0));
}
