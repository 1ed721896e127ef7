import { isInBrowser } from "../../platform/runtime";
import type { Engine } from "../../client/engine";
import { listen } from "../../platform/listeners";
import type { CoreRequest } from "../../pipeline/core-request";
import { hasData, shownTo, type CoreEntry } from "../../cache/entry";
import type { EntryListener } from "../../cache/types";
import type { Page, PageReader } from "./page";
import { pageCall } from "./paging";

/** What all observers of one list know about it. */
interface Memory {
  /** The pages that were last shown. */
  pages: readonly Page[];
  /** A refetch has replaced some of the stored pages and not the rest. */
  torn: boolean;
}

// Filed under the entry of the selector's own call, a memory has that entry's owner and lifetime.
const memories = /* @__PURE__ */ new WeakMap<CoreEntry, Memory>();

const isNewer = (other: Pick<Page, "sequence" | "version">, page: Page): boolean =>
  other.version > page.version && other.sequence >= page.sequence;

/** The pages that one observer shows, and its holds on their entries. */
export interface Shelf {
  /** The pages to show. Newer stored data is taken in, as long as the pages still fit together. */
  current(reader: PageReader): readonly Page[];
  /** Whether `current` had to leave newer stored data out, because it leads to other pages. */
  readonly broken: boolean;
  /** While true, no observer of this list takes in stored data. */
  torn: boolean;
  /** Shows `pages`, and remembers them for whoever comes back to the list. */
  put(pages: readonly Page[]): void;
  /** Keeps the entry for `request` and listens to it, until a `trim` that does not need it. */
  hold(request: CoreRequest): CoreEntry;
  /** Holds the entries of the pages shown, and no others. Without `reader`, it holds none. */
  trim(reader?: PageReader): void;
}

/** Makes the shelf of the list whose selector describes `first`. */
export function createShelf(engine: Engine, first: CoreRequest, listener: EntryListener): Shelf {
  const { store } = engine;
  const held = new Map<string, [entry: CoreEntry, stopListening: () => void]>();
  let pages: readonly Page[] = [];
  let broken = false;

  const recall = (): Memory | undefined => memories.get(store.get(first.key)!);

  function remember(changes: Partial<Memory>): void {
    const entry = store.get(first.key);
    if (entry) memories.set(entry, { pages, torn: false, ...recall(), ...changes });
  }

  function hold({ signature, route, tags = [] }: CoreRequest): CoreEntry {
    const key = first.owner + signature;
    if (!held.has(key)) {
      const entry = store.hold(key, route);
      held.set(key, [entry, listen((entry.listeners ??= new Set()), listener)]);
    }
    const [entry] = held.get(key)!;
    store.tag(entry, tags);
    return entry;
  }

  /** The first page, and those after it that a server render loaded, of which there is no memory. */
  function unfold(reader: PageReader, head: CoreEntry): Page[] {
    const { paging } = reader;
    const isOnServer = engine.forked && !isInBrowser();
    const isRendered = (entry: CoreEntry): boolean => isOnServer || entry.hydrated !== undefined;
    const found = [reader.take({}, head)];
    try {
      while (isRendered(head) && found.length + 1 <= (paging.options.maxPages ?? Infinity)) {
        const input = reader.step(found.at(-1)!, "next");
        const entry =
          input && store.get(engine.request(pageCall(paging, input), "mount", true).key);
        if (!entry?.status || !isRendered(entry)) break;
        if (found.some(({ key }) => key === entry.key)) break;
        found.push(reader.take(input!, entry));
      }
    } catch {
      // What `next` throws is reported when the list is shown.
    }
    return found;
  }

  /** Puts newer pages into the memory, or whoever comes back during a refetch would go backwards. */
  function renew(reader: PageReader, known: readonly Page[], newer: Page[]): void {
    const renewed = known.map(
      (page) => newer.find((other) => other.key === page.key && isNewer(other, page)) ?? page,
    );
    const fork = renewed.findIndex(
      (page, index) => page !== known[index] && !reader.leadAlike(page, known[index]!),
    );
    remember({ pages: fork < 0 ? renewed : renewed.slice(0, fork + 1) });
  }

  function current(reader: PageReader): readonly Page[] {
    const memory = recall();
    if (!pages.length) pages = memory?.pages.slice(0, reader.paging.options.maxPages) ?? pages;
    const lost = pages.findIndex((page) => page.entry && !hasData(store.get(page.key)));
    if (lost >= 0) pages = pages.slice(0, lost);
    const entry = store.get(first.key);
    if (!pages.length && entry?.status) pages = unfold(reader, entry);
    broken = false;
    if (memory?.torn && pages.length > 1) return pages;
    const newest = pages.map((page) => {
      const stored = shownTo(store.get(page.key), page.version);
      return stored && isNewer(stored, page) ? reader.take(page.input, stored) : page;
    });
    const changed = newest.filter((page, index) => page !== pages[index]);
    if (!changed.length || changed.some(reader.isWithheld)) return pages;
    broken = newest
      .slice(0, -1)
      .some((page, index) => page !== pages[index] && !reader.leadAlike(page, pages[index]!));
    if (broken) return pages;
    if (memory) renew(reader, memory.pages, changed);
    return (pages = newest);
  }

  return {
    current,
    hold,

    get broken() {
      return broken;
    },
    get torn() {
      return !!recall()?.torn;
    },
    set torn(torn) {
      remember({ torn });
    },

    put(next) {
      pages = next;
      remember({ pages });
    },

    trim(reader) {
      const needed = reader ? [first, ...current(reader).map(reader.requestOf)] : [];
      const keys = new Set(needed.map((request) => hold(request).key));
      // The first entry goes last, so that eviction takes the far pages before the memory of them.
      for (const [key, [entry, stopListening]] of [...held].reverse()) {
        if (keys.has(key)) continue;
        held.delete(key);
        stopListening();
        store.release(entry);
      }
    },
  };
}
