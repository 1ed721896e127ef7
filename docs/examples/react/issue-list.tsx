import type { ReactNode } from "react";
import { pageAfter } from "../common/paging";
import type { Status } from "../common/schema";
import { usePages } from "./api";
import { IssueRow } from "./issue-row";
import { LoadMore } from "./load-more";

export function IssueList({ status }: { status: Status }): ReactNode {
  const issues = usePages((api) => api("issues").GET({ query: { status } }), {
    items: (page) => page.items,
    next: ({ data }) => pageAfter(data),
  });

  return (
    <>
      <ul className="card" aria-label="Issues">
        {issues.data?.map((issue) => (
          <IssueRow key={issue.id} issue={issue} />
        ))}
      </ul>
      {issues.loading && <p className="notice">Loading…</p>}
      <LoadMore list={issues} />
    </>
  );
}
