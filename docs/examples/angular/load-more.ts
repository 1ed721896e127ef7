import { afterRenderEffect, Component, input, viewChild, type ElementRef } from "@angular/core";
import type { InjectPagesResult } from "headgate/angular";
import { loadMore, retryPages } from "../common/paging";
import type { Issue, IssuePage, Problem } from "../common/schema";
import { onVisible } from "../common/visible";
import { Failure } from "./failure";

@Component({
  selector: "app-load-more",
  imports: [Failure],
  template: `
    @if (list().error(); as error) {
      <app-failure [error]="error" [retry]="retry" />
    } @else if (list().canFetchNext()) {
      <button #more (click)="load()">
        {{ list().fetchingNext() ? "Loading more…" : "Load more" }}
      </button>
    }
  `,
})
export class LoadMore {
  readonly list = input.required<InjectPagesResult<IssuePage, Problem, Issue>>();
  private readonly more = viewChild<ElementRef<Element>>("more");
  protected readonly load = (): void => void loadMore(this.list().fetchNext);
  protected readonly retry = (): void => retryPages(this.list(), this.list().error());

  constructor() {
    afterRenderEffect((onCleanup) => {
      // Watched anew after each page, in case the button is still in view.
      if (this.list().data()) onCleanup(onVisible(this.more()?.nativeElement, this.load));
    });
  }
}
