import { isPreloaded, isValid, lastChangeOf } from "../../cache/entry";
import type { Cause } from "../../call/events";
import type { RequestOptions } from "../../call/options";
import { failure, type Failure } from "../../call/result";
import type { SelectedCall } from "../../call/selector";
import type { Engine } from "../../client/engine";
import type { CoreRequest } from "../../pipeline/core-request";
import { createBatcher, SHORT_LIST_LENGTH } from "../batcher";
import type { Load, Outcome } from "../load-state";
import { Loader } from "../loader";
import { resolveTarget, type Target } from "../target";
import {
  fetchAdjacentPage,
  isOutdated,
  refetchPages,
  type PagedList,
  type Refetched,
} from "./fetch-pages";
import { createPageReader, type Page, type PageReader } from "./page";
import { PageCache } from "./page-cache";
import { pageCall, toPagedCall, type Direction } from "./paging";

/** A target whose call is a list's first page. */
export interface PagesTarget extends Target {
  readonly reader: PageReader;
}

/**
 * The target for a list.
 * @throws TypeError naming a paging option that is wrong.
 */
export function resolvePagesTarget(engine: Engine, call: SelectedCall): PagesTarget {
  return { reader: createPageReader(engine, toPagedCall(call)), ...resolveTarget(engine, call) };
}

/** What there is to show of one list. */
export interface LoadedPages {
  pages: readonly Page[];
  failure: Failure | undefined;
  fetching: boolean;
  fetchingNext: boolean;
  fetchingPrev: boolean;
}

/** A `repair` is a `fetch` that asks only for the pages that the store lacks. */
type Kind = Direction | "fetch" | "repair";

interface PagesOutcome extends Outcome, Refetched {
  readonly kind: Kind;
}

/** The loader of a paged list. Its loads run one at a time, in order. */
export class PagesLoader extends Loader<PagesTarget, Kind, PagesOutcome> implements PagedList {
  readonly cache: PageCache = new PageCache(this.engine, this.key);
  readonly #batcher = createBatcher(() => this.parent.context.enter(() => super.followEntry()));

  get reader(): PageReader {
    return this.target.reader;
  }

  /** Before `start`, this says what starting would lead to. */
  read(reader: PageReader, isServerRender: boolean): LoadedPages {
    const { engine, state } = this;
    let pages = this.cache.current(reader);
    let needsLoad = false;
    if (!this.isStarted) {
      needsLoad = isServerRender
        ? !pages.length || this.#hasOutdatedPage()
        : !this.#isFresh(reader, true);
    }
    if (isServerRender) {
      pages = pages.filter((page) => this.mayRender(engine.store.get(page.key)));
      needsLoad ||= !pages.length && !engine.forked;
    }
    return {
      pages,
      failure: this.#failureFor(pages),
      fetching: state.isFetching || (needsLoad && this.target.isEnabled && !engine.isDisposed),
      fetchingNext: state.loads.some(({ kind }) => kind === "next"),
      fetchingPrev: state.loads.some(({ kind }) => kind === "previous"),
    };
  }

  createRequest(input: RequestOptions, cause: Cause, overrides?: object): CoreRequest {
    const isFirstPage = !overrides && !Object.keys(input).length;
    if (isFirstPage) return this.requestForTarget(cause);
    return this.engine.buildRead(pageCall(this.reader.paging, input, overrides), cause);
  }

  override setTarget(target: PagesTarget): void {
    const { reader } = target;
    const pages = this.isStarted ? this.cache.current(reader) : [];
    for (const page of pages) this.hold(reader.requestOf(page));
    super.setTarget(target);
  }

  publishChange(): void {
    if (this.cache.length <= SHORT_LIST_LENGTH) return this.publish();
    this.#batcher.add(this.cache.length);
    this.#batcher.publish(!this.state.runningCount);
  }

  override stop(): void {
    super.stop();
    this.#batcher.cancel();
  }

  /** Each page reports its own change, and a long list follows them in batches. */
  protected override followEntry(invalidated?: boolean): Promise<unknown> | undefined {
    // A clear leaves no pages, and must show at once.
    const isLong = this.cache.length > SHORT_LIST_LENGTH && !this.cache.hasLostFirstPage;
    const refetch = invalidated ? this.findEqualLoad("fetch") : undefined;
    const needsLoad = invalidated && !refetch && this.isStarted && this.target.isEnabled;
    if (needsLoad || !isLong) return super.followEntry(invalidated);
    this.publishChange();
    return refetch?.done;
  }

  protected onStart(cause: Cause | undefined): void {
    if (!this.state.loads.length) {
      // Holding adds the tags, and with them the invalidations that they have had.
      this.#holdShownPages();
      const needsLoad = cause && this.target.isEnabled && !this.#isFresh(this.reader, true);
      if (needsLoad) void this.load("fetch", cause);
    }
    this.#watchFirstPage();
  }

