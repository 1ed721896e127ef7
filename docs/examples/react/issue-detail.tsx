import { formatAge } from "../common/format";
import { writeFrom } from "../common/refusal";
import type { Status } from "../common/schema";
import { useRead, useWrite } from "./api";
import { Assignee } from "./assignee";
import { Attachments } from "./attachments";
import { Failure } from "./failure";

export function IssueDetail({ id }: { id: string }) {
  const {
    data: issue,
    error,
    loading,
    trigger,
  } = useRead((api) => api("issues/:id").GET({ params: { id } }));
  const update = useWrite((api) => api("issues/:id").PATCH());

  function setStatus(status: Status, button: Element): void {
    void writeFrom(button, (tempId) =>
      update.trigger({ params: { id }, body: { status }, tempId }),
    );
  }

  return (
    <>
      <a className="link" href="#/">
        ← All issues
      </a>
      {loading && <p className="notice">Loading…</p>}
      <Failure error={error} retry={trigger} />
      {issue && (
        <>
          <article className="card">
            <h1>{issue.title}</h1>
            <p className="bar">
              <span className="badge" data-tone={issue.status}>
                {issue.status}
              </span>
              <span className="badge" data-tone={issue.label}>
                {issue.label}
              </span>
              <small>
                #{issue.id}, opened {formatAge(issue.createdAt)}
              </small>
              <Assignee id={issue.assignee} />
            </p>
            <p className="description">{issue.description || "No description."}</p>
            <div className="bar">
              <button
                onClick={(event) =>
                  setStatus(issue.status === "open" ? "closed" : "open", event.currentTarget)
                }
              >
                {issue.status === "open" ? "Close issue" : "Reopen issue"}
              </button>
              {issue.blockedBy && (
                <a className="link" href={`#/issues/${issue.blockedBy}`}>
                  Blocked by #{issue.blockedBy}
                </a>
              )}
            </div>
            <Failure error={update.error} />
          </article>
          <Attachments id={id} />
        </>
      )}
    </>
  );
}
