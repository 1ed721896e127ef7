import type { Exchange } from "./api";

export interface FeedPage {
  items: number[];
  next?: number;
}

/** A server's list, two items to a page. `?after=` takes a cursor and `?page=` a page number. */
export function createFeed(items = [1, 2, 3, 4, 5, 6, 7, 8]) {
  function read({ path }: Pick<Exchange, "path">): FeedPage {
    const query = new URLSearchParams(path.split("?")[1]);
    const start = query.has("after")
      ? items.indexOf(Number(query.get("after"))) + 1
      : (Number(query.get("page") ?? 1) - 1) * 2;
    const page = items.slice(start, start + 2);
    return { items: page, ...(start + 2 < items.length && { next: page.at(-1)! }) };
  }

  /** Reads at once, and answers 100 ms later. */
  function slowly(exchange: Exchange) {
    const page = read(exchange);
    return new Promise((resolve) => setTimeout(resolve, 100, page));
  }

  return { items, read, slowly };
}

const itemsOf = (data: unknown) => (data as FeedPage).items;

export const byCursor = {
  items: itemsOf,
  next: ({ data }: { data: unknown }) => {
    const after = (data as FeedPage).next;
    return after === undefined ? undefined : { query: { after } };
  },
};

const numberOf = (input: { query?: object }) => (input.query as { page?: number })?.page ?? 1;

export const byNumber = {
  items: itemsOf,
  next: ({ data, input }: { data: unknown; input: { query?: object } }) =>
    "next" in (data as FeedPage) && { query: { page: numberOf(input) + 1 } },
  previous: ({ input }: { input: { query?: object } }) =>
    numberOf(input) > 1 && { query: { page: numberOf(input) - 1 } },
};
