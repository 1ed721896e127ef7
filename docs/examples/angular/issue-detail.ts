import { Component, input } from "@angular/core";
import { formatAge } from "../common/format";
import { writeFrom } from "../common/refusal";
import type { Status } from "../common/schema";
import { injectRead, injectWrite } from "./api";
import { Assignee } from "./assignee";
import { Attachments } from "./attachments";
import { Failure } from "./failure";

@Component({
  selector: "app-issue-detail",
  imports: [Assignee, Attachments, Failure],
  template: `
    <a class="link" href="#/">← All issues</a>
    @if (issue.loading()) {
      <p class="notice">Loading…</p>
    }
    <app-failure [error]="issue.error()" [retry]="issue.trigger" />
    @if (issue.data(); as issue) {
      <article class="card">
        <h1>{{ issue.title }}</h1>
        <p class="bar">
          <span class="badge" [attr.data-tone]="issue.status">{{ issue.status }}</span>
          <span class="badge" [attr.data-tone]="issue.label">{{ issue.label }}</span>
          <small>#{{ issue.id }}, opened {{ formatAge(issue.createdAt) }}</small>
          <app-assignee [id]="issue.assignee" />
        </p>
        <p class="description">{{ issue.description || "No description." }}</p>
        <div class="bar">
          <button #toggle (click)="setStatus(issue.status === 'open' ? 'closed' : 'open', toggle)">
            {{ issue.status === "open" ? "Close issue" : "Reopen issue" }}
          </button>
          @if (issue.blockedBy) {
            <a class="link" href="#/issues/{{ issue.blockedBy }}"
              >Blocked by #{{ issue.blockedBy }}</a
            >
          }
        </div>
        <app-failure [error]="update.error()" />
      </article>
      <app-attachments [id]="id()" />
    }
  `,
})
export class IssueDetail {
  readonly id = input.required<string>();
  protected readonly formatAge = formatAge;
  protected readonly issue = injectRead((api) =>
    api("issues/:id").GET({ params: { id: this.id() } }),
  );
  protected readonly update = injectWrite((api) => api("issues/:id").PATCH());

  protected setStatus(status: Status, button: Element): void {
    const params = { id: this.id() };
    void writeFrom(button, (tempId) => this.update.trigger({ params, body: { status }, tempId }));
  }
}
