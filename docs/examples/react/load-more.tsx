import type { UsePagesResult } from "headgate/react";
import { useEffect, useRef, type ReactNode } from "react";
import { loadMore, retryPages } from "../common/paging";
import type { Issue, IssuePage, Problem } from "../common/schema";
import { onVisible } from "../common/visible";
import { Failure } from "./failure";

export function LoadMore({ list }: { list: UsePagesResult<IssuePage, Problem, Issue> }): ReactNode {
  const { data, error, canFetchNext, fetchingNext, fetchNext } = list;

  // Watched anew after each page or failure, in case the button is still in view.
  const more = useRef<HTMLButtonElement>(null);
  useEffect(() => onVisible(more.current, () => loadMore(fetchNext)), [data, error, fetchNext]);

  if (error) return <Failure error={error} retry={() => retryPages(list, error)} />;
  if (!canFetchNext) return null;
  return (
    <button ref={more} onClick={() => loadMore(fetchNext)}>
      {fetchingNext ? "Loading more…" : "Load more"}
    </button>
  );
}
