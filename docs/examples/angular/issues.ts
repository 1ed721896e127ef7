import { Component, signal } from "@angular/core";
import type { Status } from "../common/schema";
import { injectRead } from "./api";
import { IssueList } from "./issue-list";
import { SearchResults } from "./search-results";

@Component({
  selector: "app-issues",
  imports: [IssueList, SearchResults],
  template: `
    <div class="bar">
      <h1>Issues</h1>
      <input
        #search
        type="search"
        aria-label="Search"
        placeholder="Search"
        (input)="text.set(search.value)"
      />
      <div class="segments" role="group" aria-label="Status">
        <button [attr.aria-pressed]="status() === 'open'" (click)="status.set('open')">
          {{ counts.data()?.open }} Open
        </button>
        <button [attr.aria-pressed]="status() === 'closed'" (click)="status.set('closed')">
          {{ counts.data()?.closed }} Closed
        </button>
      </div>
    </div>
    @if (text().trim()) {
      <app-search-results [status]="status()" [text]="text()" />
    } @else {
      <app-issue-list [status]="status()" />
    }
  `,
})
export class Issues {
  protected readonly status = signal<Status>("open");
  protected readonly text = signal("");
  // The header makes the same read. Both get one request's answer.
  protected readonly counts = injectRead((api) => api("issues/counts").GET());
}
