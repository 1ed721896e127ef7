import { isInBrowser } from "../browser";
import type { Engine } from "../engine";
import { isolate, listen, notifyAll } from "../listeners";
import type { Result } from "../result";
import type { CoreEntry } from "../store";
import type { WatchedObserver } from "../types/plugin";
import type { Cause, Request } from "../types/request";

/** One observer's hold on one owner's data: a single read, or a paged list. */
export interface Source<Wanted> {
  readonly owner: string;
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

/** What a source lets the plugins see and do. */
export interface Watchable {
  request(): Request;
  fetching(): boolean;
  result(): Result | undefined;
  refetch(cause: Cause, force?: boolean): unknown;
  /** The source tells these when its state or options may have changed. */
  watchers: Set<() => void>;
}

/** Shows a source to the plugins' `watch` hooks. Returns the function that ends their watch. */
export function announce(engine: Engine, source: Watchable): () => void {
  const observer: WatchedObserver = {
    get request() {
      return source.request();
    },
    get fetching() {
      return source.fetching();
    },
    get result() {
      return source.result();
    },
    refetch: async (cause, force) => source.refetch(cause, force),
    subscribe: (listener) => listen(source.watchers, listener),
  };
  const cleanups = engine.plugins.flatMap(
    (plugin) => isolate(() => plugin.watch?.(observer)) || [],
  );
  return () => notifyAll(cleanups.splice(0));
}
