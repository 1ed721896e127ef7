import { check } from "../../platform/check";
import { keepUnchanged } from "../../platform/objects";
import { failure, type Failure } from "../../call/result";
import type { Request } from "../../pipeline/request";
import type { Presenter } from "../follower";
import { keepIfSameList } from "../same-list";
import type { List, ListTarget } from "./list";
import type { Direction } from "./paging";
import type { PagesState } from "./types";

interface Picked {
  data: unknown;
  by: unknown;
  items: readonly unknown[];
}

/** Makes the function that turns a list into an observer's state. Unchanged parts keep their identity. */
export function createListPresenter(): Presenter<PagesState, ListTarget, List> {
  let picked = new Map<string, Picked>();
  let groups: (readonly unknown[])[] = [];
  let items: unknown[] = [];
  let pages: unknown[] = [];
  let thrown: Failure | undefined;

  return (list, { reader }, rendering) => {
    const { pages: loaded, failed: loadFailure, ...activity } = list.state(reader, rendering);
    let failed = loadFailure;
    const by = reader.paging.options.items;
    const before = picked;
    const views = loaded.map((page) => reader.view(page));
    // While a view is still working, as an asynchronous schema is, what was last shown stands.
    const isWorking = views.includes(undefined);
    const isKept = isWorking && loaded.some(({ key }) => before.has(key));
    const shownPages = isKept ? pages : [];
    const fetching = activity.fetching || isWorking;
    if (!isKept) picked = new Map();

    function attempt<Value>(request: Request, callback: () => Value): Value | undefined {
      try {
        return callback();
      } catch (cause) {
        if (failed) return;
        const latest = failure(request, "plugin", cause);
        failed = thrown = thrown?.error.message === latest.error.message ? thrown : latest;
      }
    }

    function pick(data: unknown, known: Picked | undefined): Picked {
      if (known && known.by === by && Object.is(known.data, data)) return known;
      if (!by) return { data, by, items: Array.isArray(data) ? data : data == null ? [] : [data] };
      const found = by(data);
      check(Array.isArray(found), "what items returns", "a list");
      return { data, by, items: keepUnchanged(known?.items, found) };
    }

    // The list ends before a page that cannot be shown, so that it never has a gap.
    for (const [index, page] of isKept ? [] : loaded.entries()) {
      const shown = views[index];
      if (shown && !shown.ok) failed ??= shown;
      const own =
        shown?.ok && attempt(reader.requestOf(page), () => pick(shown.data, before.get(page.key)));
      if (!own) break;
      picked.set(page.key, own);
      shownPages.push(own.data);
    }

    function canFetch(direction: Direction, index: number): boolean {
      const page = (isKept || shownPages.length === loaded.length) && loaded.at(index);
      return !!page && !!attempt(reader.requestOf(page), () => reader.step(page, direction));
    }

    const shownGroups = Array.from(picked.values(), (page) => page.items);
    if (groups !== (groups = keepIfSameList(groups, shownGroups))) {
      items = keepIfSameList(items, groups.flat());
    }
    pages = keepIfSameList(pages, shownPages);
    return {
      data: pages.length ? items : undefined,
      pages,
      canFetchNext: canFetch("next", -1),
      canFetchPrev: canFetch("previous", 0),
      error: failed?.error,
      ...activity,
      loading: fetching && !pages.length,
      fetching,
    };
  };
}
