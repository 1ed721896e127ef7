import type { SubmitEvent } from "react";
import { submitIssue } from "../common/issue-form";
import { getListLink } from "../common/route";
import { labels } from "../common/schema";
import { useWrite } from "./api";
import { Failure } from "./failure";

export function NewIssue() {
  // A write to "issues" invalidates everything under it, so the list and the counts follow.
  const { trigger, error, loading } = useWrite((api) => api("issues").POST());

  function submit(event: SubmitEvent<HTMLFormElement>): void {
    event.preventDefault();
    void submitIssue(event.currentTarget, trigger);
  }

  return (
    <form className="card" onSubmit={submit}>
      <h1>New issue</h1>
      <label>
        Title <input name="title" required maxLength={120} autoComplete="off" />
      </label>
      <label>
        Description <textarea name="description" rows={5} maxLength={2000} />
      </label>
      <label>
        Label{" "}
        <select name="label">
          {labels.map((label) => (
            <option key={label}>{label}</option>
          ))}
        </select>
      </label>
      <Failure error={error} />
      <div className="bar">
        <button className="primary" disabled={loading}>
          Create issue
        </button>
        <a className="button" href={getListLink()}>
          Cancel
        </a>
      </div>
    </form>
  );
}
