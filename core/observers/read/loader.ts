import { isValid, lastChangeOf, visibleTo, type CoreEntry } from "../../cache/entry";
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

/** The loader of a single read. Each load is one request. */
export class ReadLoader extends Loader<Target, "refetch", ReadOutcome> {
  private heldEntry: CoreEntry | undefined;
  /** The tick of its start. Data that must not be stored shows only to readers from before it came. */
  private mountedAt = Infinity;
  /** The tick at which the stored data was last found not to be fresh. What is older shows as stale. */
  private expiredAt = 0;
  /** What the views last showed. It stands while one of them is still working. */
  private lastViewed: Result | undefined;

  /** Before `start`, this says what starting would lead to. */
  read({ request: previewed }: Target, rendering: boolean): LoadedRead {
    const { engine, target } = this;
    // A render's options count before they are committed, unless they are for another call.
    const isSameCall =
      previewed.owner === this.owner && previewed.signature === target.request.signature;
    const request = isSameCall ? previewed : target.request;
    const entry = !rendering || this.mayRender(this.entry) ? this.entry : undefined;
    const outcome = this.outcomeNewerThan(entry);
    const result = outcome?.result;
    const needsLoad = !this.isStarted && !(entry && this.canStartWith(entry, request, rendering));
    const stored =
      result?.ok && outcome!.isOfOtherOwner
        ? undefined
        : visibleTo(entry, entry?.hydrated ? 0 : this.mountedAt);
    const fetching = this.state.isFetching || (needsLoad && this.loadsOnStart);
    const failure = result?.ok ? undefined : result;

    if (!stored) {
      this.lastViewed = undefined;
      // A result that was never stored, such as an outer plugin's, is still this reader's.
      const shown = result?.ok ? result : undefined;
      const stale = !!shown && (shown.stale || outcome!.tick < (entry?.generation ?? 0));
      return { shown, failure, fetching, stale, updatedAt: undefined };
    }
    const stale = needsLoad || !isValid(stored) || stored.sequence < this.expiredAt;
    const shown = engine.view(engine.store.read(stored, stale), request) ?? this.lastViewed;
    this.lastViewed = shown;
    return { shown, failure, fetching: fetching || !shown, stale, updatedAt: stored.updatedAt };
  }

  override setTarget(target: Target): void {
    if (this.heldEntry) this.engine.store.tag(this.heldEntry, target.request.tags ?? []);
    super.setTarget(target);
  }

  override stop(): void {
    super.stop();
    this.heldEntry = undefined;
  }

  protected onStart(cause: Cause | undefined): void {
    const { store } = this.engine;
    const { request, isEnabled } = this.target;
    const entry = request.tags ? this.hold(request) : undefined;
    this.heldEntry = entry;
    // A suspended render's response was there before the reader that it is for.
    if (entry) this.mountedAt = entry.hydrated ? 0 : store.tick();
    if (!this.isFresh(request)) this.expiredAt = store.tick();
    const isJustRendered = entry?.hydrated && isValid(entry);
    if (cause && isEnabled && !isJustRendered && !this.state.loads.length) {
      void this.load("refetch", cause);
    }
    if (entry) this.watchKey(this.key);
  }

  protected execute(load: Load<"refetch">): void {
    const { engine } = this;
    const request = this.createRequest(load);
    const startedAt = engine.store.tick();
    const isFresh = this.isFresh(request);
    if (!isFresh) this.expiredAt = startedAt;
    load.isFetching = !isFresh || !!request.options.force;
    load.request = request;
    // With no further wait, so that the data and the end of `fetching` are published together.
    void after(engine.run(request), (result) => {
      const { committedAt, attempts } = request.state;
      if (load.status === "running" && result.ok && !result.stale) this.expiredAt = 0;
      const isOfOtherOwner =
        attempts.unstorable === "other-credentials" || request.owner !== this.owner;
      // A plugin can fail the very call whose response was stored.
      this.finish(load, { result, tick: committedAt ?? startedAt, isOfOtherOwner });
    });
  }

  protected createRequest({ cause, force }: Load): CoreRequest {
    if (!force) return this.requestForTarget(cause);
    return this.engine.buildRead(withOptions(this.target.call, { force }), cause);
  }

  protected canStart({ cause }: Load): boolean {
    return cause !== "invalidate" || this.state.runningCount < MAX_LOADS_AFTER_INVALIDATION;
  }

  protected findEqualLoad(_: string, cause: Cause): Load<"refetch"> | undefined {
    if (cause === "invalidate") return this.state.loads.find(({ status }) => status === "waiting");
  }

  protected refetch(cause: Cause, force: boolean): Promise<unknown> {
    return this.load("refetch", cause, force);
  }

  protected watchedRequest(): CoreRequest {
    return this.target.request;
  }

  private get entry(): CoreEntry | undefined {
    return this.heldEntry ?? this.engine.store.get(this.key);
  }

  private isFresh(request: CoreRequest): boolean {
    const { entry } = this;
    return isValid(entry) && (!!entry!.hydrated || this.engine.isFresh(request));
  }

  /** Whether `entry` would spare a load at the start. */
  private canStartWith(entry: CoreEntry, request: CoreRequest, rendering: boolean): boolean {
    if (!(rendering ? isValid(entry) : this.isFresh(request))) return false;
    // Starting adds the request's tags, and with them the invalidations that they have had.
    const newTags = request.tags?.filter((tag) => !entry.tags.includes(tag)) ?? [];
    return !newTags.length || this.engine.store.invalidatedAt(newTags) <= entry.sequence;
  }

  private outcomeNewerThan(entry: CoreEntry | undefined): ReadOutcome | undefined {
    const outcome = this.state.visibleOutcome;
    if (!outcome) return;
    // An updater that leaves the entry stale is no cure for a failure, since nothing else would load.
    const changedAt = !outcome.result.ok && entry?.stale ? entry.sequence : lastChangeOf(entry);
    return outcome.tick > changedAt ? outcome : undefined;
  }
}
