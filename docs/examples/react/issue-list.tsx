import type { Status } from "../shared/schema";
import { useRead } from "./api";
import { Failure } from "./failure";
import { IssueLink } from "./issue-link";

export function IssueList({ status }: { status: Status }) {
  const { data, error, loading } = useRead((api) => api("issues").GET({ query: { status } }));

  return (
    <>
      <ul className="card" aria-label="Issues">
        {data?.items.map((issue) => (
          <li key={issue.id}>
            <IssueLink issue={issue} />
          </li>
        ))}
      </ul>
      {loading && <p className="notice">Loading…</p>}
      <Failure error={error} />
    </>
  );
}
