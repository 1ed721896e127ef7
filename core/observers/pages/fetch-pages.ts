import { isValid, visibleTo, type CoreEntry } from "../../cache/entry";
import type { Cause } from "../../call/events";
import type { RequestOptions } from "../../call/options";
import { failure, type Result } from "../../call/result";
import type { Engine } from "../../client/engine";
import type { CoreRequest } from "../../pipeline/core-request";
import { abortFailure } from "../../pipeline/lifetime";
import { SHORT_LIST_LENGTH } from "../batcher";
import type { Load } from "../load-state";
import type { Page, PageReader } from "./page";
import type { PageCache } from "./page-cache";
import { repeatFailure, type Direction } from "./paging";

/** What fetching needs of a list's loader. */
export interface PagedList {
  readonly engine: Engine;
  readonly cache: PageCache;
  /** Follows the observer's latest options. */
  readonly reader: PageReader;
  readonly session: string;
  createRequest(input: RequestOptions, cause: Cause, overrides?: object): CoreRequest;
  hold(request: CoreRequest): CoreEntry;
  /** Publishes, in a batch if the list is long. */
  publishChange(): void;
}

/** There is no page after a failure, nor for another user, nor when the store was cleared meanwhile. */
interface FetchedPage {
  result: Result;
  page?: Page;
}

/** How a refetch ended. */
export interface Refetched {
  readonly result: Result;
  /** It got every page, but a plugin's view holds one of them back. */
  isHeldBack?: boolean;
}

/** Whether `page` was stale when it came, or was requested before its entry's last invalidation. */
export function isOutdated({ store }: Engine, page: Page): boolean {
  return !!page.entry?.stale || page.sequence < (store.get(page.key)?.generation ?? 0);
}

const isAborted = (load: Load): boolean => load.status === "aborted";

/** `entry` as a load that began at `sequence` may show it. */
function visibleToList(list: PagedList, entry: CoreEntry, sequence: number): CoreEntry | undefined {
  const visible = visibleTo(entry, sequence);
  if (visible || !entry.unstored) return visible;
  // It came before the load and has refused the load's older response, which must not replace it.
  const isShown = list.cache.current(list.reader).some(({ key }) => key === entry.key);
  return isShown ? visibleTo(entry, 0) : undefined;
}

async function fetchPage(
  list: PagedList,
  load: Load,
  input: RequestOptions,
  request: CoreRequest,
): Promise<FetchedPage> {
  const { engine } = list;
  if (isAborted(load)) return { result: abortFailure(request) };
  const entry = list.hold(request);
  const sequence = engine.store.tick();
  load.request = request;
  load.isFetching = true;
  const running = engine.run(request);
  if (!request.state.isSettled) list.publishChange();
  const result = await running;
  if (isAborted(load)) return { result: abortFailure(request) };
  if (!result.ok || request.session !== list.session) return { result };

  const { key } = entry;
  const isOfOtherOwner =
    request.state.attemptLog.unstorable === "other-credentials" || request.key !== key;
  const stored = isOfOtherOwner ? undefined : visibleToList(list, entry, sequence);
  const unedited = result.stale ? undefined : result;
  if (stored) return { result, page: { ...list.reader.fromEntry(input, stored), unedited } };
  if (engine.store.clearTick() > sequence) return { result };
  return {
    result,
    page: { key, input, response: result, sequence, version: sequence, entry: undefined },
  };
}

/** Adds a page at one end of the list, if there is one to add. */
export async function fetchAdjacentPage(
  list: PagedList,
  load: Load,
  direction: Direction,
): Promise<Result | undefined> {
  const { cache } = list;
  const isNext = direction === "next";
  const before = cache.current(list.reader);
  const edge = before.at(isNext ? -1 : 0);
  const input = edge && list.reader.step(edge, direction);
  if (!input) return;
  const request = list.createRequest(input, load.cause);
  if (before.some(({ key }) => key === request.key))
    return repeatFailure(request, edge.response.status);
  const { result, page } = await fetchPage(list, load, input, request);
  if (!page) return result;

  const pages = cache.current(list.reader);
  // Another reader may have brought a newer edge, which this page does not adjoin.
  const edgeNow = pages.at(isNext ? -1 : 0);
  if (edgeNow?.key !== edge.key) return result;
  if (isNext && !list.reader.haveSameNext(edge, edgeNow))
    return fetchAdjacentPage(list, load, direction);
  const limit = Math.floor(list.reader.paging.options.maxPages ?? Infinity);
  cache.set(isNext ? [...pages, page].slice(-limit) : [page, ...pages].slice(0, limit));
  return result;
}

