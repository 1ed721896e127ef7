import { useState, type ReactNode } from "react";
import type { Filter } from "../common/filter";
import { pageAfter } from "../common/paging";
import { usePages } from "./api";
import { IssueRow } from "./issue-row";
import { LoadMore } from "./load-more";

export function SearchResults({ status, text }: Filter): ReactNode {
  const results = usePages((api) => api("issues/search").GET({ query: { status, text } }), {
    items: (page) => page.items,
    next: ({ data }) => pageAfter(data),
    debounce: 250,
  });
  const { data, loading } = results;
  // The last results stay in view while the next search loads.
  const [shown, setShown] = useState(data);
  if (!loading && shown !== data) setShown(data);

  return (
    <>
      <ul className="card" aria-label="Results" aria-busy={loading}>
        {shown?.map((issue) => (
          <IssueRow key={issue.id} issue={issue} />
        ))}
      </ul>
      {loading && !shown?.length && <p className="notice">Searching…</p>}
      {data?.length === 0 && <p className="notice">No {status} issue matches.</p>}
      <LoadMore list={results} />
    </>
  );
}
