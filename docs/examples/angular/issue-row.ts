import { Component, input } from "@angular/core";
import type { Issue } from "../common/schema";
import { injectWrite } from "./api";
import { Failure } from "./failure";
import { IssueLink } from "./issue-link";

@Component({
  selector: "app-issue-row",
  imports: [Failure, IssueLink],
  template: `
    @let verb = issue().status === "open" ? "Close" : "Reopen";
    <app-issue-link [issue]="issue()" />
    <button [attr.aria-label]="verb + ' “' + issue().title + '”'" (click)="toggle()">
      {{ verb }}
    </button>
    <!-- The server's refusals show in the outbox. -->
    @if (update.error()?.kind !== "http") {
      <app-failure [error]="update.error()" />
    }
  `,
})
export class IssueRow {
  readonly issue = input.required<Issue>();
  protected readonly update = injectWrite((api) => api("issues/:id").PATCH());

  protected toggle(): void {
    // The id may be temporary. The outbox then sends the real one.
    const { id, status } = this.issue();
    void this.update.trigger({
      params: { id },
      body: { status: status === "open" ? "closed" : "open" },
    });
  }
}
