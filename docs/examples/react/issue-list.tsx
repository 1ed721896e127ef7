import { useEffect, useRef } from "react";
import type { Status } from "../common/schema";
import { onVisible } from "../common/visible";
import { usePages } from "./api";
import { Failure } from "./failure";
import { IssueRow } from "./issue-row";

export function IssueList({ status }: { status: Status }) {
  const { data, error, loading, trigger, canFetchNext, fetchingNext, fetchNext } = usePages(
    (api) => api("issues").GET({ query: { status } }),
    {
      items: (page) => page.items,
      next: ({ data }) => (data.next ? { query: { before: data.next } } : undefined),
    },
  );

  // Watched anew after each page, in case the button is still in view.
  const more = useRef<HTMLButtonElement>(null);
  useEffect(() => onVisible(more.current, fetchNext), [data, fetchNext]);

  return (
    <>
      <ul className="card" aria-label="Issues">
        {data?.map((issue) => (
          <IssueRow key={issue.id} issue={issue} />
        ))}
      </ul>
      {loading && <p className="notice">Loading…</p>}
      <Failure error={error} retry={trigger} />
      {canFetchNext && (
        <button ref={more} onClick={() => fetchNext()}>
          {fetchingNext ? "Loading more…" : "Load more"}
        </button>
      )}
    </>
  );
}
