import { afterRenderEffect, Component, input, viewChild, type ElementRef } from "@angular/core";
import type { Status } from "../common/schema";
import { onVisible } from "../common/visible";
import { injectPages } from "./api";
import { Failure } from "./failure";
import { IssueRow } from "./issue-row";

@Component({
  selector: "app-issue-list",
  imports: [Failure, IssueRow],
  template: `
    <ul class="card" aria-label="Issues">
      @for (issue of issues.data(); track issue.id) {
        <li class="issue"><app-issue-row [issue]="issue" /></li>
      }
    </ul>
    @if (issues.loading()) {
      <p class="notice">Loading…</p>
    }
    <app-failure [error]="issues.error()" [retry]="issues.trigger" />
    @if (issues.canFetchNext()) {
      <button #more (click)="issues.fetchNext()">
        {{ issues.fetchingNext() ? "Loading more…" : "Load more" }}
      </button>
    }
  `,
})
export class IssueList {
  readonly status = input.required<Status>();
  private readonly more = viewChild<ElementRef<Element>>("more");
  protected readonly issues = injectPages(
    (api) => api("issues").GET({ query: { status: this.status() } }),
    {
      items: (page) => page.items,
      next: ({ data }) => (data.next ? { query: { before: data.next } } : undefined),
    },
  );

  constructor() {
    afterRenderEffect((onCleanup) => {
      // Watched anew after each page, in case the button is still in view.
      if (this.issues.data())
        onCleanup(onVisible(this.more()?.nativeElement, this.issues.fetchNext));
    });
  }
}
