import type { PagesActions, RequestError } from "headgate";
import type { IssuePage } from "./schema";

type List = Pick<PagesActions, "fetchNext" | "trigger">;

/** The input for the page after this one, if there is one. */
export function pageAfter({ next }: IssuePage): { query: { before: number } } | undefined {
  return next ? { query: { before: next } } : undefined;
}

// A list's `error` does not say whether a next page or a refetch failed.
const nextPageErrors = new WeakSet<RequestError>();

export async function loadMore(fetchNext: List["fetchNext"]): Promise<void> {
  const result = await fetchNext();
  if (result?.error) nextPageErrors.add(result.error);
}

/** Repeats the load that failed with `error`. */
export function retryPages({ fetchNext, trigger }: List, error: RequestError | undefined): void {
  void (error && nextPageErrors.has(error) ? loadMore(fetchNext) : trigger());
}
