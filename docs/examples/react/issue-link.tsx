import { formatAge } from "../common/format";
import type { Issue } from "../common/schema";
import { usePrefetch } from "./api";
import { Assignee } from "./assignee";

export function IssueLink({ issue }: { issue: Issue }) {
  // An issue that is still in the outbox has no number and no page.
  const isSaved = typeof issue.id === "number";
  const prefetch = usePrefetch(
    (api) => isSaved && api("issues/:id").GET({ params: { id: issue.id } }),
  );

  return (
    <a className="row" href={isSaved ? `#/issues/${issue.id}` : undefined} {...prefetch}>
      <span className="dot" data-tone={issue.status} role="img" aria-label={issue.status} />
      <span className="title">{issue.title}</span>
      <span className="badge" data-tone={issue.label}>
        {issue.label}
      </span>
      <Assignee id={issue.assignee} />
      <small>{isSaved ? `#${issue.id}` : "new"}</small>
      <small>{formatAge(issue.createdAt)}</small>
    </a>
  );
}
