import type { CoreEntry } from "../cache/entry";
import type { EntryListener } from "../cache/types";
import type { Cause } from "../call/events";
import { failure, type Result } from "../call/result";
import type { Engine } from "../client/engine";
import { repeatRequest } from "../pipeline/build";
import type { CoreRequest } from "../pipeline/core-request";
import { SESSION_ENDED } from "../pipeline/lifetime";
import type { WatchedObserver } from "../pipeline/plugin";
import { captureContext } from "../platform/async-context";
import { isolate, listen, notifyAll } from "../platform/listeners";
import { isInBrowser } from "../platform/runtime";
import { Load, LoadState, type Outcome } from "./load-state";
import type { Publisher } from "./publisher";
import type { Target } from "./target";

/** What a loader needs of its observer. */
export type LoaderParent = Pick<Publisher, "publish" | "hasSubscribers" | "context">;

/**
 * Loads one key of one owner for one observer. It holds the entries, queues and runs the loads,
 * refetches after invalidations, and shows itself to the plugins' `watch` hooks. A subclass says what
 * one load does, and when loads may overlap. A load of the kind `"fetch"` reads all that is shown.
 */
export abstract class Loader<
  Wanted extends Target = Target,
  Kind extends string = string,
  Finished extends Outcome = Outcome,
