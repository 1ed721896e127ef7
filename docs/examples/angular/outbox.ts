import { Component } from "@angular/core";
import { client } from "../common/client";
import { describeWrite, failureOf } from "../common/format";
import { injectOutbox } from "./api";

@Component({
  selector: "app-outbox",
  template: `
    @if (writes().length) {
      <section class="outbox">
        <h2>Not saved yet ({{ writes().length }})</h2>
        <ul aria-label="Outbox">
          @for (write of writes(); track write.id) {
            <li class="bar">
              <span class="grow">{{ describeWrite(write, writes()) }}</span>
              <span class="badge" [attr.data-tone]="write.status">{{ write.status }}</span>
              @if (write.status === "failed") {
                <p class="error bar" role="alert">
                  <span class="grow">{{ failureOf(write) }}</span>
                  <button (click)="outbox.retry(write.id)">Retry</button>
                  <button (click)="outbox.discard(write.id)">Discard</button>
                </p>
              }
            </li>
          }
        </ul>
      </section>
    }
  `,
})
export class Outbox {
  protected readonly writes = injectOutbox();
  protected readonly outbox = client.outbox;
  protected readonly describeWrite = describeWrite;
  protected readonly failureOf = failureOf;
}
