import type { Engine } from "../../client/engine";
import { abortFailure, type CoreRequest } from "../../pipeline/core-request";
import { failure, type Result } from "../../call/result";
import { isValid, shownTo } from "../../cache/entry";
import type { RequestOptions } from "../../call/options";
import type { Cause } from "../../pipeline/request";
import type { Page, PageReader } from "./page";
import { pageCall, repeatFailure, type Direction } from "./paging";
import type { Shelf } from "./shelf";

/** One thing that a list has been asked to load. */
export interface Job {
  /** A `repair` is a refetch that asks only for the pages that the store lacks. */
  readonly kind: Direction | "refetch" | "repair";
  cause: Cause;
  force?: boolean | undefined;
  aborted?: boolean;
  /** Its latest call. */
  call?: CoreRequest;
  /** It got every page, but a view holds one of them back. */
  withheld?: boolean;
}

/** What a job works on. */
export interface Workplace {
  readonly engine: Engine;
  readonly shelf: Shelf;
  /** Follows the observer's latest options. */
  readonly reader: PageReader;
  /** Called when a call has to be waited for. */
  onWait(): void;
}

function build(place: Workplace, input: RequestOptions, cause: Cause, extra?: object): CoreRequest {
  return place.engine.request(pageCall(place.reader.paging, input, extra), cause, true);
}

/** Reads one page. There is no page after a failure, nor when the store was cleared meanwhile. */
async function load(
  place: Workplace,
  job: Job,
  input: RequestOptions,
  call: CoreRequest,
): Promise<[Result, Page?]> {
  const { engine, shelf } = place;
  if (job.aborted) return [abortFailure(call)];
  const entry = shelf.hold(call);
  const sequence = engine.store.tick();
  job.call = call;
  const running = engine.run(call);
  if (!call.state.settled) place.onWait();
  const result = await running;
  if (job.aborted) return [abortFailure(call)];
  if (!result.ok) return [result];
  const unedited = result.stale ? undefined : result;
  const isOthers = call.state.traffic.unstorable === "other-credentials" || call.key !== entry.key;
  const shown = isOthers ? undefined : shownTo(entry, sequence);
  if (shown) return [result, { ...place.reader.take(input, shown), unedited }];
  if (engine.store.clearedAt() > sequence) return [result];
  const { key } = entry;
  return [result, { key, input, response: result, sequence, version: sequence, entry: undefined }];
}

/** Whether `page` was stale when it came, or was requested before its entry's last invalidation. */
export function isOutdated({ store }: Engine, page: Page): boolean {
  return !!page.entry?.stale || page.sequence < (store.get(page.key)?.generation ?? 0);
}

/** Adds a page at one end of the list, if there is one to add. */
export async function extend(
  place: Workplace,
  job: Job,
  direction: Direction,
): Promise<Result | undefined> {
  const { shelf } = place;
  const forwards = direction === "next";
  const before = shelf.current(place.reader);
  const edge = before.at(forwards ? -1 : 0);
  const input = edge && place.reader.step(edge, direction);
  if (!input) return;
  const call = build(place, input, job.cause);
  if (before.some(({ key }) => key === call.key)) return repeatFailure(call, edge.response.status);
  const [result, page] = await load(place, job, input, call);
  if (!page) return result;
  const pages = shelf.current(place.reader);
  // Another reader may have brought a newer edge, which this page does not adjoin.
  const edgeNow = pages.at(forwards ? -1 : 0);
  if (edgeNow?.key !== edge.key) return result;
  if (forwards && !place.reader.leadAlike(edge, edgeNow)) return extend(place, job, direction);
  const limit = Math.floor(place.reader.paging.options.maxPages ?? Infinity);
  shelf.put(forwards ? [...pages, page].slice(-limit) : [page, ...pages].slice(0, limit));
  return result;
}

// page 1 ──► page 2 ──► page 3 ──► all three show at once
//               write ┴ page 1 ──► page 2 ──► page 3 ──► show
// Pages from both sides of a write may not fit together, so a refetch starts over. It does so only
// once, or steady writes would starve it.
/** Reads as many pages as are shown, each with the cursor of the one before, and swaps them in. */
export async function refetch(place: Workplace, job: Job, mayRestart = true): Promise<Result> {
  const { engine, shelf } = place;
  const old = shelf.current(place.reader);
  const wasTorn = shelf.torn;
  const pages: Page[] = [];
  let input: RequestOptions | undefined = old[0]?.input ?? {};
  let outcome: Result | undefined;
  if (old.length > 1) shelf.torn = true;

  function giveUp(result: Result): Result {
    const isUntouched = !pages.length && !job.call?.state.committed;
    if (isUntouched && old.length > 1) shelf.torn = wasTorn;
    return result;
  }

  while (input) {
    const last = pages.at(-1);
    if (last && mayRestart && pages.some((page) => isOutdated(engine, page))) {
      return refetch(place, job, false);
    }
    // The first page is debounced and throttled for all, or the list would stop halfway.
    const cause = last && job.cause === "change" ? "page" : job.cause;
    const extra = last && { throttle: undefined };
    let call = build(place, input, cause, extra);
    if (pages.some(({ key }) => key === call.key)) break;
    const entry = shelf.hold(call);
    const isOlder = !!last && entry.sequence < last.sequence;
    let result: Result;
    let page: Page | undefined;
    if (job.kind === "repair" && isValid(entry) && !isOlder) {
      page = place.reader.take(input, entry);
      result = page.response;
    } else {
      const force = job.force || (isOlder && engine.isFresh(call));
      if (force) call = build(place, input, cause, { ...extra, force });
      [result, page] = await load(place, job, input, call);
      // Old data in place of a response, as from the throttle, does not fit with newer pages.
      const isStandIn = result.ok && result.source === "cache" && (result.stale || force);
      if (!page || (isStandIn && old.length > 1)) return giveUp(result);
    }
    outcome ??= result;
    if (pages.push(page) >= old.length) break;
    try {
      input = place.reader.step(page, "next");
    } catch (cause) {
      return failure(call, "plugin", cause);
    }
  }

  job.withheld = !!old.length && pages.some(place.reader.isWithheld);
  if (!job.withheld) {
    shelf.put(pages);
    shelf.torn = false;
    // Other observers of the list have been waiting for it to be whole.
    if (old.length > 1) engine.store.notify(shelf.hold(place.reader.requestOf(pages[0]!)));
  }
  return outcome!;
}
