import { Component, input, linkedSignal } from "@angular/core";
import { pageAfter } from "../common/paging";
import type { Issue, Status } from "../common/schema";
import { injectPages } from "./api";
import { IssueRow } from "./issue-row";
import { LoadMore } from "./load-more";

@Component({
  selector: "app-search-results",
  imports: [IssueRow, LoadMore],
  template: `
    <ul class="card" aria-label="Results" [attr.aria-busy]="results.loading()">
      @for (issue of shown(); track issue.id) {
        <li class="issue"><app-issue-row [issue]="issue" /></li>
      }
    </ul>
    @if (results.loading() && !shown().length) {
      <p class="notice">Searching…</p>
    } @else if (results.data()?.length === 0) {
      <p class="notice">No {{ status() }} issue matches.</p>
    }
    <app-load-more [list]="results" />
  `,
})
export class SearchResults {
  readonly status = input.required<Status>();
  readonly text = input.required<string>();
  protected readonly results = injectPages(
    (api) => api("issues/search").GET({ query: { status: this.status(), text: this.text() } }),
    { items: (page) => page.items, next: ({ data }) => pageAfter(data), debounce: 250 },
  );
  // The last results stay in view while the next search loads.
  protected readonly shown = linkedSignal<boolean, Issue[]>({
    source: this.results.loading,
    computation: (loading, last) => (loading ? last?.value : this.results.data()) ?? [],
  });
}
