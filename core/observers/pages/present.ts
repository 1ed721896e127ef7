import { failure, type Failure } from "../../call/result";
import { requireSync } from "../../platform/awaitable";
import { check } from "../../platform/check";
import { keepIfSameList, keepUnchanged } from "../../platform/objects";
import type { ObserverKind } from "../observer";
import type { PagesLoader, PagesTarget } from "./loader";
import type { Page } from "./page";
import type { Direction } from "./paging";
import type { PagesState } from "./types";

type ItemsOption = ((data: unknown) => readonly unknown[]) | undefined;

/** One page's data, and what the `items` option made of it. */
interface ShownPage {
  data: unknown;
  itemsOption: ItemsOption;
  items: readonly unknown[];
}

function defaultItems(data: unknown): readonly unknown[] {
  if (Array.isArray(data)) return data;
  return data == null ? [] : [data];
}

/** Runs the `items` option once for each pair of data and function. It throws what that throws. */
function toShownPage(
  data: unknown,
  itemsOption: ItemsOption,
  last: ShownPage | undefined,
): ShownPage {
  if (last && last.itemsOption === itemsOption && Object.is(last.data, data)) return last;
  if (!itemsOption) return { data, itemsOption, items: defaultItems(data) };
  const items = requireSync(itemsOption(data), "items");
  check(Array.isArray(items), "what items returns", "a list");
  return { data, itemsOption, items: keepUnchanged(last?.items, items) };
}

/** Makes the function that turns what a loader has into one observer's state. Unchanged parts keep their identity. */
export function createPagesPresenter(): ObserverKind<
  PagesState,
  PagesTarget,
  PagesLoader
>["present"] {
  let shownByKey = new Map<string, ShownPage>();
  let itemsByPage: (readonly unknown[])[] = [];
  let items: unknown[] = [];
  let pages: unknown[] = [];
  let lastThrown: Failure | undefined;

  function show(next: Map<string, ShownPage>): void {
    const shown = [...next.values()];
    const nextItemsByPage = keepIfSameList(
      itemsByPage,
      shown.map((page) => page.items),
    );
    if (nextItemsByPage !== itemsByPage) items = keepIfSameList(items, nextItemsByPage.flat());
    itemsByPage = nextItemsByPage;
    pages = keepIfSameList(
      pages,
      shown.map((page) => page.data),
    );
    shownByKey = next;
  }

  return (loader, { reader }, isServerRender) => {
    const {
      pages: loaded,
      failure: loadFailure,
      ...activity
    } = loader.read(reader, isServerRender);
    const views = loaded.map((page) => reader.view(page));
    const isViewWorking = views.includes(undefined);
    const fetching = activity.fetching || isViewWorking;
    let firstFailure = loadFailure;

    /** Runs a user's option for `page`. What it throws becomes the error, unless there is one. */
    function tryFor<Value>(page: Page, callback: () => Value): Value | undefined {
      try {
        return callback();
      } catch (cause) {
        if (firstFailure) return;
        const thrown = failure(reader.requestOf(page), "plugin", cause);
        if (lastThrown?.error.message !== thrown.error.message) lastThrown = thrown;
        firstFailure = lastThrown;
      }
    }

    /** The list ends before a page that cannot be shown, so that it never has a gap. */
    function showablePages(): Map<string, ShownPage> {
      const showable = new Map<string, ShownPage>();
      for (const [index, page] of loaded.entries()) {
        const view = views[index];
        if (view && !view.ok) firstFailure ??= view;
        if (!view?.ok) break;
        const last = shownByKey.get(page.key);
        const shown = tryFor(page, () => toShownPage(view.data, reader.paging.options.items, last));
        if (!shown) break;
        showable.set(page.key, shown);
      }
      return showable;
    }

    // While a view is still working, as an asynchronous schema is, what was last shown stands.
    const keepsLast = isViewWorking && loaded.some(({ key }) => shownByKey.has(key));
    if (!keepsLast) show(showablePages());

    function canFetch(direction: Direction, page: Page | undefined): boolean {
      const isWhole = keepsLast || pages.length === loaded.length;
      return !!page && isWhole && !!tryFor(page, () => reader.step(page, direction));
    }

    return {
      data: pages.length ? items : undefined,
      pages,
      canFetchNext: canFetch("next", loaded.at(-1)),
      canFetchPrev: canFetch("previous", loaded[0]),
      error: firstFailure?.error,
      ...activity,
      loading: fetching && !pages.length,
      fetching,
    };
  };
}
