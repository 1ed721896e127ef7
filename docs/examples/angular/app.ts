import { Component, computed, DestroyRef, inject, signal } from "@angular/core";
import { matchPath } from "headgate";
import { getRoute, onRouteChange } from "../common/route";
import { ActivityFeed } from "./activity-feed";
import { injectRead } from "./api";
import { IssueDetail } from "./issue-detail";
import { Issues } from "./issues";
import { NewIssue } from "./new-issue";
import { Outbox } from "./outbox";

@Component({
  selector: "#app",
  imports: [ActivityFeed, IssueDetail, Issues, NewIssue, Outbox],
  template: `
    <header class="top">
      <strong>Tracker</strong>
      <nav aria-label="Tracker">
        <a href="#/" [attr.aria-current]="route() !== 'activity' && 'page'">
          Issues
          @if (counts.data(); as counts) {
            <span class="badge" data-tone="count">{{ counts.open }}</span>
          }
        </a>
        <a href="#/activity" [attr.aria-current]="route() === 'activity' && 'page'">Activity</a>
      </nav>
      <a class="button primary" href="#/new">New issue</a>
    </header>
    <main tabindex="-1">
      @if (params(); as params) {
        <!-- Each issue gets a new component, so that no error carries over. -->
        @for (each of [params]; track each.id) {
          <app-issue-detail [id]="each.id" />
        }
      } @else if (route() === "new") {
        <app-new-issue />
      } @else if (route() === "activity") {
        <app-activity-feed />
      } @else {
        <app-issues />
      }
    </main>
    <app-outbox />
  `,
})
export class App {
  protected readonly route = signal(getRoute());
  protected readonly params = computed(() => matchPath("issues/:id", this.route()));
  protected readonly counts = injectRead((api) => api("issues/counts").GET());

  constructor() {
    inject(DestroyRef).onDestroy(onRouteChange(() => this.route.set(getRoute())));
  }
}
