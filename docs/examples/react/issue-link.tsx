import { formatAge } from "../common/format";
import type { Issue } from "../common/schema";
import { usePrefetch } from "./api";

export function IssueLink({ issue }: { issue: Issue }) {
  const prefetch = usePrefetch((api) => api("issues/:id").GET({ params: { id: issue.id } }));

  return (
    <a className="row" href={`#/issues/${issue.id}`} {...prefetch}>
      <span className="dot" data-tone={issue.status} role="img" aria-label={issue.status} />
      <span className="title">{issue.title}</span>
      <span className="badge" data-tone={issue.label}>
        {issue.label}
      </span>
      <small>#{issue.id}</small>
      <small>{formatAge(issue.createdAt)}</small>
    </a>
  );
}
