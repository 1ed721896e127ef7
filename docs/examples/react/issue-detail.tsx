import type { RequestError } from "headgate";
import { useState, type ReactNode } from "react";
import { formatAge } from "../common/format";
import { isNotFound } from "../common/not-found";
import { writeFrom } from "../common/refusal";
import { getListLink } from "../common/route";
import type { Problem, Status } from "../common/schema";
import { useRead, useWrite } from "./api";
import { Assignee } from "./assignee";
import { Attachments } from "./attachments";
import { Blocker } from "./blocker";
import { Failure } from "./failure";

export function IssueDetail({ id }: { id: string }): ReactNode {
  const {
    data: issue,
    error,
    loading,
    trigger,
  } = useRead((api) => api("issues/:id").GET({ params: { id } }));
  // The hook's `error` is only the latest write's, and an earlier one may be refused after it began.
  const [refusal, setRefusal] = useState<RequestError<Problem>>();
  const update = useWrite((api) => api("issues/:id").PATCH(), { onError: setRefusal });

  function setStatus(status: Status, button: Element): void {
    setRefusal(undefined);
    void writeFrom(button, (tempId) =>
      update.trigger({ params: { id }, body: { status }, tempId }),
    );
  }

  return (
    <>
      <a className="link" href={getListLink()}>
        ← All issues
      </a>
      {loading && <p className="notice">Loading…</p>}
      <Failure error={error} retry={trigger} />
      {issue && !isNotFound(error) && (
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
              {issue.blockedBy && <Blocker id={issue.blockedBy} />}
            </div>
            <Failure error={refusal} />
          </article>
          <Attachments id={id} />
        </>
      )}
    </>
  );
}
