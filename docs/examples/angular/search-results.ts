import { Component, input } from "@angular/core";
import type { Status } from "../common/schema";
import { injectRead } from "./api";
import { Failure } from "./failure";
import { IssueRow } from "./issue-row";

@Component({
  selector: "app-search-results",
  imports: [Failure, IssueRow],
  template: `
    <app-failure [error]="results.error()" [retry]="results.trigger" />
    <ul class="card" aria-label="Results" [attr.aria-busy]="results.isPrevious()">
      @for (issue of results.data(); track issue.id) {
        <li class="issue"><app-issue-row [issue]="issue" /></li>
      }
    </ul>
    @if (results.loading()) {
      <p class="notice">Searching…</p>
    } @else if (results.data()?.length === 0) {
      <p class="notice">No {{ status() }} issue matches.</p>
    }
  `,
})
export class SearchResults {
  readonly status = input.required<Status>();
  readonly text = input.required<string>();
  protected readonly results = injectRead(
    (api) => api("issues/search").GET({ query: { status: this.status(), text: this.text() } }),
    { debounce: 250, keepPreviousData: true },
  );
}
