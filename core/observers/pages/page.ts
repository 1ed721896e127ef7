import type { Engine } from "../../client/engine";
import { keyOf } from "../../platform/key";
import type { CoreRequest } from "../../pipeline/core-request";
import type { Result, Success } from "../../call/result";
import type { CoreEntry } from "../../cache/entry";
import type { RequestOptions } from "../../call/options";
import { pageCall, adjacentInput, type Direction, type PagedCall } from "./paging";

/**
 * One version of one page. It outlasts its entry's next response, so that a list can go on showing
 * old pages until all the new ones are there.
 */
export interface Page {
  readonly key: string;
  /** What was laid over the first page's input. */
  readonly input: RequestOptions;
  readonly response: Success;
  /** The tick at which it was requested. */
  readonly sequence: number;
  /** The tick at which it was stored. */
  readonly version: number;
  /** Its entry as it was then. A response that was never stored, such as a plugin's, has none. */
  readonly entry: CoreEntry | undefined;
  /** The response as validated but not edited, once known. Cursors are read from it. */
  unedited?: Success | undefined;
}

/** Reads pages for one set of options. */
export interface PageReader {
  readonly paging: PagedCall;
  /** The page that `entry` holds now. */
  fromEntry(input: RequestOptions, entry: CoreEntry): Page;
  /** Describes the page's call. Its `entry` tells the views which version they are given. */
  requestOf(page: Page): CoreRequest;
  /** The page as the plugins' views show it. */
  view(page: Page): Result | undefined;
  /** Whether a view still shows an earlier version in its place. */
  isHeldBack(page: Page): boolean;
  /** The input of the page beside it. It throws what the option throws. */
  step(page: Page, direction: Direction): RequestOptions | undefined;
  /** Whether two versions of a page lead to the same next page. */
  haveSameNext(first: Page, second: Page): boolean;
}

/** Makes a reader, which builds each page's request once. */
export function createPageReader(engine: Engine, paging: PagedCall): PageReader {
  const requests = new WeakMap<Page, CoreRequest>();

  function requestOf(page: Page): CoreRequest {
    let request = requests.get(page);
    if (!request) {
      request = engine.buildRead(pageCall(paging, page.input), "mount");
      request.entry = page.entry;
      requests.set(page, request);
    }
    return request;
  }

  const view = (page: Page, request = requestOf(page)): Result | undefined =>
    page.entry ? engine.view(page.response, request) : page.response;

  function step(page: Page, direction: Direction): RequestOptions | undefined {
    const request = requestOf(page);
    // The cause asks the views for the server's own data: a made-up item makes a useless cursor.
    const shown =
      page.unedited ??
      view(page, Object.assign(request.copy(), { cause: "cursor", entry: undefined }));
    if (!shown?.ok) return;
    page.unedited = shown;
    return adjacentInput(paging, direction, shown, request);
  }

  return {
    paging,
    requestOf,
    view,
    step,

    fromEntry(input, entry) {
      const response = engine.store.read(entry, false);
      const copy = { ...entry, listeners: undefined, older: undefined, newer: undefined };
      const { key, sequence, version } = entry;
      return { key, input, response, sequence, version, entry: copy };
    },

    isHeldBack(page) {
      const shown = page.entry && view(page);
      return !!shown?.ok && shown.stale;
    },

    haveSameNext(first, second) {
      try {
        return keyOf(step(first, "next")) === keyOf(step(second, "next"));
      } catch {
        return false;
      }
    },
  };
}
