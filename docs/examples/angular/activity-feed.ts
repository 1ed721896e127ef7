import { Component } from "@angular/core";
import { formatTime } from "../common/format";
import type { Activity } from "../common/schema";
import { injectSSE } from "./api";
import { Failure } from "./failure";

@Component({
  selector: "app-activity-feed",
  imports: [Failure],
  template: `
    <div class="bar">
      <h1>Activity</h1>
      <span class="badge" [attr.data-tone]="feed.isConnected() ? 'live' : 'away'" role="status">{{
        feed.isConnected() ? "Live" : "Offline"
      }}</span>
    </div>
    <p class="muted">Close an issue in another tab, and it appears here.</p>
    <app-failure [error]="feed.error()" [retry]="feed.trigger" />
    <ul class="card" aria-label="Activity">
      @for (entry of feed.data().activity; track entry.id) {
        <li>
          <a class="row" [attr.href]="entry.issue ? '#/issues/' + entry.issue : null">
            <span class="dot" [attr.data-tone]="entry.kind"></span>
            <span class="title">{{ entry.text }}</span>
            <small>{{ formatTime(entry.time) }}</small>
          </a>
        </li>
      }
    </ul>
  `,
})
export class ActivityFeed {
  protected readonly formatTime = formatTime;
  protected readonly feed = injectSSE((api) => api("activity").GET(), {
    reduce: { activity: (sofar: Activity[] = [], entry) => [entry, ...sofar].slice(0, 50) },
  });
}