  protected override onLoadsEnded(): void {
    // An aborted load may end while the next one holds pages that are not shown yet.
    if (!this.state.runningCount) this.#holdShownPages();
    this.#watchFirstPage();
  }

  protected override onDataChange(): Promise<unknown> | undefined {
    if (!this.isActive) return;
    const { loads, outcome } = this.state;
    this.cache.current(this.reader);
    // A repair that failed is not repeated, since its own response could call for the next.
    const hasRepairFailed = outcome?.kind === "repair" && !outcome.result.ok;
    const needsRepair = this.cache.hasCursorMismatch || outcome?.isHeldBack;
    if (needsRepair && !loads.length && !hasRepairFailed) return this.load("repair", "page");
  }

  protected override createLoad(kind: Kind, cause: Cause, force: boolean): Load<Kind> {
    const load = super.createLoad(kind, cause, force);
    // Until it finds a page that the store lacks.
    if (kind === "repair") load.isFetching = false;
    return load;
  }

  protected async execute(load: Load<Kind>): Promise<void> {
    const { request } = this.target;
    this.hold(request);
    const ended = await this.#fetch(load).catch((cause) => ({
      result: failure(request, "plugin", cause),
    }));
    this.finish(load, ended && { ...ended, kind: load.kind, tick: this.engine.store.tick() });
  }

  protected canStart(load: Load): boolean {
    return !this.state.runningCount && this.state.loads[0] === load;
  }

  protected findEqualLoad(kind: Kind): Load<Kind> | undefined {
    // A refetch that has begun may be too early for whoever asks now.
    return this.state.loads.find(
      (load) => load.kind === kind && (kind !== "fetch" || load.status === "waiting"),
    );
  }

  protected refetch(cause: Cause, force: boolean): Promise<unknown> | undefined {
    if (force || !this.#isFresh(this.reader, false)) return this.load("fetch", cause, { force });
  }

  protected watchedRequest(): CoreRequest {
    const [page] = this.cache.current(this.reader);
    if (!page) return this.target.request;
    // A page's request names the version that is shown, and plugins must look at the store.
    return Object.assign(this.reader.requestOf(page).copy(), { entry: undefined });
  }

  async #fetch(load: Load<Kind>): Promise<Refetched | undefined> {
    const { kind, cause } = load;
    if (kind === "fetch" || kind === "repair") {
      // The refetch before this one may have started over, and so have covered the invalidation.
      const isCovered =
        cause === "invalidate" &&
        this.cache.current(this.reader).length &&
        !this.#hasOutdatedPage();
      return isCovered ? undefined : refetchPages(this, load);
    }
    // After a refetch that failed, a new page would not fit with the old ones.
    const hasFailed = this.state.outcome?.result.ok === false;
    let refetched: Refetched | undefined;
    if (hasFailed && (this.cache.isPartlyRefetched || this.#hasOutdatedPage())) {
      refetched = await refetchPages(this, load);
      if (!refetched.result.ok) return refetched;
    }
    const result = await fetchAdjacentPage(this, load, kind);
    return result && { ...refetched, result };
  }

  #hasOutdatedPage(): boolean {
    return this.cache.current(this.reader).some((page) => isOutdated(this.engine, page));
  }

  #isFresh(reader: PageReader, isMounting: boolean): boolean {
    const { engine, cache } = this;
    const pages = cache.current(reader);
    const isJustLoaded = (key: string): boolean => isPreloaded(engine.store.get(key));
    const isPageFresh = (page: Page): boolean => {
      if (isOutdated(engine, page)) return false;
      if (engine.isFresh(reader.requestOf(page))) return true;
      return isMounting && isJustLoaded(page.key) && isValid(page.entry);
    };
    if (!pages.length || cache.isPartlyRefetched || cache.hasCursorMismatch) return false;
    if (reader.paging.options.force && !isJustLoaded(this.key)) return false;
    return pages.every(isPageFresh);
  }

  /** A failure stands until it is tried again by hand, or newer data leaves no page out of date. */
  #failureFor(pages: readonly Page[]): Failure | undefined {
    const { outcome, loads } = this.state;
    if (!outcome || outcome.result.ok || loads.some(({ cause }) => cause === "trigger")) return;
    const isNewer = (page: Page): boolean =>
      Math.max(page.sequence, lastChangeOf(page.entry)) > outcome.tick;
    const isOver = pages.some(isNewer) && !pages.some((page) => isOutdated(this.engine, page));
    return isOver ? undefined : outcome.result;
  }

  #holdShownPages(): void {
    const { reader, request } = this.target;
    const needed = this.isStarted
      ? [request, ...this.cache.current(reader).map(reader.requestOf)]
      : [];
    this.release(new Set(needed.map((each) => this.hold(each))));
  }

  /** Plugins see the list as a reader of the page that a refetch begins with. */
  #watchFirstPage(): void {
    if (!this.isStarted || this.target.request.fault) return;
    this.watchKey(this.cache.current(this.reader)[0]?.key ?? this.key);
  }
}