// page 1 ──► page 2 ──► page 3 ──► all three show at once
//               write ┴ page 1 ──► page 2 ──► page 3 ──► show
// Pages from both sides of a write may not fit together, so a refetch starts over. It does so only
// once, or steady writes would starve it.

/** Reads as many pages as are shown, each with the cursor of the one before, and swaps them in. */
export async function refetchPages(
  list: PagedList,
  load: Load,
  mayRestart = true,
): Promise<Refetched> {
  const { engine, cache } = list;
  const shown = cache.current(list.reader);
  const hasSeveral = shown.length > 1;
  const wasPartlyRefetched = cache.isPartlyRefetched;
  const pages: Page[] = [];
  const keys = new Set<string>();
  const isPageOutdated = (page: Page): boolean => isOutdated(engine, page);
  // Checking every page before each request would cost the square, so a long list does it less often.
  const checkInterval = Math.ceil(shown.length / SHORT_LIST_LENGTH);
  let input: RequestOptions | undefined = shown[0]?.input ?? {};
  let firstResult: Result | undefined;
  if (hasSeveral) cache.isPartlyRefetched = true;

  while (input) {
    const previous = pages.at(-1);
    const checked = pages.length % checkInterval ? pages.slice(-1) : pages;
    if (mayRestart && checked.some(isPageOutdated)) return refetchPages(list, load, false);
    // The first page is debounced and throttled for all, or the list would stop halfway.
    const cause = previous && load.cause === "change" ? "page" : load.cause;
    const overrides = previous && { throttle: undefined };
    let request = list.createRequest(input, cause, overrides);
    if (keys.has(request.key)) break;
    const entry = list.hold(request);
    const isOlderThanPrevious = !!previous && entry.sequence < previous.sequence;
    // A response that is not stored counts too, or two readers would each repair the other's for ever.
    const visible = visibleTo(entry, shown[0]?.version ?? Infinity);

    let page: Page;
    if (load.kind === "repair" && isValid(visible) && !isOlderThanPrevious) {
      page = list.reader.fromEntry(input, visible!);
      firstResult ??= page.response;
    } else {
      const force = load.force || (isOlderThanPrevious && engine.isFresh(request));
      if (force) request = list.createRequest(input, cause, { ...overrides, force });
      const { result, page: fetched } = await fetchPage(list, load, input, request);
      // Old data in place of a response, as from the throttle, does not fit with newer pages.
      const isOldData = result.ok && result.source === "cache" && (result.stale || force);
      if (!fetched || (isOldData && hasSeveral)) {
        const isStoreUntouched = !pages.length && !load.request?.state.commitTick;
        if (isStoreUntouched && hasSeveral) cache.isPartlyRefetched = wasPartlyRefetched;
        return { result };
      }
      page = fetched;
      firstResult ??= result;
    }

    pages.push(page);
    keys.add(page.key);
    if (pages.length >= shown.length) break;
    try {
      input = list.reader.step(page, "next");
    } catch (cause) {
      return { result: failure(request, "plugin", cause) };
    }
  }

  if (mayRestart && checkInterval > 1 && pages.slice(0, -1).some(isPageOutdated)) {
    return refetchPages(list, load, false);
  }
  const isHeldBack = shown.length > 0 && pages.some(list.reader.isHeldBack);
  if (!isHeldBack) {
    cache.set(pages);
    cache.isPartlyRefetched = false;
    // Other observers of the list have been waiting for it to be whole.
    if (hasSeveral) engine.store.notify(list.hold(list.reader.requestOf(pages[0]!)));
  }
  return { result: firstResult!, isHeldBack };
}
