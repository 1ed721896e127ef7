import { useState } from "react";
import type { Status } from "../common/schema";
import { useRead } from "./api";
import { IssueList } from "./issue-list";
import { SearchResults } from "./search-results";

export function Issues() {
  const [status, setStatus] = useState<Status>("open");
  const [text, setText] = useState("");
  // The header makes the same read. Both get one request's answer.
  const { data: counts } = useRead((api) => api("issues/counts").GET());

  return (
    <>
      <div className="bar">
        <h1>Issues</h1>
        <input
          type="search"
          aria-label="Search"
          placeholder="Search"
          value={text}
          onChange={(event) => setText(event.target.value)}
        />
        <div className="segments" role="group" aria-label="Status">
          <button aria-pressed={status === "open"} onClick={() => setStatus("open")}>
            {counts?.open} Open
          </button>
          <button aria-pressed={status === "closed"} onClick={() => setStatus("closed")}>
            {counts?.closed} Closed
          </button>
        </div>
      </div>
      {text.trim() ? <SearchResults status={status} text={text} /> : <IssueList status={status} />}
    </>
  );
}
