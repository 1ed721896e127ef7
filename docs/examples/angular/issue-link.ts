import { Component, input } from "@angular/core";
import { formatAge } from "../common/format";
import type { Issue } from "../common/schema";
import { injectPrefetch } from "./api";

@Component({
  selector: "app-issue-link",
  template: `
    <a
      class="row"
      href="#/issues/{{ issue().id }}"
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
      <small>#{{ issue().id }}</small>
      <small>{{ formatAge(issue().createdAt) }}</small>
    </a>
  `,
})
export class IssueLink {
  readonly issue = input.required<Issue>();
  protected readonly formatAge = formatAge;
  protected readonly prefetch = injectPrefetch((api) =>
    api("issues/:id").GET({ params: { id: this.issue().id } }),
  );
}
