import { Component, input } from "@angular/core";
import type { Status } from "../shared/schema";
import { injectRead } from "./api";
import { Failure } from "./failure";
import { IssueLink } from "./issue-link";

@Component({
  selector: "app-issue-list",
  imports: [Failure, IssueLink],
  template: `
    <ul class="card" aria-label="Issues">
      @for (issue of issues.data()?.items; track issue.id) {
        <li><app-issue-link [issue]="issue" /></li>
      }
    </ul>
    @if (issues.loading()) {
      <p class="notice">Loading…</p>
    }
    <app-failure [error]="issues.error()" />
  `,
})
export class IssueList {
  readonly status = input.required<Status>();
  protected readonly issues = injectRead((api) =>
    api("issues").GET({ query: { status: this.status() } }),
  );
}
