import type { Status } from "../common/schema";
import { useRead } from "./api";
import { Failure } from "./failure";
import { IssueRow } from "./issue-row";

export function SearchResults({ status, text }: { status: Status; text: string }) {
  const { data, error, loading, trigger, isPrevious } = useRead(
    (api) => api("issues/search").GET({ query: { status, text } }),
    { debounce: 250, keepPreviousData: true },
  );

  return (
    <>
      <Failure error={error} retry={trigger} />
      <ul className="card" aria-label="Results" aria-busy={isPrevious}>
        {data?.map((issue) => (
          <IssueRow key={issue.id} issue={issue} />
        ))}
      </ul>
      {loading && <p className="notice">Searching…</p>}
      {data?.length === 0 && <p className="notice">No {status} issue matches.</p>}
    </>
  );
}
