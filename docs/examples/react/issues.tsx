import { useSyncExternalStore, type ReactNode } from "react";
import { parseFilter, setFilter } from "../common/filter";
import { getQuery, onRouteChange } from "../common/route";
import { useRead } from "./api";
import { IssueList } from "./issue-list";
import { SearchResults } from "./search-results";

export function Issues(): ReactNode {
  const { status, text } = parseFilter(useSyncExternalStore(onRouteChange, getQuery));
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
          onChange={(event) => setFilter({ status, text: event.target.value })}
        />
        <div className="segments" role="group" aria-label="Status">
          <button
            aria-pressed={status === "open"}
            onClick={() => setFilter({ status: "open", text })}
          >
            {counts?.open} Open
          </button>
          <button
            aria-pressed={status === "closed"}
            onClick={() => setFilter({ status: "closed", text })}
          >
            {counts?.closed} Closed
          </button>
        </div>
      </div>
      {text.trim() ? <SearchResults status={status} text={text} /> : <IssueList status={status} />}
    </>
  );
}
