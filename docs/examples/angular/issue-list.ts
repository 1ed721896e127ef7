import { Component, input } from "@angular/core";
import { pageAfter } from "../common/paging";
import type { Status } from "../common/schema";
import { injectPages } from "./api";
import { IssueRow } from "./issue-row";
import { LoadMore } from "./load-more";

@Component({
  selector: "app-issue-list",
  imports: [IssueRow, LoadMore],
  template: `
    <ul class="card" aria-label="Issues">
      @for (issue of issues.data(); track issue.id) {
        <li class="issue"><app-issue-row [issue]="issue" /></li>
      }
    </ul>
    @if (issues.loading()) {
      <p class="notice">Loading…</p>
    }
    <app-load-more [list]="issues" />
  `,
})
export class IssueList {
  readonly status = input.required<Status>();
  protected readonly issues = injectPages(
    (api) => api("issues").GET({ query: { status: this.status() } }),
    {
      items: (page) => page.items,
      next: ({ data }) => pageAfter(data),
    },
  );
}
