import { isPreloaded, isValid, lastChangeOf, visibleTo, type CoreEntry } from "../../cache/entry";
import type { Cause } from "../../call/events";
import type { Failure, Result } from "../../call/result";
import { withOptions } from "../../call/selector";
import type { CoreRequest } from "../../pipeline/core-request";
import { after } from "../../platform/awaitable";
import type { Load, Outcome } from "../load-state";
import { Loader } from "../loader";
import type { Target } from "../target";

// load 1 ─────────────────► lands, and shows as stale
//    write ── load 2 ─────────────► lands
//         write ── write ── waits ┴ load 3
// No load is aborted for a write, or steady writes would starve the reader; and no more than two
// run at once, or they would flood the server.
const MAX_LOADS_AFTER_INVALIDATION = 2;

/** What there is to show for one key. */
export interface LoadedRead {
  /** The data, as the plugins' views show it. A failure here is a view's. */
  shown: Result | undefined;
  /** The failure of the last load, until newer data arrives. */
  failure: Failure | undefined;
  fetching: boolean;
  stale: boolean;
  updatedAt: number | undefined;
}

interface ReadOutcome extends Outcome {
  /** It was read with other credentials than the key's, so the entry will never hold it. */
  readonly isOfOtherOwner: boolean;
}

function wasLoadedForMount(entry: CoreEntry | undefined): boolean {
  // A response that must not be stored shows only to the readers of the render that waited for it.
  const hasData = entry?.hasData || (entry?.hydrated && entry.unstored);
  return !!hasData && isPreloaded(entry) && !entry.stale;
}

/** The loader of a single read. Each load is one request. */
export class ReadLoader extends Loader<Target, "fetch", ReadOutcome> {
  #heldEntry: CoreEntry | undefined;
  /** The tick of its start. Data that must not be stored shows only to readers from before it came. */
  #mountTick = Infinity;
  /** The tick at which the stored data was last found not to be fresh. What is older shows as stale. */
  #expiryTick = 0;
  /** What the views last showed. It stands while one of them is still working. */
  #lastViewed: Result | undefined;

