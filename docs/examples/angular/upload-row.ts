import { Component, input } from "@angular/core";
import { explain } from "../common/format";
import { canCancel, uploads, type Upload } from "../common/uploads";

@Component({
  selector: "app-upload-row",
  template: `
    <span class="title">{{ task().input.query.name }}</span>
    @if (task().error; as error) {
      <p class="error bar">
        <span class="grow" role="alert">{{ explain(error) }}</span>
        <button (click)="uploads.retry(task().id)">Retry</button>
        <button (click)="uploads.remove(task().id)">Discard</button>
      </p>
    } @else {
      <progress
        [attr.aria-label]="task().input.query.name"
        [value]="task().progress?.loaded ?? 0"
        [attr.max]="task().progress?.total"
      ></progress>
      @if (canCancel(task())) {
        <button (click)="uploads.remove(task().id)">Cancel</button>
      } @else if (task().status === "success") {
        <span class="badge" data-tone="done">Done</span>
      } @else {
        <span class="badge" data-tone="sending">Saving</span>
      }
    }
  `,
})
export class UploadRow {
  readonly task = input.required<Upload>();
  protected readonly canCancel = canCancel;
  protected readonly explain = explain;
  protected readonly uploads = uploads;
}
