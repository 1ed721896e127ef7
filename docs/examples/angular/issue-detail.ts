import { Component, input, signal } from "@angular/core";
import type { RequestError } from "headgate";
import { formatAge } from "../common/format";
import { isNotFound } from "../common/not-found";
import { writeFrom } from "../common/refusal";
import { getListLink } from "../common/route";
import type { Problem, Status } from "../common/schema";
import { injectRead, injectWrite } from "./api";
import { Assignee } from "./assignee";
import { Attachments } from "./attachments";
import { Blocker } from "./blocker";
import { Failure } from "./failure";

@Component({
  selector: "app-issue-detail",
  imports: [Assignee, Attachments, Blocker, Failure],
  template: `
    <a class="link" [href]="listLink">← All issues</a>
    @if (issue.loading()) {
      <p class="notice">Loading…</p>
    }
    <app-failure [error]="issue.error()" [retry]="issue.trigger" />
    @if (!isNotFound(issue.error()) && issue.data(); as issue) {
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
            <app-blocker [id]="issue.blockedBy" />
          }
        </div>
        <app-failure [error]="refusal()" />
      </article>
      <app-attachments [id]="id()" />
    }
  `,
})
export class IssueDetail {
  readonly id = input.required<string>();
  protected readonly formatAge = formatAge;
  protected readonly isNotFound = isNotFound;
  protected readonly listLink = getListLink();
  protected readonly issue = injectRead((api) =>
    api("issues/:id").GET({ params: { id: this.id() } }),
  );
  // `update.error` is only the latest write's, and an earlier one may be refused after it began.
  protected readonly refusal = signal<RequestError<Problem> | undefined>(undefined);
  private readonly update = injectWrite((api) => api("issues/:id").PATCH(), {
    onError: (error) => this.refusal.set(error),
  });

  protected setStatus(status: Status, button: Element): void {
    const params = { id: this.id() };
    this.refusal.set(undefined);
    void writeFrom(button, (tempId) => this.update.trigger({ params, body: { status }, tempId }));
  }
}
