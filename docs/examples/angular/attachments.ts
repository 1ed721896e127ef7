import { Component, computed, input } from "@angular/core";
import { xhrTransport } from "headgate";
import { explain, formatSize } from "../common/format";
import { sampleFiles } from "../common/samples";
import { behindSwitch } from "../panel/offline";
import { injectQueue, injectRead } from "./api";
import { Failure } from "./failure";

// Unlike fetch, XMLHttpRequest reports how much of a body has been sent.
const transport = behindSwitch(xhrTransport());

@Component({
  selector: "app-attachments",
  imports: [Failure],
  template: `
    <div class="bar">
      <h2>
        Attachments
        @if (files.data()?.length === 0 && !unlisted().length) {
          <small>None yet</small>
        }
      </h2>
      <button (click)="upload(sampleFiles())">Upload samples</button>
      <label class="button"
        >Choose files <input #picker type="file" multiple (change)="choose(picker)"
      /></label>
    </div>
    <app-failure [error]="files.error()" [retry]="files.trigger" />
    <ul class="card" aria-label="Attachments">
      @for (file of files.data(); track file.id) {
        <li class="row">
          <span class="title">{{ file.name }}</span>
          <small>{{ formatSize(file.size) }}</small>
        </li>
      }
    </ul>
    <ul class="card" aria-label="Uploads">
      @for (task of unlisted(); track task.id) {
        <li class="row">
          <span class="title">{{ task.input.query.name }}</span>
          @if (task.error) {
            <span class="error" role="alert">{{ explain(task.error) }}</span>
            <button (click)="uploads.retry(task.id)">Retry</button>
          } @else {
            <progress
              [attr.aria-label]="task.input.query.name"
              [value]="task.progress?.loaded ?? 0"
              [attr.max]="task.progress?.total"
            ></progress>
          }
          @if (task.status === "success") {
            <span class="badge" data-tone="done">Done</span>
          } @else {
            <button (click)="uploads.remove(task.id)">Cancel</button>
          }
        </li>
      }
    </ul>
  `,
})
export class Attachments {
  readonly id = input.required<string>();
  protected readonly explain = explain;
  protected readonly formatSize = formatSize;
  protected readonly sampleFiles = sampleFiles;
  protected readonly files = injectRead((api) =>
    api("issues/:id/files").GET({ params: { id: this.id() } }),
  );
  protected readonly uploads = injectQueue((api) => api("issues/:id/files").POST(), {
    concurrency: 2,
    transport,
    invalidate: "self",
  });
  // A finished upload stays in view until the refetched list has it.
  protected readonly unlisted = computed(() =>
    this.uploads
      .tasks()
      .filter((task) => !this.files.data()?.some((file) => file.id === task.data?.id)),
  );

  protected upload(chosen: Iterable<File>) {
    const params = { id: this.id() };
    for (const file of chosen) {
      void this.uploads.trigger({ params, query: { name: file.name }, body: file });
    }
  }

  protected choose(picker: HTMLInputElement) {
    this.upload(picker.files ?? []);
    picker.value = "";
  }
}