  /** Before `start`, this says what starting would lead to. */
  read({ request: previewed }: Target, isServerRender: boolean): LoadedRead {
    const { target } = this;
    // A render's options count before they are committed, unless they are for another call.
    const isSameCall =
      previewed.owner === this.owner && previewed.signature === target.request.signature;
    const request = isSameCall ? previewed : target.request;
    const found = this.#entry;
    const entry = !isServerRender || this.mayRender(found) ? found : undefined;
    const outcome = this.#outcomeNewerThan(entry);
    const result = outcome?.result;
    const mayStart = !this.isStarted && !this.engine.isDisposed;
    const needsLoad = mayStart && !(entry && this.#canStartWith(entry, request, isServerRender));
    const stored =
      result?.ok && outcome!.isOfOtherOwner
        ? undefined
        : visibleTo(entry, entry?.hydrated ? 0 : this.#mountTick);
    const fetching = this.state.isFetching || (needsLoad && target.isEnabled);
    const failure = result?.ok ? undefined : result;

    if (stored) return this.#withStoredData(stored, request, needsLoad, { failure, fetching });
    this.#lastViewed = undefined;
    // A result that was never stored, such as an outer plugin's, is still this reader's.
    const shown = result?.ok ? result : undefined;
    const stale = !!shown && (shown.stale || outcome!.tick < (entry?.generation ?? 0));
    return { shown, failure, fetching, stale, updatedAt: undefined };
  }

  override setTarget(target: Target): void {
    if (this.#heldEntry) this.engine.store.tag(this.#heldEntry, target.request.tags ?? []);
    super.setTarget(target);
  }

  override stop(): void {
    super.stop();
    this.#heldEntry = undefined;
  }

  protected onStart(cause: Cause | undefined): void {
    const { store } = this.engine;
    const { request, isEnabled } = this.target;
    const entry = request.tags ? this.hold(request) : undefined;
    this.#heldEntry = entry;
    // A suspended render's response was there before the reader that it is for.
    if (entry) this.#mountTick = entry.hydrated ? 0 : store.tick();
    const shouldLoad = cause && isEnabled && !wasLoadedForMount(entry) && !this.state.loads.length;
    const hit = shouldLoad && this.engine.tryFastPath(request);
    if (hit) {
      this.#expiryTick = 0;
      this.state.outcome = { result: hit, tick: store.tick(), isOfOtherOwner: false };
      this.publish();
    } else {
      if (!this.#isFresh(request)) this.#expiryTick = store.tick();
      if (shouldLoad) void this.load("fetch", cause);
    }
    if (entry) this.watchKey(this.key);
  }

  protected execute(load: Load<"fetch">): void {
    const { engine } = this;
    const request = this.createRequest(load);
    const startTick = engine.store.tick();
    const isFresh = this.#isFresh(request);
    if (!isFresh) this.#expiryTick = startTick;
    load.isFetching = !isFresh || !!request.options.force;
    load.request = request;
    if (load.cause === "trigger") this.state.dismissFailure();
    // With no further wait, so that the data and the end of `fetching` are published together.
    void after(engine.run(request), (result) => {
      const { commitTick, attemptLog } = request.state;
      if (load.status === "running" && result.ok && !result.stale) this.#expiryTick = 0;
      const isOfOtherOwner =
        attemptLog.unstorable === "other-credentials" || request.owner !== this.owner;
      // A plugin can fail the very call whose response was stored.
      this.finish(load, { result, tick: commitTick ?? startTick, isOfOtherOwner });
    });
  }

  protected createRequest({ cause, force }: Load): CoreRequest {
    if (!force) return this.requestForTarget(cause);
    return this.engine.buildRead(withOptions(this.target.call, { force }), cause);
  }

  protected canStart({ cause }: Load): boolean {
    return cause !== "invalidate" || this.state.runningCount < MAX_LOADS_AFTER_INVALIDATION;
  }

  protected findEqualLoad(_: string, cause: Cause): Load<"fetch"> | undefined {
    if (cause === "invalidate") return this.state.loads.find(({ status }) => status === "waiting");
  }

  protected refetch(cause: Cause, force: boolean): Promise<unknown> {
    return this.load("fetch", cause, { force });
  }

  protected watchedRequest(): CoreRequest {
    return this.target.request;
  }

  get #entry(): CoreEntry | undefined {
    return this.#heldEntry ?? this.engine.store.get(this.key);
  }

  #withStoredData(
    stored: CoreEntry,
    request: CoreRequest,
    needsLoad: boolean,
    { failure, fetching }: Pick<LoadedRead, "failure" | "fetching">,
  ): LoadedRead {
    const { engine } = this;
    const stale = needsLoad || !isValid(stored) || stored.sequence < this.#expiryTick;
    const shown = engine.view(engine.store.read(stored, stale), request) ?? this.#lastViewed;
    this.#lastViewed = shown;
    return { shown, failure, fetching: fetching || !shown, stale, updatedAt: stored.updatedAt };
  }

  #isFresh(request: CoreRequest): boolean {
    const entry = this.#entry;
    return wasLoadedForMount(entry) || (isValid(entry) && this.engine.isFresh(request));
  }

  /** Whether `entry` would spare a load at the start. */
  #canStartWith(entry: CoreEntry, request: CoreRequest, isServerRender: boolean): boolean {
    const isFresh = isServerRender
      ? isValid(entry)
      : wasLoadedForMount(entry) || this.engine.isFreshFor(entry, request);
    if (!isFresh) return false;
    // Starting adds the request's tags, and with them the invalidations that they have had.
    const newTags = request.tags?.filter((tag) => !entry.tags.includes(tag)) ?? [];
    if (!newTags.length) return true;
    return !entry.isRestored && this.engine.store.invalidationTick(newTags) <= entry.sequence;
  }

  #outcomeNewerThan(entry: CoreEntry | undefined): ReadOutcome | undefined {
    const { outcome } = this.state;
    if (!outcome) return;
    // An updater that leaves the entry stale is no cure for a failure, since nothing else would load.
    const changedAt = !outcome.result.ok && entry?.stale ? entry.sequence : lastChangeOf(entry);
    return outcome.tick > changedAt ? outcome : undefined;
  }
}