> {
  readonly owner: string;
  readonly session: string;
  readonly key: string;
  protected readonly state = new LoadState<Kind | "fetch", Finished>();
  protected isStarted = false;
  /** Its last load ran while a scope function named another user, and so brought it nothing. */
  #hasLostLoad = false;
  #held: CoreEntry[] = [];
  #watchListeners: Set<() => void> | undefined;
  #watch: { key: string; cleanups: (() => void)[] } | undefined;
  readonly #onEntryChange: EntryListener = (invalidated) =>
    this.parent.context.run(() => this.followEntry(invalidated)) as Promise<unknown>;

  constructor(
    readonly engine: Engine,
    protected target: Wanted,
    protected readonly parent: LoaderParent,
  ) {
    this.owner = target.request.owner;
    this.session = target.request.session;
    this.key = target.request.key;
  }

  /** Holds the entries and, given a `cause`, loads what is not fresh. */
  protected abstract onStart(cause: Cause | undefined): void;
  /** Runs one load, and calls `finish` when it ends. It never throws. */
  protected abstract execute(load: Load<Kind | "fetch">): void;
  /** Whether a waiting load may start now. */
  protected abstract canStart(load: Load<Kind | "fetch">): boolean;
  /** A load that can stand for a new one. */
  protected abstract findEqualLoad(
    kind: Kind | "fetch",
    cause: Cause,
  ): Load<Kind | "fetch"> | undefined;
  /** Loads again for a plugin. Without `force`, fresh data answers it. */
  protected abstract refetch(cause: Cause, force: boolean): Promise<unknown> | undefined;
  /** The request by which plugins know this loader. */
  protected abstract watchedRequest(): CoreRequest;
  /** Called after loads have ended, however they did. */
  protected onLoadsEnded?(): void;
  /** Called when held data has changed, other than by an invalidation. It may return a load. */
  protected onDataChange?(): Promise<unknown> | undefined;

  start(cause: Cause | undefined): void {
    this.isStarted = true;
    this.onStart(cause);
  }

  stop(): void {
    this.isStarted = false;
    this.abort();
    this.release();
    // Last, so that a plugin's clean-up can tell whether the entry has readers left.
    this.#endWatch();
  }

  /** Takes newer options for the same data. */
  setTarget(target: Wanted): void {
    this.target = target;
    notifyAll(this.#watchListeners);
  }

  /** Its user is the present one. If a load was lost to another meanwhile, it loads again. */
  repeatLostLoad(): void {
    if (!this.#hasLostLoad) return;
    this.#hasLostLoad = false;
    void this.followEntry(true);
  }

  abort(): void {
    this.#hasLostLoad = false;
    const { loads } = this.state;
    if (!loads.length) return;
    const waiting = loads.filter((load) => load.status === "waiting");
    this.state.abort();
    for (const load of loads) load.request?.lifetime.abort();
    for (const load of waiting) load.resolve(this.#abortFailure());
    this.onLoadsEnded?.();
    notifyAll(this.#watchListeners);
  }

  /** Asks for a load, which starts as soon as `canStart` allows. */
  load(kind: Kind | "fetch", cause: Cause, { force = false } = {}): Promise<Result | undefined> {
    let load = this.findEqualLoad(kind, cause);
    if (!load) {
      load = this.createLoad(kind, cause, force);
      this.state.add(load);
    } else if (force) {
      load.cause = cause;
      load.force = true;
    }
    if (load.status === "waiting") this.#schedule(load, cause);
    // A load that stored data has answered is over, and has published.
    if (this.state.loads.includes(load)) this.publish();
    return load.done;
  }

  /** Keeps the entry for `request` in the store, with its tags, and listens to it. */
  hold({ signature, route, tags = [] }: CoreRequest): CoreEntry {
    const { store } = this.engine;
    const key = this.owner + signature;
    let entry = store.get(key);
    if (!entry?.listeners?.has(this.#onEntryChange)) {
      entry = store.hold(key, route);
      entry.listeners ??= new Set();
      entry.listeners.add(this.#onEntryChange);
      if (entry.freshUntil) entry.hasFirstReader = true;
      this.#held.push(entry);
    }
    store.tag(entry, tags);
    return entry;
  }

  /** Tells the plugins and the observer that the state may have changed. */
  publish(): void {
    notifyAll(this.#watchListeners);
    this.parent.publish();
  }

  /** Ends a load. One that had nothing to do has no outcome. */
  protected finish(load: Load<Kind | "fetch">, outcome: Finished | undefined): void {
    const { status } = load;
    const { session } = this;
    const hasSessionEnded = outcome?.result.error?.cause === SESSION_ENDED;
    // A scope function can change, and change back, without this loader hearing of it.
    const ranAsOther = !!outcome && !!load.request && load.request.session !== session;
    this.state.finish(load, hasSessionEnded || ranAsOther ? undefined : outcome);
    // The user left and may be back already, in which case this data is still wanted.
    const isWanted = hasSessionEnded || (ranAsOther && this.engine.owners.session() === session);
    if (outcome && status === "running") this.#hasLostLoad = ranAsOther && !isWanted;
    if (isWanted && status === "running") void this.followEntry(true);
    this.onLoadsEnded?.();
    load.resolve(outcome?.result ?? (status === "aborted" ? this.#abortFailure() : undefined));
    // First, since a listener may abort what waits.
    this.publish();
    this.#startWaitingLoads();
  }

  protected createLoad(kind: Kind | "fetch", cause: Cause, force: boolean): Load<Kind | "fetch"> {
    return new Load(kind, cause, force);
  }

  /** A new request for the target's call. */
  protected requestForTarget(cause: Cause): CoreRequest {
    const { engine, target } = this;
    // The target's own request was built for a mount, so a mount need not build another.
    const repeated = cause === "mount" ? repeatRequest(target.request) : undefined;
    if (!repeated) return engine.buildRead(target.call, cause);
    engine.owners.identify(repeated);
    return repeated;
  }

  /** Releases the held entries, except for the `kept` ones. */
  protected release(kept?: ReadonlySet<CoreEntry>): void {
    const entries = this.#held;
    this.#held = entries.filter((entry) => kept?.has(entry));
    // The first goes last, so that eviction takes a list's far pages before its first.
    for (const entry of entries.reverse()) {
      if (kept?.has(entry)) continue;
      entry.listeners?.delete(this.#onEntryChange);
      this.engine.store.release(entry);
    }
  }

  /** Whether it may start a load that nobody asked for. */
  protected get isActive(): boolean {
    return this.isStarted && this.target.isEnabled && this.parent.hasSubscribers;
  }

  /** Whether a server render, or its hydration, may show `entry`. */
  protected mayRender(entry: CoreEntry | undefined): boolean {
    // On a server, a store that is no fork's is shared by all visitors.
    return this.engine.forked || (entry?.hydrated !== undefined && isInBrowser());
  }

  /** Shows this loader to the plugins' `watch` hooks as a reader of `key`, unless it already is. */
  protected watchKey(key: string): void {
    // A listener may have stopped it during a load.
    if (!this.isStarted || !this.target.isEnabled || this.#watch?.key === key) return;
    this.#endWatch();
    const watch = { key, cleanups: [] as (() => void)[] };
    this.#watch = watch;
    const plugins = this.engine.plugins.filter((plugin) => plugin.watch);
    if (!plugins.length) return;
    const observer = this.#asWatchedObserver();
    watch.cleanups = plugins.flatMap((plugin) => isolate(() => plugin.watch!(observer)) || []);
    // A plugin's `watch` may have stopped this loader.
    if (this.#watch !== watch) notifyAll(watch.cleanups);
  }

  #endWatch(): void {
    const watch = this.#watch;
    this.#watch = undefined;
    notifyAll(watch?.cleanups);
  }

  #asWatchedObserver(): WatchedObserver {
    const { state, parent } = this;
    const getRequest = (): CoreRequest => this.watchedRequest();
    return {
      get request() {
        return getRequest();
      },
      get fetching() {
        return state.isFetching;
      },
      get result() {
        return state.outcome?.result;
      },
      refetch: async (cause, force = false) =>
        parent.context.run(() => (this.isActive ? this.refetch(cause, force) : undefined)),
      subscribe: (listener) => {
        this.#watchListeners ??= new Set();
        return listen(this.#watchListeners, listener);
      },
    };
  }

  /** Reacts to a change of a held entry. It may return a load. */
  protected followEntry(invalidated?: boolean): Promise<unknown> | undefined {
    if (invalidated && this.isStarted && this.target.isEnabled) {
      return this.load("fetch", "invalidate");
    }
    const loading = invalidated ? undefined : this.onDataChange?.();
    if (!loading) this.publish();
    return loading;
  }

  #schedule(load: Load<Kind | "fetch">, cause: Cause): void {
    if (cause !== "invalidate" && this.canStart(load)) return this.#run(load);
    load.context ??= captureContext();
    // Invalidations of one turn of the event loop make one refetch.
    if (cause === "invalidate") queueMicrotask(() => this.#startWaitingLoads());
  }

  #startWaitingLoads(): void {
    for (const load of this.state.loads) {
      if (load.status !== "waiting" || !this.canStart(load)) continue;
      if (load.cause === "invalidate" && !this.isActive) this.finish(load, undefined);
      else this.#run(load);
    }
  }

  #run(load: Load<Kind | "fetch">): void {
    this.state.start(load);
    const execute = (): void => {
      // Entering a context may take a microtask.
      if (load.status === "aborted") this.finish(load, undefined);
      else this.execute(load);
    };
    if (load.context) load.context.enter(execute);
    else execute();
  }

  #abortFailure(): Result {
    return failure(this.target.request, "aborted", "aborted");
  }
}
