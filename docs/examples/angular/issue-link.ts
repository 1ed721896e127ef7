import { Component, computed, input } from "@angular/core";
import { formatAge } from "../common/format";
import type { Issue } from "../common/schema";
import { injectPrefetch } from "./api";
import { Assignee } from "./assignee";

@Component({
  selector: "app-issue-link",
  imports: [Assignee],
  template: `
    <a
      class="row"
      [attr.href]="isSaved() ? '#/issues/' + issue().id : null"
      (pointerenter)="prefetch.start($event)"
      (focus)="prefetch.start($event)"
      (pointerleave)="prefetch.cancel()"
    >
      <span
        class="dot"
        [attr.data-tone]="issue().status"
        role="img"
        [attr.aria-label]="issue().status"
      ></span>
      <span class="title">{{ issue().title }}</span>
      <span class="badge" [attr.data-tone]="issue().label">{{ issue().label }}</span>
      <app-assignee [id]="issue().assignee" />
      <small>{{ isSaved() ? "#" + issue().id : "new" }}</small>
      <small>{{ formatAge(issue().createdAt) }}</small>
    </a>
  `,
})
export class IssueLink {
  readonly issue = input.required<Issue>();
  protected readonly formatAge = formatAge;
  // An issue that is still in the outbox has no number and no page.
  protected readonly isSaved = computed(() => typeof this.issue().id === "number");
  protected readonly prefetch = injectPrefetch(
    (api) => this.isSaved() && api("issues/:id").GET({ params: { id: this.issue().id } }),
  );
}
