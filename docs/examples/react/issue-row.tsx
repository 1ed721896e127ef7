import type { ReactNode } from "react";
import type { Issue } from "../common/schema";
import { useWrite } from "./api";
import { Failure } from "./failure";
import { IssueLink } from "./issue-link";

export function IssueRow({ issue }: { issue: Issue }): ReactNode {
  const { trigger, error } = useWrite((api) => api("issues/:id").PATCH());
  const isOpen = issue.status === "open";
  const verb = isOpen ? "Close" : "Reopen";

  function toggle(): void {
    // The id may be temporary. The outbox then sends the real one.
    void trigger({ params: { id: issue.id }, body: { status: isOpen ? "closed" : "open" } });
  }

  return (
    <li className="issue">
      <IssueLink issue={issue} />
      <button aria-label={`${verb} “${issue.title}”`} onClick={toggle}>
        {verb}
      </button>
      {/* The server's refusals show in the outbox. */}
      {error?.kind !== "http" && <Failure error={error} />}
    </li>
  );
}
