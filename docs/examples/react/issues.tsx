import { useState } from "react";
import type { Status } from "../shared/schema";
import { useRead } from "./api";
import { IssueList } from "./issue-list";

export function Issues() {
  const [status, setStatus] = useState<Status>("open");
  // The header makes the same read. Both get one request's answer.
  const { data: counts } = useRead((api) => api("issues/counts").GET());

  return (
    <>
      <div className="bar">
        <h1>Issues</h1>
        <div className="segments" role="group" aria-label="Status">
          <button aria-pressed={status === "open"} onClick={() => setStatus("open")}>
            {counts?.open} Open
          </button>
          <button aria-pressed={status === "closed"} onClick={() => setStatus("closed")}>
            {counts?.closed} Closed
          </button>
        </div>
      </div>
      <IssueList status={status} />
    </>
  );
}
