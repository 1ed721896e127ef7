import { Component, signal } from "@angular/core";
import type { Status } from "../shared/schema";
import { injectRead } from "./api";
import { IssueList } from "./issue-list";

@Component({
  selector: "app-issues",
  imports: [IssueList],
  template: `
    <div class="bar">
      <h1>Issues</h1>
      <div class="segments" role="group" aria-label="Status">
        <button [attr.aria-pressed]="status() === 'open'" (click)="status.set('open')">
          {{ counts.data()?.open }} Open
        </button>
        <button [attr.aria-pressed]="status() === 'closed'" (click)="status.set('closed')">
          {{ counts.data()?.closed }} Closed
        </button>
      </div>
    </div>
    <app-issue-list [status]="status()" />
  `,
})
export class Issues {
  protected readonly status = signal<Status>("open");
  // The header makes the same read. Both get one request's answer.
  protected readonly counts = injectRead((api) => api("issues/counts").GET());
}
