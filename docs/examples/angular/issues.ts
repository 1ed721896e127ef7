import { Component, DestroyRef, inject, signal } from "@angular/core";
import { parseFilter, setFilter } from "../common/filter";
import { getQuery, onRouteChange } from "../common/route";
import { injectRead } from "./api";
import { IssueList } from "./issue-list";
import { SearchResults } from "./search-results";

@Component({
  selector: "app-issues",
  imports: [IssueList, SearchResults],
  template: `
    @let status = filter().status;
    @let text = filter().text;
    <div class="bar">
      <h1>Issues</h1>
      <input
        #search
        type="search"
        aria-label="Search"
        placeholder="Search"
        [value]="text"
        (input)="setFilter({ status, text: search.value })"
      />
      <div class="segments" role="group" aria-label="Status">
        <button
          [attr.aria-pressed]="status === 'open'"
          (click)="setFilter({ status: 'open', text })"
        >
          {{ counts.data()?.open }} Open
        </button>
        <button
          [attr.aria-pressed]="status === 'closed'"
          (click)="setFilter({ status: 'closed', text })"
        >
          {{ counts.data()?.closed }} Closed
        </button>
      </div>
    </div>
    @if (text.trim()) {
      <app-search-results [status]="status" [text]="text" />
    } @else {
      <app-issue-list [status]="status" />
    }
  `,
})
export class Issues {
  protected readonly filter = signal(parseFilter(getQuery()));
  protected readonly setFilter = setFilter;
  // The header makes the same read. Both get one request's answer.
  protected readonly counts = injectRead((api) => api("issues/counts").GET());

  constructor() {
    inject(DestroyRef).onDestroy(onRouteChange(() => this.filter.set(parseFilter(getQuery()))));
  }
}
