import { Component, computed, DestroyRef, effect, inject, input, signal } from "@angular/core";
import { formatSize } from "../common/format";
import { sampleFiles } from "../common/samples";
import { removeListedUploads, unlistedUploads, upload, uploads } from "../common/uploads";
import { injectRead } from "./api";
import { Failure } from "./failure";
import { UploadRow } from "./upload-row";

@Component({
  selector: "app-attachments",
  imports: [Failure, UploadRow],
  template: `
    <div class="bar">
      <h2>
        Attachments
        @if (files.data()?.length === 0 && !unlisted().length) {
          <small>None yet</small>
        }
      </h2>
      <button (click)="upload(id(), sampleFiles())">Upload samples</button>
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
        <li class="row upload"><app-upload-row [task]="task" /></li>
      }
    </ul>
  `,
})
export class Attachments {
  readonly id = input.required<string>();
  protected readonly formatSize = formatSize;
  protected readonly sampleFiles = sampleFiles;
  protected readonly upload = upload;
  protected readonly files = injectRead((api) =>
    api("issues/:id/files").GET({ params: { id: this.id() } }),
  );
  private readonly queue = signal(uploads.getSnapshot());
  protected readonly unlisted = computed(() =>
    unlistedUploads(this.queue().tasks, this.id(), this.files.data()),
  );

  constructor() {
    inject(DestroyRef).onDestroy(uploads.subscribe(() => this.queue.set(uploads.getSnapshot())));
    effect(() => removeListedUploads(this.id(), this.files.data()));
  }

  protected choose(picker: HTMLInputElement): void {
    upload(this.id(), picker.files ?? []);
    picker.value = "";
  }
}
