import { hasDataToShow, visibleTo, type CoreEntry } from "../../cache/entry";
import type { Engine } from "../../client/engine";
import { isInBrowser } from "../../platform/runtime";
import type { Page, PageReader } from "./page";
import { pageCall } from "./paging";

/** What all observers of one list know about it. */
interface SharedList {
  /** The pages that were last shown. */
  pages: readonly Page[];
  isPartlyRefetched: boolean;
}

// Kept under the entry of the selector's own call, a list has that entry's owner and lifetime.
const sharedLists = /* @__PURE__ */ new WeakMap<CoreEntry, SharedList>();

function isNewer(other: Pick<Page, "sequence" | "version">, page: Page): boolean {
  return other.version > page.version && other.sequence >= page.sequence;
}

/** The index of the first page in `updated` whose cursor differs from its old version's, or -1. */
function findCursorChange(
  reader: PageReader,
  old: readonly Page[],
  updated: readonly Page[],
): number {
  return updated.findIndex(
    (page, index) => page !== old[index] && !reader.haveSameNext(page, old[index]!),
  );
}

/** The pages that one observer shows. */
export class PageCache {
  /** Whether `current` had to leave newer stored data out, because it leads to other pages. */
  hasCursorMismatch = false;
  #pages: readonly Page[] = [];

  /** `key` is that of the selector's own call. */
  constructor(
    private readonly engine: Engine,
    private readonly key: string,
  ) {}

  /** How many pages were last shown. Unlike `current`, it looks at none of them. */
  get length(): number {
    return this.#pages.length;
  }

  /** Whether the first of those pages has left the store since. */
  get hasLostFirstPage(): boolean {
    return this.#pages.length > 0 && this.#isLost(this.#pages[0]!);
  }

  /** A refetch has replaced some stored pages and not the rest. Meanwhile no observer takes any in. */
  get isPartlyRefetched(): boolean {
    return !!this.#shared?.isPartlyRefetched;
  }

  set isPartlyRefetched(isPartlyRefetched: boolean) {
    this.#share({ isPartlyRefetched });
  }

  /** Shows `pages`, and remembers them for whoever comes back to the list. */
  set(pages: readonly Page[]): void {
    this.#pages = pages;
    this.#share({ pages });
  }

  /** The pages to show. Newer stored data is taken in, as long as the pages still fit together. */
  current(reader: PageReader): readonly Page[] {
    this.#pages = this.#storedPages(reader);
    this.hasCursorMismatch = false;
    if (!this.isPartlyRefetched || this.#pages.length <= 1) this.#takeNewerPages(reader);
    return this.#pages;
  }

  get #shared(): SharedList | undefined {
    return sharedLists.get(this.engine.store.get(this.key)!);
  }

  #isLost(page: Page): boolean {
    return !!page.entry && !hasDataToShow(this.engine.store.get(page.key));
  }

  #share(changes: Partial<SharedList>): void {
    const entry = this.engine.store.get(this.key);
    if (!entry) return;
    sharedLists.set(entry, {
      pages: this.#pages,
      isPartlyRefetched: false,
      ...this.#shared,
      ...changes,
    });
  }

  /** Its own pages or else those last shown, up to the first that has left the store. */
  #storedPages(reader: PageReader): readonly Page[] {
    const { store } = this.engine;
    let pages = this.#pages;
    if (!pages.length)
      pages = this.#shared?.pages.slice(0, reader.paging.options.maxPages) ?? pages;
    const firstLost = pages.findIndex((page) => this.#isLost(page));
    if (firstLost >= 0) pages = pages.slice(0, firstLost);
    const firstEntry = store.get(this.key);
    return !pages.length && firstEntry?.hasData ? this.#pagesFrom(reader, firstEntry) : pages;
  }

  /** The first page, and those after it that a server render loaded, which no observer has shown. */
  #pagesFrom(reader: PageReader, firstEntry: CoreEntry): Page[] {
    const { engine } = this;
    const { paging } = reader;
    const isOnServer = engine.forked && !isInBrowser();
    const isRendered = (entry: CoreEntry): boolean => isOnServer || entry.hydrated !== undefined;
    const pages = [reader.fromEntry({}, firstEntry)];
    const keys = new Set([firstEntry.key]);
    try {
      while (isRendered(firstEntry) && pages.length + 1 <= (paging.options.maxPages ?? Infinity)) {
        const input = reader.step(pages.at(-1)!, "next");
        if (!input) break;
        const entry = engine.store.get(engine.buildRead(pageCall(paging, input), "mount").key);
        if (!entry?.hasData || !isRendered(entry) || keys.has(entry.key)) break;
        keys.add(entry.key);
        pages.push(reader.fromEntry(input, entry));
      }
    } catch {
      // What `next` throws is reported when the list is shown.
    }
    return pages;
  }

  #takeNewerPages(reader: PageReader): void {
    const pages = this.#pages;
    const shared = this.#shared;
    const newest = pages.map((page) => {
      const stored = visibleTo(this.engine.store.get(page.key), page.version);
      return stored && isNewer(stored, page) ? reader.fromEntry(page.input, stored) : page;
    });
    const changed = newest.filter((page, index) => page !== pages[index]);
    if (!changed.length || changed.some(reader.isHeldBack)) return;
    this.hasCursorMismatch = findCursorChange(reader, pages, newest.slice(0, -1)) >= 0;
    if (this.hasCursorMismatch) return;
    this.#pages = newest;
    if (!shared) return;
    // Or whoever comes back to the list during a refetch would go backwards.
    const changedByKey = new Map(changed.map((page) => [page.key, page]));
    const updated = shared.pages.map((page) => {
      const other = changedByKey.get(page.key);
      return other && isNewer(other, page) ? other : page;
    });
    const last = findCursorChange(reader, shared.pages, updated);
    this.#share({ pages: last < 0 ? updated : updated.slice(0, last + 1) });
  }
}
